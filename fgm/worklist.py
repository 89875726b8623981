"""What a liquidation has to close out: the securities that the fund holds, and the unsettled positions."""

from collections import Counter
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from fractions import Fraction

from django.db.models import Max, Sum

from clearing.models import Part
from fgm.models import Deal, Holding, Liquidation
from fgm.positions import NetPosition, closing_prices, unsettled
from market.books import closed_through
from market.exchange import CURRENCY
from market.models import Security
from rulebook.fund import Exposure
from rulebook.terms import Ending, Venue

# Endings in which the ladder, and not the liquidation, disposed of a quantity.
BY_THE_LADDER = (Ending.FUND_PAID, Ending.BOUGHT_IN, Ending.RESCINDED)


@dataclass(frozen=True)
class Line:
    """With no settlement date, securities that the fund holds. `left` is what may still be closed out."""

    security: Security
    settlement_date: date | None
    exposure: Exposure
    priced_on: date | None
    left: int

    @property
    def key(self) -> str:
        return f"{self.security.isin}-{self.settlement_date or 'held'}"

    @property
    def kind(self) -> Deal.Kind:
        return Deal.Kind.SALE if self.exposure.quantity > 0 else Deal.Kind.PURCHASE

    @property
    def size(self) -> int:
        return abs(self.exposure.quantity)

    @property
    def value(self) -> Decimal:
        return self.exposure.value_after(Decimal(0), 0, CURRENCY)


def held_positions(broker_id: int | None = None) -> dict[tuple[int, int], NetPosition]:
    """By defaulter and security, at what the fund paid for them."""
    holdings = Holding.objects.filter(held__gt=0).select_related("fail__trade").order_by("broker", "security")
    found: dict[tuple[int, int], NetPosition] = {}
    for holding in holdings.filter(broker=broker_id) if broker_id else holdings:
        trade = holding.fail.trade
        amount = CURRENCY.round(Fraction(trade.amount) * holding.held / trade.quantity)
        position = found.setdefault((holding.broker_id, holding.security_id), NetPosition())
        position.add(1, holding.held, amount, trade.accrued, trade.nominal, trade.trade_date)
    return found


def worklist(liquidation: Liquidation) -> list[Line]:
    closed, broker_id = closed_through(), liquidation.broker_id
    held, positions = held_positions(broker_id), unsettled(closed, broker_id=broker_id)
    securities = Security.objects.in_bulk({key[1] for key in (*held, *positions)})
    prices, closed_out = closing_prices(date.max), _closed_out(liquidation)

    def line(security_id: int, due: date | None, net: NetPosition) -> Line:
        priced_on, exposure = net.priced(prices.get(security_id))
        return Line(securities[security_id], due, exposure, priced_on, abs(net.quantity))

    lines = [line(security_id, None, net) for (_pk, security_id), net in held.items()]
    for (_pk, security_id, due), net in positions.items():
        whole = line(security_id, due, net)
        # A position shrinks as the depository settles what was closed out, which must not count twice.
        done, largest = closed_out.get((security_id, due), (0, 0))
        lines.append(replace(whole, left=max(min(whole.size, max(whole.size, largest) - done), 0)))
    return sorted(lines, key=lambda each: (each.settlement_date or date.min, each.security.isin))


def _closed_out(liquidation: Liquidation) -> dict[tuple[int, date], tuple[int, int]]:
    """By security and settlement date: the quantity closed out, and the largest that the position was."""
    deals = liquidation.deals.filter(settlement_date__isnull=False, reverses=None, reversal=None)
    totals = deals.values_list("security", "settlement_date").annotate(Sum("quantity"), Max("position_size"))
    return {(security, due): (done, largest) for security, due, done, largest in totals if due}


def counted_twice(liquidation: Liquidation) -> list[tuple[Security, date]]:
    """Positions that staff closed out, and that then failed all the same and went down the ladder."""
    parts = Part.objects.filter(
        fail__case__defaulter=liquidation.broker_id,
        fail__case__venue=Venue.CENTRAL,
        posted_on__gte=liquidation.opened_on,
        ending__in=BY_THE_LADDER,
    )
    first_deals: dict[tuple[int | None, date | None], date] = {}
    for deal in liquidation.deals.filter(reverses=None, reversal=None).order_by("id"):
        first_deals.setdefault((deal.security_id, deal.settlement_date), deal.date)
    ended: Counter[tuple[int, date]] = Counter()
    for security, due, day, quantity in parts.values_list(
        "fail__trade__security", "fail__trade__settlement_date", "date", "quantity"
    ):
        if day >= first_deals.get((security, due), date.max):
            ended[security, due] += quantity
    return [
        (Security.objects.get(pk=security), due)
        for (security, due), (done, largest) in sorted(_closed_out(liquidation).items())
        if done + ended[security, due] > largest
    ]
