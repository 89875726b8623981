"""Unsettled central positions, netted per broker, security and settlement date."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from functools import cache

from django.db.models import Max, OuterRef, Subquery, Sum

from clearing.models import Case, Fail
from market.calendar import load_calendar
from market.events import load_timeline
from market.exchange import CURRENCY
from market.intake import LARGEST_AMOUNT
from market.models import Price, Security
from market.presence import any_row
from market.rules import load_rules
from matching.models import Trade, Valuation
from matching.prices import adjust
from matching.schedule import open_day
from rulebook.events import Units
from rulebook.fund import Exposure
from rulebook.money import PRICES
from rulebook.terms import Quote as Quotation
from rulebook.terms import Venue
from rulebook.valuation import unit_value

__all__ = ["PRICES", "NetPosition", "closing_prices", "unsettled"]

Key = tuple[int, int, date]  # broker, security, settlement date
Quote = tuple[date, Decimal]
Exact = Decimal | Fraction
UnitsOf = Callable[[int, date], Units]  # by security and trade date

SIDES = {"buyer": 1, "seller": -1}


@dataclass
class NetPosition:
    """Trades added up in today's units. Quantity, cost and interest are positive for a net buyer."""

    quantity: int = 0
    cost: Decimal = CURRENCY.zero
    accrued: Decimal = CURRENCY.zero
    nominal: Exact | None = None
    last_traded: date = date.min
    traded: int | Fraction = 0
    traded_value: Exact = CURRENCY.zero  # without accrued interest, or what has been detached since
    remainder: Fraction = Fraction(0)  # the part of a unit that a split leaves beside `quantity`
    _interest: Fraction = field(default=Fraction(0), repr=False)
    _at_one: Fraction | int = field(default=0, repr=False)  # what was traded, at a price of 1

    def add(
        self,
        sign: int,
        quantity: int | Fraction,
        amount: Decimal,
        accrued: Exact,
        nominal: Exact | None,
        day: date,
        units: Units | None = None,
    ) -> None:
        """Adds a purchase (1) or a sale (-1) made on `day`. `units` say what its units have become."""
        clean: Exact = amount
        if accrued:
            self._interest += sign * quantity * Fraction(accrued)
            self.accrued = CURRENCY.round(self._interest)
            clean = Fraction(amount) - quantity * Fraction(accrued)
        if units and units.ratio != 1:
            quantity *= units.ratio
        if units and units.detached and nominal is None:
            clean = max(Fraction(clean) - quantity * units.detached, Fraction(0))
        net = self.quantity + sign * quantity + (self.remainder or 0)
        self.quantity = int(net)
        if self.remainder or net != self.quantity:
            self.remainder = Fraction(net - self.quantity)
        self.cost += sign * amount
        self.traded += quantity
        self.traded_value = _sum(self.traded_value, clean)
        self._at_one += quantity if nominal is None else quantity * unit_value(Decimal(1), nominal)
        if (day, nominal or 0) > (self.last_traded, self.nominal or 0):
            self.last_traded, self.nominal = day, nominal

    def restate(self, nominal: Fraction | None, accrued: Fraction) -> None:
        """Takes a bond's nominal and interest per unit as they now are, in place of the trades'."""
        self.nominal, self.accrued = nominal, CURRENCY.round(self.quantity * accrued)

    def priced(self, quote: Quote | None) -> tuple[date | None, Exposure]:
        """With the date of its price. No date: none was as recent as the trades, so their own stands in."""
        priced_on, price = quote if quote and self._takes(quote) else (None, self._own_price())
        return priced_on, Exposure(
            self.quantity, self.cost, self.accrued, price, self.nominal, self.remainder
        )

    def _takes(self, quote: Quote) -> bool:
        """A mistyped price could give a value too large to store, which must not stop the close."""
        unit = quote[1] if self.nominal is None else unit_value(quote[1], self.nominal)
        return quote[0] >= self.last_traded and abs(self.quantity) * unit < LARGEST_AMOUNT

    def _own_price(self) -> Decimal:
        return PRICES.round(Fraction(self.traded_value) / self._at_one if self._at_one else 0)


