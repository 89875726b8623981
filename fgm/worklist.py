"""What a liquidation has to close out: the securities that the fund holds, and the unsettled positions."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from fractions import Fraction

from django.db.models import F, Q, Sum

from clearing.models import Part
from documents.problems import Refused
from fgm.models import Deal, Holding, Liquidation
from fgm.positions import NetPosition, closing_prices, unsettled
from market.bonds import Bonds
from market.books import closed_through
from market.events import load_timeline
from market.exchange import CURRENCY
from market.models import Security
from matching.schedule import open_day
from rulebook.events import Units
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
        """What names the line in a form: its ISIN, then its settlement date or "held"."""
        return f"{self.security.isin}-{self.settlement_date or 'held'}"

    @property
    def kind(self) -> Deal.Kind:
        """The deal that closes it out: a sale of a long position, or a purchase."""
        return Deal.Kind.SALE if self.exposure.quantity > 0 else Deal.Kind.PURCHASE

    @property
    def size(self) -> int:
        """Its quantity, long or short."""
        return abs(self.exposure.quantity)

    @property
    def value(self) -> Decimal:
        """At its last price, with accrued interest. Negative for a short position."""
        return self.exposure.value_after(Decimal(0), 0, CURRENCY)


def held_positions(
    broker_id: int | None = None, day: date | None = None
) -> dict[tuple[int, int], NetPosition]:
    """By defaulter and security, at what the fund paid for them: now, or at the end of an earlier day."""
    held = Sum("moves__quantity", filter=Q(moves__date__lte=day)) if day else F("held")
    holdings = Holding.objects.annotate(units_held=held).filter(units_held__gt=0)
    holdings = holdings.order_by("broker", "security").select_related("fail__trade__valuation")
    timeline, today = load_timeline(), day or open_day() or date.min
    found: dict[tuple[int, int], NetPosition] = {}
    for holding in holdings.filter(broker=broker_id) if broker_id else holdings:
        trade = holding.fail.trade
        units = timeline.units(trade.security_id, trade.trade_date, today)
        quantity = holding.units_held / (units.ratio if day else holding.ratio)
        amount = CURRENCY.round(Fraction(trade.amount) * quantity / trade.quantity)
        position = found.setdefault((holding.broker_id, units.security), NetPosition())
        position.add(1, quantity, amount, trade.exact_accrued, trade.exact_nominal, trade.trade_date, units)
    # The fund itself collects the coupons and instalments of what it holds.
    bonds, securities = Bonds(), Security.objects.in_bulk({security_id for _pk, security_id in found})
    for (_pk, security_id), position in found.items():
        if bonds.of(security := securities[security_id]):
            with suppress(Refused):  # for want of a rate, the trades' figures stand in
                position.restate(bonds.quoted_nominal(security, today), bonds.accrued(security, today))
    return found


def worklist(liquidation: Liquidation) -> list[Line]:
    """The defaulter's holdings, then its unsettled positions by date, in the open day's units."""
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
    found: dict[tuple[int, date], tuple[int, int]] = {}
    for deal, due, units in _position_deals(liquidation):
        done, largest = found.get((units.security, due), (0, 0))
        size = int((deal.position_size or 0) * units.ratio)
        found[units.security, due] = done + int(deal.quantity * units.ratio), max(largest, size)
    return found


def _position_deals(liquidation: Liquidation) -> Iterator[tuple[Deal, date, Units]]:
    """Each with its position's settlement date, and what its units are on the open day."""
    timeline, today = load_timeline(), open_day() or date.min
    for deal in liquidation.deals.filter(reverses=None, reversal=None).order_by("id"):
        if deal.settlement_date and deal.security_id:
            yield deal, deal.settlement_date, timeline.units(deal.security_id, deal.date, today)


def counted_twice(liquidation: Liquidation) -> list[tuple[Security, date]]:
    """Positions that staff closed out, and that then failed all the same and went down the ladder."""
    parts = Part.objects.filter(
        fail__case__defaulter=liquidation.broker_id,
        fail__case__venue=Venue.CENTRAL,
        posted_on__gte=liquidation.opened_on,
        ending__in=BY_THE_LADDER,
    )
    first_deals: dict[tuple[int, date], date] = {}
    for deal, due, units in _position_deals(liquidation):
        first_deals.setdefault((units.security, due), deal.date)
    timeline, today = load_timeline(), open_day() or date.min
    ended: Counter[tuple[int, date]] = Counter()
    for security, traded, due, day, quantity in parts.values_list(
        "fail__trade__security", "fail__trade__trade_date", "fail__trade__settlement_date", "date", "quantity"
    ):
        units = timeline.units(security, traded, today)
        if day >= first_deals.get((units.security, due), date.max):
            ended[units.security, due] += int(quantity * units.ratio)
    return [
        (Security.objects.get(pk=security), due)
        for (security, due), (done, largest) in sorted(_closed_out(liquidation).items())
        if done + ended[security, due] > largest
    ]
