"""Brokers' access to the trading system."""

from datetime import date, time
from typing import NamedTuple

from django.db import connection
from django.db.models import F, Q, QuerySet

from market.models import AccessClosure


class Span(NamedTuple):
    """The part of one day that a protective closure covers. With no `until`, it lasts to the day's end."""

    closure: AccessClosure
    since: time
    until: time | None

    def covers(self, at: time | None) -> bool:
        """A trade with no time may have been made in it."""
        return at is None or (self.since <= at and (self.until is None or at < self.until))


def standing_closures() -> QuerySet[AccessClosure]:
    return AccessClosure.objects.filter(reopened_on=None)


def ordinary_closures() -> QuerySet[AccessClosure]:
    """The standing ones that follow a fail or a departure. Reopening lifts these, and no protective one."""
    return standing_closures().filter(closed_at=None)


def protective_closures() -> QuerySet[AccessClosure]:
    """Standing or lifted, but not withdrawn: one that is withdrawn ends as it starts."""
    withdrawn = Q(reopened_on=F("closed_on"), reopened_at=F("closed_at"))
    return AccessClosure.objects.exclude(closed_at=None).filter(Q(reopened_on=None) | ~withdrawn)


def any_closure_on(day: date) -> bool:
    """Whether one may touch `day` at all. Most days have none, and the ORM costs far more than this query."""
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT 1 FROM market_accessclosure "
            "WHERE reopened_on IS NULL OR reopened_on >= %s OR closed_on = %s LIMIT 1",
            [day, day],
        )
        return cursor.fetchone() is not None


def closures_on(day: date) -> QuerySet[AccessClosure]:
    """Those in force during the whole session of `day`."""
    begun = Q(closed_on__lt=day) | Q(closed_on=day, closed_at=time.min)
    return AccessClosure.objects.filter(Q(reopened_on=None) | Q(reopened_on__gt=day), begun)


def closed_spans(day: date) -> list[Span]:
    """The protective closures that cover only a part of `day`."""
    begins = Q(closed_on=day, closed_at__gt=time.min)
    closures = protective_closures().filter(begins | Q(reopened_on=day, reopened_at__gt=time.min))
    return [
        Span(
            closure,
            closure.start.time() if closure.closed_on == day else time.min,
            closure.reopened_at if closure.reopened_on == day else None,
        )
        for closure in closures.select_related("broker").order_by("pk")
    ]


def closures_at(day: date, at: time | None = None) -> QuerySet[AccessClosure]:
    """Those in force at that time or, with no time, during any part of the day."""
    partly = [span.closure.pk for span in closed_spans(day) if span.covers(at)]
    return closures_on(day) | AccessClosure.objects.filter(pk__in=partly)
