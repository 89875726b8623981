"""The days that a statement covers, and whether they can still change."""

from calendar import monthrange
from dataclasses import dataclass
from datetime import date

from django.utils.translation import gettext as _

from documents.problems import Refused
from market.books import last_closed_day
from market.calendar import load_calendar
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
    """The eve of the business date. Nothing is posted on a weekend, so Friday's close makes it final too."""
    closed = last_closed_day()
    try:
        return closed and load_calendar().shift(closed, 1) - ONE_DAY
    except UnknownYear:
        return closed


def is_final(period: Period) -> bool:
    through = final_through()
    return through is not None and period.last <= through
