"""The buy-ins held in a period."""

from typing import Any

from django.db.models import Count, F, Q, QuerySet, Sum

from clearing.models import BuyIn, Step
from reporting.efficiency import layouts
from reporting.efficiency.selection import Selection
from reporting.tables import Table, percentage

# The columns that count only some buy-ins.
COUNTED_IN = {"filled_whole": Q(filled__gte=F("sought")), "filled": Q(filled__gt=0)}


def held(selection: Selection) -> QuerySet[BuyIn]:
    """A buy-in that serves any of the selected cases counts whole."""
    buy_ins = BuyIn.objects.filter(selection.of_securities("security"), held_on__range=selection.days)
    if narrowing := selection.of_cases("case"):
        return buy_ins.filter(pk__in=Step.objects.filter(narrowing, buy_in__in=buy_ins).values("buy_in"))
    return buy_ins


def table(selection: Selection) -> Table:
    """By kind of security and round. A row's key is as in equity.1."""
    sums = {
        "held": Count("pk"),
        "filled_whole": Count("pk", filter=COUNTED_IN["filled_whole"]),
        "all_sought": Sum("sought", default=0),
        "all_filled": Sum("filled", default=0),
    }
    groups = held(selection).values("round", kind=F("security__kind")).annotate(**sums)
    rows = [
        layouts.BUY_INS.row(f"{group['kind']}.{group['round']}", _cells(dict(group)))
        for group in groups.order_by("kind", "round")
    ]
    return layouts.BUY_INS.table(rows, _cells(held(selection).aggregate(**sums)))


def _cells(sums: dict[str, Any]) -> dict[str, Any]:
    sought, filled = sums["all_sought"], sums["all_filled"]
    return sums | {"sought": sought, "filled": filled, "fill_rate": percentage(filled, sought)}
