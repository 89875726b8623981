"""An issue's index levels, with their changes, and its corrections to those of the issues before."""

from collections.abc import Callable
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Any

from auctions.models import Bulletin, IndexLevel
from market.calendar import load_calendar
from market.presence import any_row
from rulebook.calendar import Calendar, UnknownYear
from rulebook.money import Currency

ISSUES_CORRECTED = 5
# The key under which an issue tells the next what readers now hold: by day and code, a name and a level.
TOLD = "levels_told"
Told = dict[str, dict[str, list[str]]]
PERCENTS = Currency("", 2)


def change(now: Decimal | None, before: Decimal | None) -> Decimal | None:
    """In percent, to two decimals: 3,000.87 after 3,024.46 is −0.78."""
    return PERCENTS.round((Fraction(now) / Fraction(before) - 1) * 100) if now and before else None


def is_year_end(day: date) -> bool:
    """An index may be based on 31 December even if that day had no session."""
    return (day.month, day.day) == (12, 31)


def index_tables(day: date, calendar: Calendar, last: Bulletin | None) -> dict[str, Any]:
    """A change is blank unless the level that it runs from is held: no other day stands in for it."""
    told: Told = last.content.get(TOLD, {str(last.date): {}}) if last else {}
    year_end = date(day.year - 1, 12, 31)
    eve = _known(lambda: calendar.sessions.shift(day, -1))
    last_session = _known(lambda: calendar.sessions.on_or_before(year_end))
    days = {str(each) for each in (day, eve, year_end, last_session) if each} | set(told)
    held: dict[tuple[date | None, str], IndexLevel] = {}
    if any_row(IndexLevel):
        held = {(row.date, row.code): row for row in IndexLevel.objects.filter(date__in=days).order_by("id")}

    def since(row: IndexLevel, *days: date | None) -> Decimal | None:
        earlier = next((held[each, row.code] for each in days if (each, row.code) in held), None)
        return change(row.level, earlier.level) if earlier else None

    now: Told = {each: {} for each in (*sorted(told), str(day))}
    for row in held.values():
        now.get(str(row.date), {})[row.code] = [row.name or row.code, str(row.points)]
    return {
        "indices": [
            {"code": row.code, "name": row.name or row.code, "level": row.points}
            | {"day_change": since(row, eve), "year_change": since(row, last_session, year_end)}
            for row in held.values()
            if row.date == day
        ],
        "index_corrections": _corrections(told, now),
        TOLD: dict(list(now.items())[-ISSUES_CORRECTED:]),
    }


def _known(find: Callable[[], date]) -> date | None:
    """A year whose holidays nobody has given must not stop a close for the sake of an index."""
    try:
        return find()
    except UnknownYear:
        return None


def _corrections(told: Told, now: Told) -> list[dict[str, Any]]:
    """Levels that came late, were replaced or were withdrawn."""
    lines = []
    for day in sorted(told):
        for code, (name, _level) in sorted((told[day] | now[day]).items()):
            printed, level = (each[day][code][1] if code in each[day] else None for each in (told, now))
            if printed != level:
                lines.append({"date": day, "code": code, "name": name, "printed": printed, "level": level})
    return lines


def awaited_indices(day: date) -> list[str]:
    """The codes that the session before had a level for, and this one has not."""
    if not any_row(IndexLevel):
        return []
    sessions = load_calendar().sessions
    if not (eve := _known(lambda: sessions.shift(day, -1))) or not sessions.is_open(day):
        return []
    held = IndexLevel.objects.order_by("id").values_list("code", flat=True)
    return list(held.filter(date=eve).exclude(code__in=held.filter(date=day)))
