"""The last price of a security."""

from datetime import date
from decimal import Decimal

from django.db.models import F

from market.models import Price
from matching.models import Trade
from rulebook.terms import Venue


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
