"""What a night's positions turned out to be worth, at the closing prices of the day they were due."""

from bisect import bisect_left
from collections import defaultdict
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import cache
from typing import NamedTuple

from market.bonds import Bonds
from market.events import load_timeline
from market.models import ClosedDay, CorporateAction, Price, Security
from rulebook.bond_terms import add_months
from rulebook.bonds import Period
from rulebook.valuation import unit_value

NOTHING = Fraction(0)


class Mark(NamedTuple):
    """`value` is that of one unit of the night, without accrued interest. It is None for want of a price."""

    date: date
    security: Security  # under its ISIN of that date
    price: Decimal | None
    value: Decimal | Fraction | None


class Marks:
    """The closing prices that test the nights from `first` on. No close after `known_on` counts."""

    def __init__(self, first: date, known_on: date = date.max) -> None:
        days = ClosedDay.objects.filter(date__gte=first).order_by("date").values_list("date", flat=True)
        self._days = [day for day in days if day <= known_on]
        self._securities = Security.objects.in_bulk()
        actions = list(CorporateAction.objects.filter(ex_date__gt=first))
        self._timeline = load_timeline(actions)
        self._ex_dates: dict[int, list[date]] = defaultdict(list)
        for each in actions:
            self._ex_dates[each.security_id].append(each.ex_date)
        self._periods: dict[int, Period] = {}
        self._bond = cache(Bonds().of)
        self._prices = cache(_prices_of_month)

    def of(self, night: date, security_id: int, days: int, nominal: Fraction | None) -> Mark | None:
        """None until the position's `days` have closed. Counting closes follows a holiday declared later."""
        place = bisect_left(self._days, night) + days
        if place >= len(self._days):
            return None
        day, held = self._days[place], self._securities[security_id]
        went_ex = any(night < ex_date <= day for ex_date in self._ex_dates[security_id])
        units = self._timeline.units(security_id, night, day) if went_ex else None
        security = self._securities[units.security] if units else held
        price = self._prices(day.replace(day=1)).get((day, security.pk))
        left = self._outstanding(held, day) if held.outstanding_nominal else None
        owed = nominal if nominal is not None or left is None else self._outstanding(held, night)
        # The buyer gets at par what the issuer repays in between.
        repaid = owed - left if owed and left is not None and left < owed else NOTHING
        value: Decimal | Fraction | None
        if repaid and not left:
            value = repaid
        elif price is None:
            value = None
        elif nominal is not None:
            value = unit_value(price, left if repaid else nominal, repaid)
        elif units:
            value = (Fraction(price) + units.detached) * units.ratio + repaid
        else:
            value = Fraction(price) + repaid if repaid else price
        return Mark(day, security, price, value)

    def _outstanding(self, security: Security, day: date) -> Fraction | None:
        """None without a schedule: the security's own figure is today's, and says nothing of that day."""
        if (period := self._periods.get(security.pk)) and period.start <= day < period.end:
            return period.outstanding
        bond = self._bond(security)
        if not (bond and (bond.terms.maturity or bond.terms.table)):
            return None
        if period := next(bond.periods_after(day), None):
            self._periods[security.pk] = period
        return bond.outstanding_on(day)


def _prices_of_month(first: date) -> dict[tuple[date, int], Decimal]:
    prices = Price.objects.filter(date__gte=first, date__lt=add_months(first, 1))
    return {(day, pk): price for day, pk, price in prices.values_list("date", "security", "price")}
