from argparse import ArgumentParser
from typing import Any

from django.utils import timezone
from django.utils.translation import gettext as _

from bonnefin.models import CloseRun
from bonnefin.runs import carry_out
from documents.problems import Refused
from market.commands import PlainCommand, iso_date
from market.models import ClosedDay


class Command(PlainCommand):
    help = "Closes each open trading day up to DATE, in order. Closed days are left as they are."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("date", nargs="?", type=iso_date, metavar="DATE", help="default: today")

    def run(self, **options: Any) -> None:
        through = options["date"] or timezone.localdate()
        run = carry_out(CloseRun(through=through, origin=CloseRun.Origin.COMMAND), self.report)
        if run.cause:
            raise Refused(_("The close stopped: %(cause)s") % {"cause": run.cause})
        if not run.days_closed:
            self.stdout.write(_("No day to close up to %(day)s.") % {"day": through})

    def report(self, closed: ClosedDay) -> None:
        line = _(
            "%(day)s closed. Trades due: %(trades_due)d, failed: %(trades_failed)d, "
            "steps: %(steps)d, charges: %(charges)d."
        )
        self.stdout.write(line % {"day": closed.date, **closed.counts})
