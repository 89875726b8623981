"""The days that a statement covers, and whether they can still change."""

from calendar import monthrange
from contextlib import suppress
from dataclasses import dataclass
from datetime import date

from django.utils.translation import gettext as _

from documents.problems import Refused
from market.books import last_closed_day
from market.calendar import load_calendar
from market.exchange import EXCHANGE
from rulebook.calendar import ONE_DAY, UnknownYear


@dataclass(frozen=True)
class Period:
    """Both days are included."""

    first: date
    last: date

    def __post_init__(self) -> None:
        if self.first > self.last:
            days = {"first": self.first, "last": self.last}
            raise Refused(_("The period ends on %(last)s, before it begins on %(first)s.") % days)

    @classmethod
    def month_of(cls, day: date) -> "Period":
        return cls(day.replace(day=1), day.replace(day=monthrange(day.year, day.month)[1]))

    @property
    def days(self) -> tuple[date, date]:
        """For a `__range` filter."""
        return self.first, self.last


def final_through() -> date | None:
    """The last closed day, and the weekend after it. Not a holiday, which may yet move and become open."""
    through, calendar = last_closed_day(), load_calendar()
    with suppress(UnknownYear):
        while through and (day := through + ONE_DAY).weekday() in EXCHANGE.weekend:
            if calendar.is_open(day):
                break
            through = day
    return through


def is_final(period: Period) -> bool:
    through = final_through()
    return through is not None and period.last <= through
