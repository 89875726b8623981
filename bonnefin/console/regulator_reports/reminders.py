"""The home page's lines on reports for the regulator."""

from collections.abc import Iterator

from django.urls import reverse
from django.utils.translation import gettext as _

from bonnefin.console.readiness import Hurdle
from bonnefin.regulator.periods import name_of, periods_due
from bonnefin.regulator.submitting import reports_to_send
from clearing.letters.parties import regulator_in_short
from portal.statements.period import Period


def report_reminders() -> Iterator[Hurdle]:
    """Reports not sent, and those that the job should have stored."""
    listing, may_read = reverse("admin:bonnefin_regulatorreport_changelist"), "bonnefin.view_regulatorreport"
    if reports := list(reports_to_send()):
        message = _("Reports not yet sent to the %(regulator)s: %(periods)s.")
        url = reverse("admin:bonnefin_regulatorreport_change", args=[reports[0].pk])
        fix = (_("See the list"), listing) if reports[1:] else (_("See the report"), url)
        yield Hurdle(_naming(message, [report.period for report in reports]), [(*fix, may_read)])
    if due := periods_due():
        message = _("Reports for the %(regulator)s not stored yet: %(periods)s.")
        url = reverse("admin:bonnefin_regulatorreport_add")
        yield Hurdle(_naming(message, due), [(_("Store a report"), url, "bonnefin.add_regulatorreport")])


def _naming(message: str, periods: list[Period]) -> str:
    return message % {"regulator": regulator_in_short(), "periods": " · ".join(map(name_of, periods))}
