"""The daily and monthly statements whose periods are closed."""

from datetime import date

from django.db.models import QuerySet

from market.brought_forward import brought_through
from market.models import ClosedDay
from portal.statements.period import Period, final_through
from rulebook.calendar import ONE_DAY


def ready_days() -> QuerySet[ClosedDay, date]:
    """The latest first. An opening workbook's day is left out, since these books hold only part of it."""
    return (
        ClosedDay.objects.filter(date__gt=brought_through()).order_by("-date").values_list("date", flat=True)
    )


def ready_months() -> list[Period]:
    """The latest first."""
    first, through = ready_days().last(), final_through()
    months: list[Period] = []
    while first and through and (month := Period.month_of(first)).last <= through:
        months.append(month)
        first = month.last + ONE_DAY
    return months[::-1]
