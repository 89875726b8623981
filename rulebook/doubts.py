"""When a value is not believable, and the other limits that staff set. No rulebook gives them."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

from rulebook.terms import SecurityKind


@dataclass(frozen=True)
class Limits:
    """Set so that an ordinary market raises no doubt. Rates and prices in percent are in points."""

    price_times: Decimal = Decimal(5)
    right_price_times: Decimal = Decimal(50)
    least_percent_price: Decimal = Decimal(20)
    most_percent_price: Decimal = Decimal(200)
    least_rate: Decimal = Decimal("0.5")
    most_rate: Decimal = Decimal(30)
    rate_jump: Decimal = Decimal(3)
    # A cost, damages or an expense typed above this waits for a second person.
    typed_amount: Decimal = Decimal(10_000)
    # A day is poor at this percentage of the market's efficiency, and this percentage of poor days is
    # systematic failure. Both follow article 39 of Regulation (EU) 2018/1229.
    poor_day_efficiency: Decimal = Decimal(85)
    systematic_days: Decimal = Decimal(10)

    def times_for(self, kind: str) -> Decimal:
        """How many times another price a price of this kind of security must be to raise a doubt."""
        return self.right_price_times if kind == SecurityKind.RIGHT else self.price_times

    def believes_percent(self, price: Decimal) -> bool:
        return self.least_percent_price <= price <= self.most_percent_price

    def believes_rate(self, rate: Decimal) -> bool:
        return self.least_rate <= rate <= self.most_rate


def is_far(price: Decimal, other: Decimal, times: Decimal) -> bool:
    """Whether either price is at least that many times the other."""
    return price >= other * times or other >= price * times


def far_from_most(price: Decimal, day: Sequence[Decimal], times: Decimal, *, among: bool) -> Decimal | None:
    """The middle of the day's other prices, if this one is far from it. `day` is sorted.

    `among` says that the price is one of them. Of two middle prices it must be far from both, so that one
    wild trade casts no doubt on two sound ones.
    """
    count = len(day) - among
    own = bisect_left(day, price) if among else len(day)
    middles = [day[at + (at >= own)] for at in ((count - 1) // 2, count // 2)] if count else []
    return middles[0] if middles and all(is_far(price, middle, times) for middle in middles) else None
