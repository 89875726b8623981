"""Where a day's recorded trades differ from those that its orders give."""

from collections import Counter
from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from matching.book.results import Execution
from matching.models import Trade
from rulebook.terms import Venue

Key = tuple[str, str, str, Decimal]


class Difference(NamedTuple):
    isin: str
    buyer: str
    seller: str
    price: Decimal
    replayed: int
    recorded: int
    recorded_trades: str


def differences(day: date, executions: Iterable[Execution]) -> list[Difference]:
    """By quantity for each security, buyer, seller and price: ids and splits are the engine's own affair."""
    replayed: Counter[Key] = Counter()
    for each in executions:
        replayed[each.isin, each.buy.broker, each.sell.broker, each.price] += each.quantity
    recorded: Counter[Key] = Counter()
    ids: dict[Key, list[str]] = {}
    trades = Trade.objects.standing().filter(trade_date=day, venue=Venue.CENTRAL)
    for isin, buyer, seller, price, quantity, trade_id in trades.values_list(
        "security__isin", "buyer__code", "seller__code", "price", "quantity", "trade_id"
    ).iterator():
        recorded[isin, buyer, seller, price] += quantity
        ids.setdefault((isin, buyer, seller, price), []).append(trade_id)
    return [
        Difference(*key, replayed[key], recorded[key], " ".join(sorted(ids.get(key, ()))))
        for key in sorted(replayed.keys() | recorded.keys())
        if replayed[key] != recorded[key]
    ]
