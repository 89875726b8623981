"""What one broker has to do, by when, and what follows otherwise. It needs no request, and writes nothing."""

import datetime as dt

from django.utils import timezone

from clearing.dossier import Registry
from market.models import Broker
from matching.schedule import open_day
from portal.to_do import answers, debts, trades
from portal.to_do.items import Consequence, Item, Kind, Risk, ToDo

__all__ = ["Consequence", "Item", "Kind", "Risk", "ToDo", "to_do"]


def to_do(broker: Broker, now: dt.datetime | None = None, registry: Registry | None = None) -> ToDo:
    """As of the business date, worded in the active language. Pass one `registry` for many brokers."""
    registry = registry or Registry()
    found = list(answers.items(broker, now or timezone.now()))
    if today := open_day(registry.calendar):
        found += [*trades.items(broker, registry, today), *debts.items(broker, registry, today)]
    asked = sorted((item for item in found if item.kind != Kind.RECEIVED), key=lambda item: item.rank(today))
    return ToDo(today, tuple(asked), tuple(item for item in found if item.kind == Kind.RECEIVED))
