"""A period, and the part of the market that a report is about."""

from dataclasses import dataclass, replace
from datetime import date, timedelta

from django.db.models import Min, Q

from market.books import closed_through
from market.brought_forward import brought_through
from market.models import ClosedDay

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
    def whole_market(self) -> "Selection":
        return Selection(self.first, self.last)

    def closed(self) -> "Selection":
        """Cut down to the days that these books have closed. With none, it ends before it begins."""
        start = ClosedDay.objects.filter(date__gt=brought_through()).aggregate(day=Min("date"))["day"]
        return replace(self, first=max(self.first, start or date.max), last=min(self.last, closed_through()))

    def twelve_months(self) -> "Selection":
        """The whole market, over the twelve months that end with this period."""
        after = self.last + ONE_DAY
        if after.year == date.min.year:
            return Selection(last=self.last).closed()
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
