"""Contests belong to the portal, which is above this package, so the caller hands them in."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from market.exchange import CURRENCY
from reporting.efficiency import layouts
from reporting.tables import Table


@dataclass(frozen=True)
class Contested:
    """One contest: the id of its case, its charge's amount, and its status at the end of the period."""

    case: int
    amount: Decimal
    outcome: str


def table(contests: Sequence[Contested]) -> Table:
    """By outcome."""
    rows = [
        layouts.CONTESTS.row(outcome, {"outcome": outcome, **_cells(own)})
        for outcome in layouts.OUTCOMES
        if (own := [each for each in contests if each.outcome == outcome])
    ]
    return layouts.CONTESTS.table(rows, _cells(contests))


def _cells(contests: Sequence[Contested]) -> dict[str, Any]:
    return {"contests": len(contests), "amount": sum((each.amount for each in contests), CURRENCY.zero)}
