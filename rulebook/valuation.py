"""What a trade is worth: price, nominal and accrued interest (8.1.3)."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction

from rulebook.bond_terms import BondTerms, add_months
from rulebook.bonds import Bond
from rulebook.money import Currency


@dataclass(frozen=True)
class Coupon:
    rate_percent: Decimal
    paid_on: date  # any one of the yearly dates
    outstanding: Decimal

    def date_in(self, year: int) -> date:
        """The coupon date of that year."""
        return add_months(self.paid_on, 12 * (year - self.paid_on.year))


def accrued_interest(coupon: Coupon, settlement_date: date, currency: Currency) -> Decimal:
    """Per unit and rounded, as the bulletin prints it. Amounts use `rulebook.bonds`, which does not round.

    6.5% on 1,000 from 10 March to 14 July 2008 is 65 × 126/365 = 22.438.
    """
    terms = BondTerms(coupon.outstanding, coupon.rate_percent, coupon_date=coupon.paid_on)
    return currency.round(Bond(terms).accrued_on(settlement_date))


def unit_value(
    price: Decimal | Fraction, nominal: Decimal | Fraction | None, accrued: Decimal | Fraction = Decimal(0)
) -> Fraction:
    """One security at this price, unrounded. `nominal` is given only for a price in percent."""
    worth, per = price.as_integer_ratio()
    if nominal is not None:
        owed, parts = nominal.as_integer_ratio()
        worth, per = worth * owed, per * parts * 100
    return Fraction(worth, per) + Fraction(accrued) if accrued else Fraction(worth, per)
