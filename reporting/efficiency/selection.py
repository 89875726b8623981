"""A period, and the part of the market that a report is about."""

from dataclasses import dataclass, replace
from datetime import date, timedelta

from django.db.models import Min, Q

from market.books import closed_through
from market.brought_forward import opening_day
from market.models import ClosedDay
from matching.schedule import open_day

ONE_DAY = timedelta(days=1)


@dataclass(frozen=True)
class Selection:
    """By default, every closed day of the whole market. `broker` is a code, and selects its own fails."""

    first: date = date.min
    last: date = date.max
    venue: str = ""
    kind: str = ""
    side: str = ""
    broker: str = ""
    isin: str = ""

    @property
    def days(self) -> tuple[date, date]:
        return self.first, self.last

    @property
    def is_empty(self) -> bool:
        return self.first > self.last

    def closed(self) -> "Selection":
        """Cut down to the days that these books have closed. With none, it ends before it begins."""
        opened = opening_day()
        start = opened + ONE_DAY if opened else ClosedDay.objects.aggregate(day=Min("date"))["day"]
        last = min(self.last, closed_through())
        # A month that ends on a Saturday is over on Friday night, and must read the same on Monday.
        if start and last < self.last < date.max and self.last < (open_day() or date.min):
            last = self.last
        return replace(self, first=max(self.first, start or date.max), last=last)

    def twelve_months(self) -> "Selection":
        """The whole market, over the twelve months that end with this period."""
        if self.is_empty:
            return self
        after = self.last + ONE_DAY
        start = date(after.year - 1, after.month, 1) + ONE_DAY * (after.day - 1)
        return Selection(start, self.last).closed()

    def narrowing(self, **paths: str) -> Q:
        """As a filter. `paths` leads from a model to each of the things that can be selected."""
        return Q(**{path: value for name, path in paths.items() if (value := getattr(self, name))})

    def of_cases(self, path: str) -> Q:
        """As a filter on whatever has a case at this path. A case of cash has no one security."""
        return self.narrowing(venue=f"{path}__venue", side=f"{path}__side", broker=f"{path}__defaulter__code")

    def of_securities(self, path: str) -> Q:
        """As a filter on whatever has a security at this path."""
        return self.narrowing(kind=f"{path}__kind", isin=f"{path}__isin")
