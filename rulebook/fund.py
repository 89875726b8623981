"""The Guarantee Fund's policy. It is a default, to be checked against the fund's own regulation."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from enum import StrEnum
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Any

from rulebook.bond_terms import add_months
from rulebook.money import Currency, divide_half_up, from_units, percent, to_units
from rulebook.valuation import unit_value

# The percentage of broker-days on which the provision required should cover the loss.
COVERAGE_TARGET = Decimal(99)


@dataclass(frozen=True)
class Policy:
    """Moves and thresholds are in percent, and days are trading days."""

    contribution_move: Decimal = Decimal(6)
    contribution_months: int = 6
    adverse_move: Decimal = Decimal(6)
    call_threshold: Decimal = Decimal(10)
    refund_threshold: Decimal = Decimal(25_000)
    contribution_due_days: int = 5
    provision_due_days: int = 1
    exceptional_due_days: int = 2

    def amended(self, changes: Iterable[tuple[str, Decimal]]) -> "Policy":
        """A copy with these figures changed. Of two changes to one figure, the later wins."""
        figures: dict[str, Any] = {name: type(getattr(self, name))(value) for name, value in changes}
        return replace(self, **figures)


@dataclass(frozen=True)
class Bounds:
    least: int
    most: int
    places: int

    def allow(self, value: Decimal) -> bool:
        """Whether a value is within the bounds, both included, with no more decimals than allowed."""
        return value.is_finite() and self.least <= value <= self.most and value == round(value, self.places)


BOUNDS = {
    "contribution_move": Bounds(0, 50, 3),
    "contribution_months": Bounds(1, 60, 0),
    "adverse_move": Bounds(0, 50, 3),
    "call_threshold": Bounds(0, 100, 3),
    "refund_threshold": Bounds(0, 1_000_000_000, 0),
    "contribution_due_days": Bounds(1, 60, 0),
    "provision_due_days": Bounds(1, 60, 0),
    "exceptional_due_days": Bounds(1, 60, 0),
}


def months_before(day: date, months: int) -> date:
    """The same day so many months earlier: six months before 31 August 2026 is 28 February."""
    return add_months(day, -months)


def initial_contribution(
    turnover: Decimal, days: int, cycle: int, move: Decimal, currency: Currency
) -> Decimal:
    """100,000 of purchases and sales a day, at T+2 and 6%, is 100,000 × (1.06² − 1) = 12,360."""
    return currency.round(Fraction(turnover) / days * ((1 + percent(move)) ** cycle - 1))


@dataclass(frozen=True)
class Exposure:
    """A net position. Quantity, cost and accrued interest are positive for a buyer, negative for a seller."""

    quantity: int
    cost: Decimal
    accrued: Decimal
    price: Decimal
    nominal: Decimal | Fraction | None = None  # only for a price in percent
    remainder: Fraction = Fraction(0)  # the part of a unit that a split leaves beside `quantity`

    def value_after(self, move: Decimal, days: int, currency: Currency) -> Decimal:
        """The price falls for a buyer and rises for a seller. Accrued interest does not move."""
        worth, per = self._clean_worth
        factor = compounded(-move if worth > 0 else move, days)
        units = divide_half_up(worth * factor.numerator * 10**currency.places, per * factor.denominator)
        return from_units(units, currency.places) + self.accrued

    @cached_property
    def _clean_worth(self) -> tuple[int, int]:
        """As a ratio of integers, which multiply much faster than fractions."""
        quantity = self.quantity + self.remainder if self.remainder else self.quantity
        return (_clean(self.price, self.nominal) * quantity).as_integer_ratio()

    def loss_after(self, move: Decimal, days: int, currency: Currency) -> Decimal:
        """1,000 bought at 10 and due in two days lose 10,000 − 10,000 × 0.94² = 1,164. A gain is nil."""
        return max(self.cost - self.value_after(move, days, currency), currency.zero)


_clean = lru_cache(maxsize=4096)(unit_value)


@lru_cache(maxsize=256)
def compounded(move: Decimal, days: int) -> Fraction:
    """What a price is multiplied by after so many daily moves. It falls no lower than nil."""
    return max(1 + percent(move), Fraction(0)) ** days


def shortfall_to_call(required: Decimal, held: Decimal, threshold: Decimal) -> Decimal:
    """The whole shortfall, once what is required exceeds what is held by the threshold."""
    reached = required > held and Fraction(required) >= Fraction(held) * (1 + percent(threshold))
    return required - held if reached else Decimal(0)


def surplus_to_refund(required: Decimal, held: Decimal, threshold: Decimal) -> Decimal:
    """The whole surplus once it reaches the threshold, and else nothing."""
    return held - required if held - required >= threshold else Decimal(0)


def split(amount: Decimal, weights: Mapping[str, Decimal], currency: Currency) -> dict[str, Decimal]:
    """Shares that add up exactly, by largest remainder. Equal remainders go in the order of the keys' text.

    Where nobody has any weight, the shares are equal.
    """
    units = to_units(amount, currency.places)
    sizes = {key: to_units(weight, currency.places) for key, weight in sorted(weights.items())}
    if not any(sizes.values()):
        sizes = dict.fromkeys(sizes, 1)
    total = sum(sizes.values())
    shares = {key: divmod(units * size, total) for key, size in sizes.items()}
    left = units - sum(whole for whole, _ in shares.values())
    raised = set(sorted(shares, key=lambda key: -shares[key][1])[:left])
    return {key: from_units(whole + (key in raised), currency.places) for key, (whole, _) in shares.items()}


class Layer(StrEnum):
    """Who bears a loss, in order. The values are stored."""

    PROVISION = "provision"
    CONTRIBUTION = "contribution"
    EXCEPTIONAL = "exceptional"


def waterfall(loss: Decimal, provision: Decimal, contribution: Decimal) -> dict[Layer, Decimal]:
    """The defaulter's provision, then its initial contribution, then the other brokers."""
    first = min(loss, provision)
    second = min(loss - first, contribution)
    return {Layer.PROVISION: first, Layer.CONTRIBUTION: second, Layer.EXCEPTIONAL: loss - first - second}


RECOVERY_ORDER = tuple(reversed(Layer))
