"""Which months and years have ended, and which of them still need their report."""

from datetime import date

from django.db.models import Exists, OuterRef, QuerySet
from django.utils.translation import gettext as _
from django.utils.translation import pgettext

from bonnefin.models import OutboxMark, RegulatorReport
from documents import formats
from market.brought_forward import brought_through
from market.calendar import load_calendar
from market.models import ClosedDay
from portal.statements.period import Period
from rulebook.calendar import ONE_DAY


def year_of(day: date) -> Period:
    return Period(date(day.year, 1, 1), date(day.year, 12, 31))


def name_of(period: Period) -> str:
    """February 2026, 2026, or its two days."""
    if period == Period.month_of(period.first):
        return formats.month(period.first)
    if period == year_of(period.first):
        return str(period.first.year)
    return from_to(*period.days)


def from_to(first: date, last: date) -> str:
    return pgettext("days", "%(first)s to %(last)s") % {
        "first": formats.day(first),
        "last": formats.day(last),
    }


def title_of(period: Period) -> str:
    """Of its report."""
    if period == Period.month_of(period.first):
        return _("Monthly report on settlement: %(period)s") % {"period": name_of(period)}
    if period == year_of(period.first):
        return _("Yearly report on settlement: %(period)s") % {"period": name_of(period)}
    return _("Report on settlement: %(period)s") % {"period": name_of(period)}


def ended_periods(after: date = date.min) -> dict[Period, date]:
    """The months and years with no trading day left, each with its last close, in the order of their ends.

    Only those whose last close came after that day, and was these books' own.
    """
    days = list(ClosedDay.objects.filter(date__gt=after).order_by("date").values_list("date", flat=True))
    old = brought_through() if days else date.min
    closes = {period: day for day in days if day > old for period in (Period.month_of(day), year_of(day))}
    if not closes:
        return {}
    # No further than the year's end, since the next year's holidays may not be known yet.
    ahead = load_calendar().open_days(days[-1] + ONE_DAY, year_of(days[-1]).last)
    next_day = next(iter(ahead), date.max)
    ended = (period for period in closes if period.last < next_day)
    return {period: closes[period] for period in sorted(ended, key=lambda p: (p.last, p.last - p.first))}


def periods_due() -> list[Period]:
    """Those with no report, or whose report was stored before a holiday became one more trading day."""
    after = OutboxMark.objects.values_list("reports_after", flat=True).first() or date.min
    if not (ended := ended_periods(after)):
        return []
    stored = set(RegulatorReport.objects.values_list("first_day", "last_day", "last_close"))
    return [period for period, last_close in ended.items() if (*period.days, last_close) not in stored]


def revisions_of(period: Period) -> QuerySet[RegulatorReport]:
    """The first one first."""
    return RegulatorReport.objects.filter(first_day=period.first, last_day=period.last).order_by("revision")


def is_replaced() -> Exists:
    """Of a report: a later revision is stored."""
    same = {"first_day": OuterRef("first_day"), "last_day": OuterRef("last_day")}
    return Exists(RegulatorReport.objects.filter(**same, revision__gt=OuterRef("revision")))
