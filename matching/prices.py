"""The last price of a security."""

from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from fractions import Fraction

from django.db.models import F, QuerySet

from market.events import load_timeline
from market.exchange import CURRENCY
from market.models import CorporateAction, Price, Security
from matching.models import Trade
from rulebook.calendar import ONE_DAY
from rulebook.events import Timeline, Units
from rulebook.money import PRICES
from rulebook.terms import Venue


@dataclass(frozen=True)
class Quotes:
    """The rows among which the last price is sought."""

    prices: QuerySet[Price] = field(default_factory=Price.objects.all)
    trades: QuerySet[Trade] = field(default_factory=Trade.objects.standing)


def last_price(security_id: int, day: date) -> Decimal | None:
    """The latest closing or indicative price, or the last central trade if that is of a later day."""
    quote = _last_quote(security_id, day, Quotes())
    return quote and quote[1]


def _last_quote(security_id: int, day: date, among: Quotes) -> tuple[date, Decimal] | None:
    quoted = among.prices.filter(security_id=security_id, date__lte=day).order_by("-date").first()
    trades = among.trades.filter(security_id=security_id, venue=Venue.CENTRAL, trade_date__lte=day)
    if quoted:
        trades = trades.filter(trade_date__gt=quoted.date)
    last_day = trades.order_by("-trade_date").values_list("trade_date", flat=True).first()
    if last_day is None:
        return (quoted.date, quoted.price) if quoted else None
    return last_day, _last_of(trades.filter(trade_date=last_day))


def _last_of(trades: QuerySet[Trade]) -> Decimal:
    last_time = trades.order_by(F("time").desc(nulls_last=True)).values_list("time", flat=True).first()
    # Compared here, because the databases do not sort text alike.
    return max(trades.filter(time=last_time).values_list("trade_id", "price"))[1]


def session_price(security_id: int, day: date) -> Decimal | None:
    """The price at which it last traded that very day. An indicative price is none."""
    quoted = Price.objects.filter(security_id=security_id, date=day).first()
    if quoted and quoted.is_traded:
        return quoted.price
    trades = Trade.objects.standing().filter(security_id=security_id, venue=Venue.CENTRAL, trade_date=day)
    return _last_of(trades) if trades.exists() else None


def last_price_and_units(
    security_id: int, day: date, timeline: Timeline, through: date = date.max, among: Quotes | None = None
) -> tuple[Decimal, Units] | None:
    """The last price by `day`, under this ISIN or an earlier one, and what its unit is by `through`."""
    earlier = (
        (e.security, min(day, e.ex_date - ONE_DAY)) for e in timeline.forerunners(security_id, through)
    )
    sought = ((security_id, day), *earlier)
    quotes = [(pk, quote) for pk, by in sought if (quote := _last_quote(pk, by, among or Quotes()))]
    if not quotes:
        return None
    pk, (priced_on, price) = max(quotes, key=lambda each: each[1][0])
    return price, timeline.units(pk, priced_on, through)


def reference_price(security: Security, day: date) -> Decimal | None:
    """The last price before the day, adjusted for what has been detached since (Tunis 8.3.1, Algiers 36)."""
    return _adjusted(security, day - ONE_DAY, day)


def adjusted_last_price(security: Security, day: date) -> Decimal | None:
    """The same, but the day's own prices count."""
    return _adjusted(security, day, day)


def _adjusted(security: Security, priced_by: date, day: date) -> Decimal | None:
    last = last_price_and_units(security.pk, priced_by, load_timeline(), day)
    return adjust(last[0], last[1], in_percent=security.in_percent) if last else None


def adjust(price: Decimal, units: Units, *, in_percent: bool) -> Decimal | None:
    """An earlier price as a reference for these units. None if nothing is left of it."""
    if in_percent or (units.ratio == 1 and not units.detached):  # a percent leaves the coupon out already
        return price
    adjusted = as_price(units.reference_price(price))
    return adjusted if adjusted > 0 else None


def as_price(value: Fraction) -> Decimal:
    """Rounded to three decimals, and written with the currency's own where those are enough."""
    rounded = PRICES.round(value)
    return CURRENCY.round(rounded) if CURRENCY.round(rounded) == rounded else rounded


def central_trades(security: Security) -> QuerySet[Trade]:
    return Trade.objects.standing().filter(security=security, venue=Venue.CENTRAL)


def actions_between(security: Security, after: date, through: date) -> QuerySet[CorporateAction]:
    return CorporateAction.objects.filter(security=security, ex_date__gt=after, ex_date__lte=through)


def detached_between(security: Security, after: date, through: date) -> Decimal:
    if security.in_percent:  # such a price leaves the coupon out already
        return Decimal(0)
    detached = actions_between(security, after, through).exclude(kind=CorporateAction.Kind.OTHER)
    return sum((action.value.normalize() for action in detached if action.value), Decimal(0))
