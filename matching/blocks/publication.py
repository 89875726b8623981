"""What the market is told of blocks (9.3.6): as soon as they are made, and never the parties."""

from datetime import timedelta
from typing import Any

from django.db.models import Max, QuerySet

from matching.models import Trade
from rulebook.terms import Venue

PUBLISHED_FOR = timedelta(days=31)
PUBLIC = (
    "trade_date",
    "time",
    "security__isin",
    "security__name",
    "quantity",
    "price",
    "amount",
    "cancelled_on",
)


def published_blocks() -> QuerySet[Any, Any] | list[Any]:
    """Declared here or loaded from the engine. One that was cancelled stays, flagged."""
    latest = Trade.objects.aggregate(latest=Max("settlement_date"))["latest"]
    if latest is None:
        return []
    blocks = Trade.objects.filter(venue=Venue.BLOCK, settlement_date__gte=latest - PUBLISHED_FOR)
    # A mistyped one that had to be reversed was never a block, and neither is its reversal.
    blocks = blocks.filter(rebooking__reversal=None, reversing=None)
    return blocks.order_by("-trade_date", "-id").values(*PUBLIC)
