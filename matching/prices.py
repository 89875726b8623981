"""The last price of a security."""

from datetime import date
from decimal import Decimal

from django.db.models import F, Max, QuerySet

from market.models import CorporateAction, Price, Security
from matching.models import Trade
from rulebook.calendar import ONE_DAY
from rulebook.terms import Quote, Venue


def last_price(security_id: int, day: date) -> Decimal | None:
    """The latest closing or indicative price, or the last central trade if that is of a later day."""
    quoted = Price.objects.filter(security_id=security_id, date__lte=day).order_by("-date").first()
    trades = Trade.objects.standing().filter(
        security_id=security_id, venue=Venue.CENTRAL, trade_date__lte=day
    )
    if quoted:
        trades = trades.filter(trade_date__gt=quoted.date)
    last_day = trades.order_by("-trade_date").values_list("trade_date", flat=True).first()
    if last_day is None:
        return quoted.price if quoted else None
    that_day = trades.filter(trade_date=last_day)
    last_time = that_day.order_by(F("time").desc(nulls_last=True)).values_list("time", flat=True).first()
    # Compared here, because the databases do not sort text alike.
    return max(that_day.filter(time=last_time).values_list("trade_id", "price"))[1]


def session_price(security_id: int, day: date) -> Decimal | None:
    """The last price, provided that it is of that very day."""
    traded = Trade.objects.standing().filter(security_id=security_id, venue=Venue.CENTRAL, trade_date=day)
    priced = traded.exists() or Price.objects.filter(security_id=security_id, date=day).exists()
    return last_price(security_id, day) if priced else None


def reference_price(security: Security, day: date) -> Decimal | None:
    """The last price before the day, less what has been detached since (Tunis 8.3.1, Algiers 36)."""
    last = last_price(security.pk, day - ONE_DAY)
    if last is None:
        return None
    quoted = Price.objects.filter(security=security, date__lt=day).aggregate(day=Max("date"))["day"]
    traded = central_trades(security).filter(trade_date__lt=day).aggregate(day=Max("trade_date"))["day"]
    reference = last - detached_between(security, max(filter(None, (quoted, traded))), day)
    return reference if reference > 0 else None


def central_trades(security: Security) -> QuerySet[Trade]:
    return Trade.objects.standing().filter(security=security, venue=Venue.CENTRAL)


def actions_between(security: Security, after: date, through: date) -> QuerySet[CorporateAction]:
    return CorporateAction.objects.filter(security=security, ex_date__gt=after, ex_date__lte=through)


def detached_between(security: Security, after: date, through: date) -> Decimal:
    if security.quote == Quote.PERCENT:  # such a price leaves the coupon out already
        return Decimal(0)
    detached = actions_between(security, after, through).exclude(kind=CorporateAction.Kind.OTHER)
    return sum((action.value.normalize() for action in detached), Decimal(0))
