"""Trading days, and counting in them."""

from collections.abc import Callable, Container, Iterator, Mapping
from dataclasses import dataclass
from datetime import date, timedelta

ONE_DAY = timedelta(days=1)


class UnknownYear(LookupError):
    """Nobody has said which days of this year are holidays."""

    def __init__(self, year: int) -> None:
        super().__init__(year)
        self.year = year


@dataclass(frozen=True)
class Calendar:
    """A decided day wins; any other is open unless it is a weekend or a proposed holiday.

    `proposed_holidays` raises UnknownYear for a year that it does not cover.
    """

    weekend: frozenset[int]
    decided: Mapping[date, bool]
    proposed_holidays: Callable[[int], Container[date]]

    def is_open(self, day: date) -> bool:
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
        return day if self.is_open(day) else self.shift(day, 1)

    def on_or_before(self, day: date) -> date:
        return day if self.is_open(day) else self.shift(day, -1)

    def open_days(self, first: date, last: date) -> Iterator[date]:
        """Both ends included."""
        days = (first + ONE_DAY * offset for offset in range((last - first).days + 1))
        return filter(self.is_open, days)

    def days_after(self, start: date, day: date) -> int:
        """The n for which `day` is start + n."""
        return sum(1 for _ in self.open_days(start + ONE_DAY, day))
