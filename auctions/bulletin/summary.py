"""The session in a few lines, added up from the issue's own tables."""

from collections.abc import Mapping
from typing import Any

from auctions.bulletin.quotations import Line
from market.exchange import CURRENCY
from rulebook.terms import SecurityKind, Venue

TOTAL = "total"


def summary(quotations: list[Line], others: Mapping[Venue, list[Line]]) -> list[Line]:
    """A line for each kind of security quoted, one for each other venue that traded, and the total.

    Blocks count in the statistics (Algiers 30 bis 1 e, BRVM 2629). `others` holds a line for each trade.
    """
    lines = []
    for kind in SecurityKind:
        if quoted := [line for line in quotations if line["kind"] == kind]:
            lines.append(_totals(kind, quoted) | _breadth(quoted))
    lines += [_totals(venue, trades) for venue, trades in others.items() if trades]
    every = [*quotations, *(trade for trades in others.values() for trade in trades)]
    return [*lines, _totals(TOTAL, every) | _breadth(quotations)]


def _totals(segment: str, lines: list[Line]) -> dict[str, Any]:
    traded = [line for line in lines if line["quantity"]]
    return {
        "segment": segment,
        "securities": len({line["isin"] or line["security"] for line in traded}),
        "trades": sum(line.get("trades", 1) for line in traded),
        "quantity": sum(line["quantity"] for line in traded),
        "amount": sum((line["amount"] for line in traded), CURRENCY.zero),
        **dict.fromkeys(("up", "down", "unchanged")),
    }


def _breadth(quoted: list[Line]) -> dict[str, int]:
    moves = [line["close"] - line["reference"] for line in quoted if line["close"] and line["reference"]]
    return {
        "up": sum(move > 0 for move in moves),
        "down": sum(move < 0 for move in moves),
        "unchanged": moves.count(0),
    }
