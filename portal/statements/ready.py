"""The daily and monthly statements whose periods are closed."""

from datetime import date

from django.db.models import Min, QuerySet

from market.models import ClosedDay
from portal.statements.period import Period, final_through
from rulebook.calendar import ONE_DAY


def ready_days() -> QuerySet[ClosedDay, date]:
    """The latest first."""
    return ClosedDay.objects.order_by("-date").values_list("date", flat=True)


def ready_months() -> list[Period]:
    """The latest first."""
    first, through = ClosedDay.objects.aggregate(first=Min("date"))["first"], final_through()
    months: list[Period] = []
    while through and (month := Period.month_of(first)).last <= through:
        months.append(month)
        first = month.last + ONE_DAY
    return months[::-1]
