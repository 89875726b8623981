"""Working days and sessions, and counting in them. In Tunis they are the same days."""

from collections.abc import Callable, Container, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import cached_property

ONE_DAY = timedelta(days=1)


class UnknownYear(LookupError):
    """Nobody has said which days of this year are holidays."""

    def __init__(self, year: int) -> None:
        super().__init__(year)
        self.year = year


@dataclass(frozen=True)
class Week:
    """The weekdays that have a session, from a day on. Monday is 0."""

    first_day: date
    weekdays: frozenset[int]


@dataclass(frozen=True)
class Calendar:
    """A decided day wins; any other is open unless it is a weekend or a proposed holiday.

    `proposed_holidays` raises UnknownYear for a year that it does not cover.
    """

    weekend: frozenset[int]
    decided: Mapping[date, bool]
    proposed_holidays: Callable[[int], Container[date]]
    weeks: tuple[Week, ...] = ()  # oldest first; none where every working day has a session
    decided_sessions: Mapping[date, bool] = field(default_factory=dict)
    holiday_defers_session: bool = False

    @cached_property
    def sessions(self) -> "Calendar":
        """The same calendar, open only on the days that have a session."""
        return _Sessions(self.weekend, {}, self.proposed_holidays, working=self) if self.weeks else self

    def is_open(self, day: date) -> bool:
        """Whether it is a working day, or on `sessions` whether it has a session."""
        if day in self.decided:
            return self.decided[day]
        return day.weekday() not in self.weekend and day not in self.proposed_holidays(day.year)

    def shift(self, day: date, count: int) -> date:
        """The count-th open day after `day`, or before it if negative: Wed 4 Feb 2026 + 3 is Mon 9."""
        direction = ONE_DAY if count > 0 else -ONE_DAY
        for _ in range(abs(count)):
            day += direction
            while not self.is_open(day):
                day += direction
        return day

    def on_or_after(self, day: date) -> date:
        """The day itself if it is open, or else the next open day."""
        return day if self.is_open(day) else self.shift(day, 1)

    def on_or_before(self, day: date) -> date:
        """The day itself if it is open, or else the last open day before it."""
        return day if self.is_open(day) else self.shift(day, -1)

    def open_days(self, first: date, last: date) -> Iterator[date]:
        """The open days from `first` to `last`, both included."""
        days = (first + ONE_DAY * offset for offset in range((last - first).days + 1))
        return filter(self.is_open, days)

    def days_after(self, start: date, day: date) -> int:
        """How many open days follow `start`, up to and including `day`."""
        return sum(1 for _ in self.open_days(start + ONE_DAY, day))


@dataclass(frozen=True, kw_only=True)
class _Sessions(Calendar):
    working: Calendar

    def is_open(self, day: date) -> bool:
        working = self.working
        if not working.is_open(day):
            return False
        if day in working.decided_sessions:
            return working.decided_sessions[day]
        # A session that falls on a holiday may be held on the next working day (Algiers 2 b).
        since = working.shift(day, -1) + ONE_DAY if working.holiday_defers_session else day
        return any(self._planned(since + ONE_DAY * offset) for offset in range((day - since).days + 1))

    def _planned(self, day: date) -> bool:
        return day.weekday() in [week for week in self.working.weeks if week.first_day <= day][-1].weekdays


def ex_date_for(record_date: date, ex_days: int, calendar: Calendar) -> date:
    """The ex-date: `ex_days` working days before the record date, one more if that is closed (BRVM 2713)."""
    return calendar.shift(record_date, -ex_days if calendar.is_open(record_date) else -ex_days - 1)
