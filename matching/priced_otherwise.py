"""A bond's trades whose settlement date is closed, and to which today's terms would give another amount."""

from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from django.db.models import QuerySet

from documents.problems import Refused
from market.bonds import Bonds
from market.books import closed_through
from market.exchange import CURRENCY
from market.models import Security
from matching.models import Trade, Valuation
from matching.valuing import valued_today
from rulebook.valuation import unit_value

DAYS_AT_A_TIME = 60
# The search ends with the day on which it has found this many.
ENOUGH_TRADES = 200


@dataclass(frozen=True)
class Difference:
    trade: Trade
    amount: Decimal  # by today's terms

    @property
    def change(self) -> Decimal:
        """Positive if the buyer would pay more."""
        return self.amount - self.trade.amount


@dataclass
class Comparison:
    """Of the trades dated from `first` to `last`. Both are None if there was none to compare."""

    first: date | None = None
    last: date | None = None
    has_earlier: bool = False
    differences: list[Difference] = field(default_factory=list)
    unpriced: list[tuple[date, str]] = field(
        default_factory=list
    )  # days that the terms cannot price, and why


def priced_otherwise(security: Security, before: date = date.max, bonds: Bonds | None = None) -> Comparison:
    """Compares the latest trade dates before that day, newest first. It changes nothing."""
    bonds, found = bonds or Bonds(), Comparison()
    settled = Trade.objects.standing().filter(
        security=security, trade_date__lt=before, settlement_date__lte=closed_through()
    )
    days = settled.order_by("-trade_date").values_list("trade_date", flat=True).distinct()
    for compared, day in enumerate(days[: DAYS_AT_A_TIME + 1]):
        if compared == DAYS_AT_A_TIME or len(found.differences) >= ENOUGH_TRADES:
            found.has_earlier = True
            break
        found.first, found.last = day, found.last or day
        try:
            valuation = valued_today(security, day, bonds)
        except Refused as error:
            found.unpriced.append((day, str(error)))
        else:
            found.differences += _differences(settled.filter(trade_date=day), valuation)
    return found


def _differences(trades: QuerySet[Trade], valuation: Valuation) -> list[Difference]:
    priced = (
        Difference(t, CURRENCY.round(t.quantity * unit_value(t.price, valuation.nominal, valuation.accrued)))
        for t in trades.select_related("buyer", "seller").order_by("id")
    )
    return [each for each in priced if each.change]
