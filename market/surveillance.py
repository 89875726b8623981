"""Reading suspensions and the exchange's notices. matching.surveillance writes them."""

from datetime import date, time

from django.db.models import Max, Q, QuerySet

from market.exchange import EXCHANGE
from market.models import ClosedDay, MarketNotice, Security, Suspension
from rulebook.surveillance import surveillance_of

SURVEILLANCE_RULES = surveillance_of(EXCHANGE.code)


def standing_suspensions() -> QuerySet[Suspension]:
    """Past, present and to come: all but those withdrawn as entered by mistake."""
    rows = Suspension.objects.filter(withdrawn_on=None)
    return rows.select_related("security").order_by("starts_on", "starts_at", "pk")


def suspensions_between(first: date, last: date) -> QuerySet[Suspension]:
    """Those that cover any part of these days."""
    return standing_suspensions().filter(_not_over(first, time.min), starts_on__lte=last)


def suspensions_on(day: date) -> QuerySet[Suspension]:
    """Those that cover any part of the day. One that ends as the day opens is not among them."""
    return suspensions_between(day, day)


def suspension_at(security: Security | int, day: date, at: time | None = None) -> Suspension | None:
    """The one in force at that time or, with no time, the first that covers any part of the day."""
    rows = suspensions_on(day).filter(security=security)
    if at is not None:
        rows = rows.filter(Q(starts_on__lt=day) | Q(starts_at__lte=at), _not_over(day, at))
    return rows.first()


def resumptions_on(day: date) -> QuerySet[Suspension]:
    """Those that end that day, at its opening or later."""
    return standing_suspensions().filter(ends_on=day)


def _not_over(day: date, at: time) -> Q:
    return Q(ends_on=None) | Q(ends_on__gt=day) | Q(ends_on=day, ends_at__gt=at)


def notices_of(day: date) -> QuerySet[MarketNotice]:
    """What the day's bulletin carries: every notice since the close before. A closed day's never change."""
    before = ClosedDay.objects.filter(date__lt=day).aggregate(last=Max("date"))["last"] or date.min
    notices = MarketNotice.objects.filter(published_on__gt=before, published_on__lte=day)
    return notices.select_related("security", "replaces").order_by("number")
