"""A fail reported late joins the case that it would have been in. Here is when each fail came to count."""

from collections.abc import Iterable
from datetime import date
from typing import Any

from django.db.models import OuterRef, Q, QuerySet, Subquery
from django.db.models.functions import Coalesce, Greatest

from clearing.models import Case, Fail, SettlementReport, Step
from rulebook.calendar import Calendar
from rulebook.terms import StepName

# Among the facts of the step with which a case that had ended starts again: the last day then closed.
STARTS_AFTER = "starts_after"


def with_day_recorded(fails: QuerySet[Fail]) -> QuerySet[Any]:
    """Adds `recorded_on`: the day that each fail's case opened, or the later one on which it joined."""
    reports = SettlementReport.objects.filter(trade=OuterRef("trade"), counted_on__isnull=False)
    first = reports.exclude(status=SettlementReport.Status.SETTLED).order_by("counted_on")
    counted_on = Coalesce(Subquery(first.values("counted_on")[:1]), "case__opened_on")
    return fails.annotate(recorded_on=Greatest("case__opened_on", counted_on))


def recorded_between(fails: QuerySet[Fail], first: date, last: date) -> QuerySet[Any]:
    """Those that came to count in the period, with `recorded_on`."""
    # Only these two conditions can use an index.
    counted = SettlementReport.objects.filter(counted_on__range=(first, last)).values("trade")
    near = fails.filter(Q(case__opened_on__range=(first, last)) | Q(trade__in=counted))
    return with_day_recorded(near).filter(recorded_on__range=(first, last))


def restarts(cases: Iterable[int], calendar: Calendar) -> dict[int, date]:
    """By the id of each step that started one of these cases again: the day its deadlines count from."""
    steps = Step.objects.filter(case__in=cases, name=StepName.CORRECTED, facts__has_key=STARTS_AFTER)
    # The open day itself is not stored, since it may yet become a holiday.
    return {step.pk: calendar.shift(date.fromisoformat(step.facts[STARTS_AFTER]), 1) for step in steps}


def deadlines_start(case: Case, reports: Iterable[SettlementReport], calendar: Calendar) -> date:
    """The day from which the deadlines count, for the trade of this case that has these reports."""
    fails = (report for report in reports if report.status != SettlementReport.Status.SETTLED)
    joined_on = max((report.counted_on for report in fails if report.counted_on), default=date.min)
    if joined_on <= case.opened_on:
        return case.opened_on
    return max([case.opened_on, *restarts([case.pk], calendar).values()])
