"""The market's calendar: closed days first, then the staff's rows, then proposed holidays."""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache

from django.db import connection
from django.utils.translation import gettext as _

from market.books import closed_through
from market.exchange import EXCHANGE
from market.models import CalendarDay, SessionWeek
from rulebook.calendar import Calendar, UnknownYear, Week


@dataclass(frozen=True)
class Proposal:
    date: date
    name: str
    lunar: bool


def load_calendar() -> Calendar:
    # Nearly every action needs the calendar, and the ORM would cost more than these two queries.
    with connection.cursor() as cursor:
        cursor.execute('SELECT "date", "open" FROM "market_calendarday" ORDER BY "date"')
        decided = {day: bool(is_open) for day, is_open in cursor.fetchall()}
        cursor.execute('SELECT "date" FROM "market_closedday"')
        closed = {day for (day,) in cursor.fetchall()}
    # The closed past is read from the books, so that a new `holidays` release cannot rewrite it.
    if closed:
        first = min(closed)
        for offset in range((max(closed) - first).days + 1):
            day = first + timedelta(days=offset)
            decided[day] = day in closed
    if not EXCHANGE.weeks:
        return Calendar(EXCHANGE.weekend, decided, proposed_holidays)
    changed = (Week(row.first_day, frozenset(map(int, row.weekdays))) for row in SessionWeek.objects.all())
    weeks = tuple(sorted((*EXCHANGE.weeks, *changed), key=lambda week: week.first_day))
    sessions = {row.date: bool(row.session) for row in CalendarDay.objects.exclude(session=None)}
    return Calendar(
        EXCHANGE.weekend, decided, proposed_holidays, weeks, sessions, EXCHANGE.holiday_defers_session
    )


@cache
def proposed_holidays(year: int, language: str = "en") -> dict[date, Proposal]:
    import holidays

    def names(in_year: int, in_language: str) -> dict[date, str]:
        return dict(holidays.country_holidays(EXCHANGE.holiday_country, years=in_year, language=in_language))

    english = names(year, "en_US") if date.min.year < year < date.max.year else {}
    lunar = {day for day, name in english.items() if _is_lunar(name)}
    # Past the end of its lunar tables the package lists the fixed holidays alone, without saying so.
    if not lunar:
        raise UnknownYear(year)
    known = holidays.country_holidays(EXCHANGE.holiday_country).supported_languages
    local = names(year, language) if language in known else english
    closed = (day for day in sorted(english) if not _is_only_arafah(english[day]))
    return {day: Proposal(day, local[day], day in lunar) for day in closed}


def _is_only_arafah(english_name: str) -> bool:
    """A public holiday in Tunisia on which the exchange trades. Two holidays on one day share a name."""
    return all("Arafa" in name for name in english_name.split(";"))


def _is_lunar(english_name: str) -> bool:
    return any(
        word in english_name for word in ("Eid", "Islamic", "Prophet", "Arafa", "Ashura", "Night of Power")
    )


def unconfirmed_holidays(first: date, last: date, language: str = "en") -> list[Proposal]:
    """Lunar holidays on working days still to be closed, on which staff have not spoken."""
    first = max(first, closed_through() + timedelta(days=1))
    decided = set(CalendarDay.objects.filter(date__range=(first, last)).values_list("date", flat=True))
    return [
        proposal
        for year in range(first.year, last.year + 1)
        for day, proposal in proposed_holidays(year, language).items()
        if proposal.lunar and first <= day <= last
        if day not in decided and day.weekday() not in EXCHANGE.weekend
    ]


def unknown_year_message(error: UnknownYear) -> str:
    return _("the holidays of %(year)d are not known: load a calendar that lists its days") % {
        "year": error.year
    }
