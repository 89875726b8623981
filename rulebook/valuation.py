"""What a trade is worth: price, nominal and accrued interest (8.1.3)."""

from calendar import monthrange
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction

from rulebook.money import Currency, percent


@dataclass(frozen=True)
class Coupon:
    rate_percent: Decimal
    paid_on: date  # any one of the yearly dates
    outstanding: Decimal

    def date_in(self, year: int) -> date:
        month = self.paid_on.month
        return date(year, month, min(self.paid_on.day, monthrange(year, month)[1]))


def accrued_interest(coupon: Coupon, settlement_date: date, currency: Currency) -> Decimal:
    """Per unit, from the last coupon date, included, to settlement, excluded.

    6.5% on 1,000 from 10 March to 14 July 2008 is 65 × 126/365 = 22.438.
    """
    year = settlement_date.year
    if coupon.date_in(year) > settlement_date:
        year -= 1
    start, end = coupon.date_in(year), coupon.date_in(year + 1)
    elapsed = Fraction((settlement_date - start).days, (end - start).days)
    return currency.round(Fraction(coupon.outstanding) * percent(coupon.rate_percent) * elapsed)


def unit_value(price: Decimal, nominal: Decimal | None, accrued: Decimal = Decimal(0)) -> Fraction:
    """One security at this price, unrounded. `nominal` is given only for a price in percent."""
    clean = Fraction(price) if nominal is None else percent(price) * Fraction(nominal)
    return clean + Fraction(accrued)
