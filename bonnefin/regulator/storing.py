"""Storing a period's figures. They are worked out first, and the books are locked only to add the row."""

import hashlib
import json

from django.utils.translation import gettext as _

from bonnefin.models import RegulatorReport
from bonnefin.regulator.figures import PeriodFigures, differences, work_out, work_out_again
from bonnefin.regulator.periods import ended_periods, name_of, periods_due, revisions_of
from documents.problems import Refused
from market.audit import Actor, audit
from market.books import books_locked
from portal.statements.period import Period

STORED = "store_regulator_report"


def store_if_due(period: Period) -> RegulatorReport | None:
    """For the job. Of two that run at once, one stores the report and the other nothing."""
    if period not in periods_due():
        return None
    figures = work_out(period)
    with books_locked():
        is_due = period in periods_due() and ended_periods()[period] == figures.last_close
        return _store(figures, None) if is_due else None


def store_period(period: Period, actor: Actor) -> RegulatorReport:
    """For one that the job has passed over, or not reached. A report already stored is returned."""
    require_ended(period)
    figures = work_out(period)
    with books_locked():
        return revisions_of(period).filter(last_close=figures.last_close).last() or _store(figures, actor)


def revise(report: RegulatorReport, reason: str, actor: Actor) -> RegulatorReport:
    """Stores today's figures as the next revision. The earlier ones stay as they are."""
    require_ended(report.period)
    figures = work_out_again(report)
    with books_locked():
        require_latest(report)
        if not any(differences(report, figures)):
            raise Refused(_("The books still give the figures of this report. There is nothing to revise."))
        return _store(figures, actor, reason)


def require_ended(period: Period) -> None:
    if period not in ended_periods():
        raise Refused(_("%(period)s still has a trading day to close.") % {"period": name_of(period)})


def require_latest(report: RegulatorReport) -> None:
    if (latest := revisions_of(report.period).last()) != report:
        raise Refused(_("This report has been replaced by %(report)s.") % {"report": latest})


def digest_of(report: RegulatorReport) -> str:
    """Of its figures. The audit log keeps it."""
    return hashlib.sha256(json.dumps(report.tables, sort_keys=True).encode()).hexdigest()


def _store(figures: PeriodFigures, actor: Actor, reason: str = "") -> RegulatorReport:
    report = RegulatorReport.objects.create(
        first_day=figures.period.first,
        last_day=figures.period.last,
        revision=revisions_of(figures.period).count() + 1,
        first_close=figures.first_close,
        last_close=figures.last_close,
        stored_by=actor,
        reason=reason,
        tables=figures.as_data(),
    )
    audit(actor, STORED, report, after={"digest": digest_of(report)}, reason=reason)
    return report
