"""`bonnefin report regulator`."""

from datetime import date
from pathlib import Path

from django.conf import settings
from django.utils import translation
from django.utils.translation import gettext as _

from bonnefin.management.output import written_whole
from bonnefin.regulator.drawing import FORMATS, Paper, draw
from bonnefin.regulator.figures import differences, work_out, work_out_again
from bonnefin.regulator.periods import revisions_of
from documents.problems import Refused
from market.identity import current_identity
from portal.statements.period import Period


def write_report(
    first: date | None, last: date | None, path: Path | None, language: str | None = None
) -> str:
    """Writes the period's latest stored report, or else one worked out now. Returns a line saying which."""
    if not (first and last and path):
        raise Refused(_("The report for the regulator needs --from, --to and --output."))
    format, language = path.suffix.lower().removeprefix("."), language or settings.OFFICIAL_LANGUAGE
    if format not in FORMATS:
        raise Refused(_("%(file)s must end in .pdf or .xlsx.") % {"file": path})
    period = Period(first, last)
    report = revisions_of(period).last()
    figures = work_out_again(report) if report else work_out(period)
    with written_whole(path) as output, translation.override(language):
        if report:
            output.write(draw(report, language, format))
        else:
            Paper(figures, current_identity()).write(format, output)
    if not report:
        return _("No report is stored for this period. Its figures were worked out now, up to %(day)s.") % {
            "day": figures.last_close
        }
    said = _("Drawn from the stored report %(report)s.") % {"report": report}
    if count := len(list(differences(report, figures))):
        said += " " + _("Figures that the books now give differently: %(count)d.") % {"count": count}
    return said
