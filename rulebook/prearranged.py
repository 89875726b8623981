"""Trades agreed outside the book and authorised by the exchange: Abidjan's crosses and Algiers's blocks."""

import math
from dataclasses import dataclass
from datetime import time
from decimal import Decimal
from fractions import Fraction

from rulebook.money import percent
from rulebook.valuation import unit_value
from rulebook.version import EQUITY_KINDS, Version

BLOCK_MULTIPLES = (10, 5, 1)


@dataclass(frozen=True)
class Procedure:
    """When such a trade is declared, and the articles to cite."""

    declared_before: time  # on the day of the session
    declaration_article: str
    price_article: str
    # With a size, the price is measured from the day's fixing; without, from the session before.
    size_article: str = ""
    needs_reason: bool = False
    # The article that gives the hour. Empty where the text leaves it to a notice, so that it is a choice.
    hour_article: str = ""


@dataclass(frozen=True)
class Limits:
    """The prices and the smallest quantity that the exchange may authorise."""

    base_price: Decimal
    margin_percent: Decimal
    least_quantity: int = 1

    @property
    def lowest(self) -> Decimal:
        """The lowest price allowed."""
        return self.base_price * (100 - self.margin_percent) / 100

    @property
    def highest(self) -> Decimal:
        """The highest price allowed."""
        return self.base_price * (100 + self.margin_percent) / 100


def cross_limits(version: Version, previous_price: Decimal) -> Limits:
    """The prices allowed for a cross, around that of the session before (BRVM 2625)."""
    return Limits(previous_price, version.figures["cross_margin"])


def block_limits(
    version: Version,
    kind: str,
    quantity: int,
    last_price: Decimal,
    nominal: Decimal | Fraction | None = None,
    issue_outstanding: Decimal | None = None,
) -> Limits:
    """The prices and the smallest quantity allowed for a block (Algiers 30 bis 2 and 3).

    At 500 dinars the normal block is 10,000 shares, and 50,000 may move by 5%.
    `nominal` is given for a price in percent, and `issue_outstanding` for debt.
    """
    if kind in EQUITY_KINDS:
        least_amount = Fraction(version.figures["block_amount_equity"])
    elif issue_outstanding is None:
        raise ValueError("A block of debt is measured against the outstanding amount of its issue.")
    else:
        least_amount = Fraction(issue_outstanding) * percent(version.figures["block_share_other"])
    normal_block = least_amount / unit_value(last_price, nominal)
    multiple = next((multiple for multiple in BLOCK_MULTIPLES if quantity >= multiple * normal_block), 1)
    return Limits(last_price, version.figure_for(f"block_margin_{multiple}", kind), math.ceil(normal_block))
