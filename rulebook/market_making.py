"""What a market maker must show in the book: Tunis 3.2.1, and BRVM 2910."""

from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from enum import StrEnum, auto
from fractions import Fraction

from rulebook.figures import Figure, Unit, chosen, stated
from rulebook.wording import gettext_noop

Shown = tuple[Decimal, int]  # an order's price, and the quantity that the market sees


class Duty(StrEnum):
    PRESENCE = auto()
    SIZE = auto()
    SPREAD = auto()


@dataclass(frozen=True)
class MarketMakingRules:
    article: str
    before_opening: Figure
    liquidity_article: str = ""  # set where the text also has liquidity providers, one to a security


@dataclass(frozen=True)
class Commitment:
    """The terms of one contract. Each one that is given must hold."""

    least_quantity: int | None = None
    least_amount: Decimal | None = None
    spread_percent: Decimal | None = None
    spread_price: Decimal | None = None
    # What a price of 1 is worth for one unit: a hundredth of the nominal, for a price in percent.
    point_value: Fraction = Fraction(1)

    def broken_by(self, bids: Iterable[Shown], offers: Iterable[Shown]) -> frozenset[Duty]:
        """The duties that these orders, best first, do not meet."""
        bid, offer = self._quote(bids), self._quote(offers)
        if bid is None or offer is None:
            return frozenset({Duty.PRESENCE})
        broken = set() if bid[1] and offer[1] else {Duty.SIZE}
        return frozenset(broken | ({Duty.SPREAD} if self._too_wide(bid[0], offer[0]) else set()))

    def _quote(self, orders: Iterable[Shown]) -> tuple[Decimal, bool] | None:
        """The price at which the orders add up to the least size, and True; or else the best, and False."""
        best, quantity, amount = None, 0, Fraction(0)
        for price, shown in orders:
            best = best or price
            quantity += shown
            amount += shown * Fraction(price) * self.point_value
            if quantity >= (self.least_quantity or 0) and amount >= Fraction(self.least_amount or 0):
                return price, True
        return None if best is None else (best, False)

    def _too_wide(self, bid: Decimal, offer: Decimal) -> bool:
        """A percentage is of the middle price: 9.90 to 10.10 is 2%."""
        spread, middle = Fraction(offer - bid), Fraction(offer + bid) / 2
        if self.spread_price is not None and spread > Fraction(self.spread_price):
            return True
        return self.spread_percent is not None and 100 * spread > Fraction(self.spread_percent) * middle


_NO_HOURS = gettext_noop("The text gives no hours. These are those of Tunis before 2023.")

TUNIS_BEFORE_2023 = MarketMakingRules("3.2.1", stated(15, Unit.MINUTES, "3.2.1.1"))
TUNIS_FROM_2023 = MarketMakingRules("3.2.1.2", chosen(15, Unit.MINUTES, "3.2.1.2.1", _NO_HOURS), "3.2.1.1")
BRVM = MarketMakingRules("2910", chosen(15, Unit.MINUTES, "2910", _NO_HOURS))
