"""The price of a fixing (Tunis 6.1.1, BRVM 2321 and 2323, Algiers 32)."""

from collections import Counter
from collections.abc import Iterable, Iterator
from decimal import ROUND_HALF_UP, Decimal
from typing import NamedTuple

from matching.book.orders import Order
from matching.book.thresholds import INFINITY, Band, to_tick


class Fixing(NamedTuple):
    price: Decimal
    volume: int


class Stretch(NamedTuple):
    """Neighbouring ticks at which the same orders would trade."""

    low: Decimal
    high: Decimal
    volume: int
    surplus: int  # demand less supply


def fixing_price(
    buys: Iterable[Order], sells: Iterable[Order], reference: Decimal, tick: Decimal, *, market_pressure: bool
) -> Fixing | None:
    """The best of all prices on the tick: by volume, surplus, market pressure, then reference price."""
    bids, offers = _by_limit(buys), _by_limit(sells)
    limits = sorted(limit for limit in bids.keys() | offers.keys() if limit is not None)
    stretches = list(_stretches(limits, bids, offers, tick))
    best = max((stretch.volume, -abs(stretch.surplus)) for stretch in stretches)
    if best[0] == 0:
        return None
    tied = [stretch for stretch in stretches if (stretch.volume, -abs(stretch.surplus)) == best]
    low, high = tied[0].low, tied[-1].high
    if market_pressure:
        # A surplus of market orders pushes without end, and then only the reference price can decide.
        pushed_up = [stretch.high for stretch in tied if stretch.surplus > 0]
        pushed_down = [stretch.low for stretch in tied if stretch.surplus < 0]
        if pushed_up and pushed_up[-1] != INFINITY:
            low = pushed_up[-1]
        if pushed_down and limits and pushed_down[0] >= limits[0]:
            high = pushed_down[0]
    return Fixing(Band(low, high).nearest(to_tick(reference, tick, ROUND_HALF_UP)), best[0])


def _by_limit(orders: Iterable[Order]) -> Counter[Decimal | None]:
    quantities: Counter[Decimal | None] = Counter()
    for order in orders:
        quantities[order.price] += order.quantity
    return quantities


def _stretches(
    limits: list[Decimal], bids: Counter[Decimal | None], offers: Counter[Decimal | None], tick: Decimal
) -> Iterator[Stretch]:
    demand, supply, low = bids.total(), offers[None], tick
    for limit in limits:
        if low < limit:
            yield Stretch(low, limit - tick, min(demand, supply), demand - supply)
        supply += offers[limit]
        yield Stretch(limit, limit, min(demand, supply), demand - supply)
        demand -= bids[limit]
        low = limit + tick
    yield Stretch(low, INFINITY, min(demand, supply), demand - supply)
