"""Sending a report to the regulator, which only staff decide."""

from django.db.models import QuerySet
from django.utils import translation
from django.utils.translation import gettext as _

from bonnefin.mail.collecting import REPORT, address_of_body
from bonnefin.models import RegulatorReport, Submission
from bonnefin.regulator.periods import is_replaced, title_of
from bonnefin.regulator.storing import require_ended, require_latest
from documents.problems import Refused
from market.audit import Actor, audit
from market.books import books_locked
from market.identity import current_identity
from market.models import Mail, ParallelRun
from market.outbox import queue_mail
from market.parallel import is_parallel
from rulebook.terms import Recipient


def key_of(submission: Submission) -> str:
    return f"{REPORT}{submission.pk}"


def mail_of(submission: Submission) -> Mail | None:
    return Mail.objects.filter(key=key_of(submission)).first()


def send(report: RegulatorReport, language: str, actor: Actor) -> bool:
    """Puts the PDF and the workbook in the outbox. False if they have been already, in that language."""
    with books_locked():
        if report.submissions.filter(language=language).exists():
            return False
        if is_parallel():
            raise Refused(_("This is a parallel run: only the old system writes to the regulator."))
        require_latest(report)
        require_ended(report.period)
        if not (to := address_of_body(Recipient.REGULATOR)):
            raise Refused(_("The regulator has no mail address. Enter it in the identity of the exchange."))
        submission = _submit(report, language, actor)
        with translation.override(language):
            subject = f"{report} {title_of(report.period)}"
            body = "\n\n".join([subject, _("The report is attached, as a PDF and as a workbook.")])
        queue_mail(key=key_of(submission), to=to, subject=subject, body=body)
        audit(actor, "send_regulator_report", report, after={"to": to, "language": language})
        return True


def set_aside(report: RegulatorReport, reason: str, actor: Actor) -> None:
    """It was handed over another way, or is not wanted. That ends the reminder; it can still be mailed."""
    with books_locked():
        if not report.submissions.exists():
            _submit(report, "", actor, reason)
            audit(actor, "set_aside_regulator_report", report, reason=reason)


def reports_to_send() -> QuerySet[RegulatorReport]:
    """The latest revisions that nobody has dealt with. Those of a parallel run were the old system's."""
    reports = RegulatorReport.objects.filter(~is_replaced(), submissions=None).defer("tables")
    if run := ParallelRun.objects.first():
        if run.ended_at is None:
            return reports.none()
        reports = reports.filter(last_close__gt=run.last_day) if run.last_day else reports
    return reports.order_by("last_day", "-first_day")


def _submit(report: RegulatorReport, language: str, actor: Actor, reason: str = "") -> Submission:
    return report.submissions.create(
        language=language, identity_id=current_identity().row_id, user=actor, reason=reason
    )