def _sum(first: Exact, second: Exact) -> Exact:
    """Shares, which are most of a day, stay with the quicker Decimal."""
    if isinstance(first, Decimal) and isinstance(second, Decimal):
        return first + second
    return Fraction(first) + Fraction(second)


def unsettled(
    closed: date, traded_by: date | None = None, broker_id: int | None = None
) -> dict[Key, NetPosition]:
    """Trades due after `closed`, and what is missing in fails, for both their sides.

    They are in the units of `traded_by`, or else of the open day.
    """
    timeline, today = load_timeline(), traded_by or open_day() or closed
    units_of = cache(lambda security_id, trade_date: timeline.units(security_id, trade_date, today))
    found: dict[Key, NetPosition] = defaultdict(NetPosition)
    if any_row(Trade, settlement_date__gt=closed):
        _add_trades(found, units_of, closed, traded_by, broker_id)
    if any_row(Case, ended_on=None):
        _add_fails(found, units_of, broker_id)
    return {
        key: found[key]
        for key in sorted(found)
        if found[key].quantity or found[key].remainder or found[key].cost
    }


def _add_trades(
    found: dict[Key, NetPosition],
    units_of: UnitsOf,
    closed: date,
    traded_by: date | None,
    broker_id: int | None,
) -> None:
    valuations: dict[int, Valuation] = {}
    last_due = Trade.objects.aggregate(last=Max("settlement_date"))["last"] or closed
    if traded_by:
        # When catching up, weeks of later trades may be loaded already.
        last_due = min(last_due, load_calendar().shift(traded_by, load_rules().longest_cycle))
    # Bounded on both sides, and with the trade date left out of it, so that either database reads the
    # index of settlement dates rather than the whole history.
    due = Trade.objects.standing().filter(
        settlement_date__range=(closed + timedelta(days=1), last_due), venue=Venue.CENTRAL
    )
    for side, sign in SIDES.items():
        totals = (
            (due.filter(**{side: broker_id}) if broker_id else due)
            .values_list("settlement_date", "security", side, "trade_date", "accrued", "nominal", "valuation")
            .annotate(Sum("quantity"), Sum("amount"))
        )
        if unread := {row[6] for row in totals} - {None, *valuations}:
            valuations |= Valuation.objects.in_bulk(unread)
        for day, security_id, owner, trade_date, accrued, nominal, exact, quantity, amount in totals:
            if traded_by is None or trade_date <= traded_by:
                if exact:
                    accrued, nominal = valuations[exact].accrued, valuations[exact].nominal
                units = units_of(security_id, trade_date)
                found[owner, units.security, day].add(
                    sign, quantity, amount, accrued, nominal, trade_date, units
                )


def _add_fails(found: dict[Key, NetPosition], units_of: UnitsOf, broker_id: int | None) -> None:
    for fail in Fail.objects.filter(
        case__ended_on=None, case__venue=Venue.CENTRAL, missing__gt=0
    ).select_related("trade__valuation"):
        trade, value = fail.trade, fail.missing_value
        units, terms = (
            units_of(trade.security_id, trade.trade_date),
            (trade.exact_accrued, trade.exact_nominal),
        )
        for owner, sign in ((trade.buyer_id, 1), (trade.seller_id, -1)):
            if broker_id in (None, owner):
                position = found[owner, units.security, trade.settlement_date]
                position.add(sign, fail.missing, value, *terms, trade.trade_date, units)


def closing_prices(day: date) -> dict[int, Quote]:
    """By security id, the latest closing or indicative price by `day`, adjusted for what went ex since.

    A price under an ISIN that has changed serves the new one too, until that has its own.
    """
    latest = Price.objects.filter(security=OuterRef("pk"), date__lte=day).order_by("-date")
    rows = Security.objects.values_list(
        "pk", "quote", Subquery(latest.values("date")[:1]), Subquery(latest.values("price")[:1])
    )
    timeline, through = load_timeline(), min(day, open_day() or day)
    found: dict[int, Quote] = {}
    for pk, quotation, priced_on, price in rows:
        if priced_on:
            units = timeline.units(pk, priced_on, through)
            adjusted = adjust(price, units, in_percent=quotation == Quotation.PERCENT)
            if adjusted and priced_on >= found.get(units.security, (date.min,))[0]:
                found[units.security] = priced_on, adjusted
    return found
