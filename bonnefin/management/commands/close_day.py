from argparse import ArgumentParser
from typing import Any

from django.conf import settings
from django.utils import timezone
from django.utils.translation import gettext as _

from bonnefin.mail.nudging import nudge
from bonnefin.models import CloseRun
from bonnefin.regulator.job import ask_for_reports
from bonnefin.runs import carry_out
from documents.problems import Refused
from market.commands import PlainCommand, iso_date
from market.models import ClosedDay, Mail


class Command(PlainCommand):
    help = "Closes each open trading day up to DATE, in order. Closed days are left as they are."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("date", nargs="?", type=iso_date, metavar="DATE", help="default: today")

    def run(self, **options: Any) -> None:
        through = options["date"] or timezone.localdate()
        run = carry_out(CloseRun(through=through, origin=CloseRun.Origin.COMMAND), self.report)
        self.send_mail()
        ask_for_reports()
        if run.cause:
            raise Refused(_("The close stopped: %(cause)s") % {"cause": run.cause})
        if not run.days_closed:
            self.stdout.write(_("No day to close up to %(day)s.") % {"day": through})

    def send_mail(self) -> None:
        nudge(settings.MAIL_SECONDS)
        if settings.CELERY_TASK_ALWAYS_EAGER and (count := Mail.objects.exclude(due_at=None).count()):
            self.stdout.write(
                _("Messages still waiting: %(count)d. Run “bonnefin send_mail”.") % {"count": count}
            )

    def report(self, closed: ClosedDay) -> None:
        line = _(
            "%(day)s closed. Trades due: %(trades_due)d, failed: %(trades_failed)d, "
            "steps: %(steps)d, charges: %(charges)d."
        )
        self.stdout.write(line % {"day": closed.date, **closed.counts})
