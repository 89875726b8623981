"""What a night's positions turned out to be worth, at the closing prices of the day they were due."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import cache

from market.bonds import Bonds
from market.events import load_timeline
from market.models import ClosedDay, CorporateAction, Price, Security
from rulebook.valuation import unit_value


@dataclass(frozen=True)
class Mark:
    """`value` is that of one unit of the night, without accrued interest. It is None for want of a price."""

    date: date
    security: Security  # under its ISIN of that date
    price: Decimal | None
    value: Decimal | Fraction | None


class Marks:
    """The closing prices that test the nights from `first` on."""

    def __init__(self, first: date) -> None:
        days = ClosedDay.objects.filter(date__gte=first).order_by("date").values_list("date", flat=True)
        self._days = list(days)
        self._places = {day: place for place, day in enumerate(self._days)}
        self._securities = Security.objects.in_bulk()
        actions = list(CorporateAction.objects.filter(ex_date__gt=first))
        self._timeline, self._eventful = load_timeline(actions), {each.security_id for each in actions}
        self._bond = cache(Bonds().of)
        self._prices = cache(_prices_on)
        self._outstanding = cache(self._outstanding_on)

    def of(self, night: date, security_id: int, days: int, nominal: Fraction | None) -> Mark | None:
        """None until the position's `days` have closed. Counting closes follows a holiday declared later."""
        place = self._places[night] + days
        if place >= len(self._days):
            return None
        day, held = self._days[place], self._securities[security_id]
        units = self._timeline.units(security_id, night, day) if security_id in self._eventful else None
        security = self._securities[units.security] if units else held
        price = self._prices(day).get(security.pk)
        left = self._outstanding(held, day) if held.outstanding_nominal else None
        # The buyer gets at par what the issuer repays in between.
        repaid = 0 if left is None else max((nominal or self._outstanding(held, night) or 0) - left, 0)
        value: Decimal | Fraction | None
        if repaid and not left:
            value = Fraction(repaid)
        elif price is None:
            value = None
        elif nominal is not None:
            value = unit_value(price, nominal - repaid) + repaid
        elif units:
            value = (Fraction(price) + units.detached) * units.ratio + repaid
        else:
            value = Fraction(price) + repaid if repaid else price
        return Mark(day, security, price, value)

    def _outstanding_on(self, security: Security, day: date) -> Fraction | None:
        """None without a schedule: the security's own figure is today's, and says nothing of that day."""
        bond = self._bond(security)
        return bond.outstanding_on(day) if bond and (bond.terms.maturity or bond.terms.table) else None


def _prices_on(day: date) -> dict[int, Decimal]:
    return dict(Price.objects.filter(date=day).values_list("security", "price"))
