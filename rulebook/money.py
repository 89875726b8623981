"""Exact amounts. Workings are Fractions, rounded once into a Decimal."""

import math
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

PRICE_PLACES = 3
RATE_PLACES = 6


def divide_half_up(numerator: int, denominator: int) -> int:
    """The nearest whole number, halves going away from zero. The denominator is positive."""
    whole = (2 * abs(numerator) + denominator) // (2 * denominator)
    return whole if numerator >= 0 else -whole


def from_units(units: int, places: int) -> Decimal:
    """12500 units of three places are 12.500."""
    return Decimal(units).scaleb(-places)


def to_units(value: Decimal | int, places: int) -> int:
    """12.500 is 12500 units of three places. A float, or a digit that would be lost, is an error."""
    if not isinstance(value, Decimal | int):
        raise TypeError(f"{value!r} is not an exact number")
    numerator, denominator = value.as_integer_ratio()
    units, lost = divmod(numerator * 10**places, denominator)
    if lost:
        raise ValueError(f"{value} has more than {places} decimals")
    return int(units)


def percent(value: Decimal) -> Fraction:
    """As a factor: 20 is 1/5."""
    return Fraction(value) / 100


def round_up_to(value: Fraction, tick: Decimal) -> Decimal:
    """The first multiple of the tick that is not below the value."""
    return math.ceil(value / Fraction(tick)) * tick


def plain(value: Decimal) -> str:
    """Without trailing zeros or an exponent: 7.490000 is 7.49, and 60 stays 60."""
    return f"{value.normalize():f}"


def figure(value: Fraction | Decimal) -> str:
    """For a formula: 7.5 stays 7.5, and 100/7 is written 14.285714…"""
    rounded = Currency("", RATE_PLACES).round(value)
    return plain(rounded) if rounded == value else f"{rounded}…"


@dataclass(frozen=True)
class Currency:
    code: str
    places: int

    @property
    def zero(self) -> Decimal:
        return from_units(0, self.places)

    def round(self, value: Fraction | Decimal | int) -> Decimal:
        """To the currency's decimals, halves going away from zero."""
        numerator, denominator = value.as_integer_ratio()
        return from_units(divide_half_up(numerator * 10**self.places, denominator), self.places)


# Rounds a price, which has three decimals in every currency.
PRICES = Currency("", PRICE_PLACES)
