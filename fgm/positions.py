"""Unsettled central positions, netted per broker, security and settlement date."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction

from django.db.models import Max, OuterRef, Subquery, Sum

from clearing.models import Fail
from market.calendar import load_calendar
from market.exchange import CURRENCY
from market.intake import LARGEST_AMOUNT
from market.models import Price, Security
from market.rules import load_rules
from matching.models import Trade
from rulebook.fund import Exposure
from rulebook.money import PRICE_PLACES, Currency
from rulebook.terms import Venue
from rulebook.valuation import unit_value

Key = tuple[int, int, date]  # broker, security, settlement date
Quote = tuple[date, Decimal]

SIDES = {"buyer": 1, "seller": -1}
PRICES = Currency("", PRICE_PLACES)


@dataclass
class NetPosition:
    quantity: int = 0
    cost: Decimal = CURRENCY.zero
    accrued: Decimal = CURRENCY.zero
    nominal: Decimal | None = None
    last_traded: date = date.min
    traded: int = 0
    traded_value: Decimal = CURRENCY.zero  # without accrued interest

    def add(
        self, sign: int, quantity: int, amount: Decimal, accrued: Decimal, nominal: Decimal | None, day: date
    ) -> None:
        self.quantity += sign * quantity
        self.cost += sign * amount
        self.accrued += sign * quantity * accrued
        self.traded += quantity
        self.traded_value += amount - quantity * accrued
        if (day, nominal or 0) > (self.last_traded, self.nominal or 0):
            self.last_traded, self.nominal = day, nominal

    def priced(self, quote: Quote | None) -> tuple[date | None, Exposure]:
        """With the date of its price. No date: none was as recent as the trades, so their own stands in."""
        priced_on, price = quote if quote and self._takes(quote) else (None, self._own_price())
        return priced_on, Exposure(self.quantity, self.cost, self.accrued, price, self.nominal)

    def _takes(self, quote: Quote) -> bool:
        """A mistyped price could give a value too large to store, which must not stop the close."""
        unit = quote[1] if self.nominal is None else quote[1] * self.nominal / 100
        return quote[0] >= self.last_traded and abs(self.quantity) * unit < LARGEST_AMOUNT

    def _own_price(self) -> Decimal:
        at_one = unit_value(Decimal(1), self.nominal) * self.traded
        return PRICES.round(Fraction(self.traded_value) / at_one if at_one else 0)


def unsettled(
    closed: date, traded_by: date | None = None, broker_id: int | None = None
) -> dict[Key, NetPosition]:
    """Trades due after `closed`, and what is missing in fails, for both their sides."""
    found: dict[Key, NetPosition] = defaultdict(NetPosition)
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
            .values_list("settlement_date", "security", side, "trade_date", "accrued", "nominal")
            .annotate(Sum("quantity"), Sum("amount"))
        )
        for day, security_id, owner, trade_date, accrued, nominal, quantity, amount in totals:
            if traded_by is None or trade_date <= traded_by:
                found[owner, security_id, day].add(sign, quantity, amount, accrued, nominal, trade_date)

    for fail in Fail.objects.filter(
        case__ended_on=None, case__venue=Venue.CENTRAL, missing__gt=0
    ).select_related("trade"):
        trade = fail.trade
        amount = CURRENCY.round(Fraction(trade.amount) * fail.missing / trade.quantity)
        for owner, sign in ((trade.buyer_id, 1), (trade.seller_id, -1)):
            if broker_id in (None, owner):
                position = found[owner, trade.security_id, trade.settlement_date]
                position.add(sign, fail.missing, amount, trade.accrued, trade.nominal, trade.trade_date)
    return {key: found[key] for key in sorted(found) if found[key].quantity or found[key].cost}


def closing_prices(day: date) -> dict[int, Quote]:
    """By security id, the latest closing or indicative price on or before `day`."""
    latest = Price.objects.filter(security=OuterRef("pk"), date__lte=day).order_by("-date")
    rows = Security.objects.values_list(
        "pk", Subquery(latest.values("date")[:1]), Subquery(latest.values("price")[:1])
    )
    return {pk: (priced_on, price) for pk, priced_on, price in rows if priced_on}
