"""Who is served at a fixing price (Tunis 6.1.2, BRVM 2420 to 2431)."""

from collections.abc import Callable, Iterable, Iterator
from decimal import ROUND_FLOOR, Decimal
from itertools import groupby
from typing import NamedTuple

from matching.book.fixing import Fixing
from matching.book.orders import Condition, Order, OrderType

Shares = list[tuple[Order, int]]


class Allocation(NamedTuple):
    fixing: Fixing
    buys: Shares
    sells: Shares
    served_percent: Decimal | None  # set when the price comes with a reduction


class Served(NamedTuple):
    shares: Shares
    passed_over: list[Order]  # all-or-none orders that did not fit, where that leaves volume unserved
    percent: Decimal | None


def allocate(
    buys: Iterable[Order],
    sells: Iterable[Order],
    price_of: Callable[[list[Order], list[Order]], Fixing | None],
    *,
    with_reduction: bool,
    simultaneous: bool = False,
) -> Allocation | None:
    """Prices and shares out two queues, which are in order of priority and are left unchanged.

    All-or-none orders count towards the price (BRVM 2320). If the volume at that price cannot be
    reached without splitting one, the largest of those passed over is set aside and the price sought again.
    Orders that are `simultaneous` share in proportion wherever time would have ranked them (BRVM II-D 8).
    """
    bids, offers = list(buys), list(sells)
    while fixing := price_of(bids, offers):
        bought, sold = (_serve(side, fixing, with_reduction, simultaneous) for side in (bids, offers))
        passed_over = bought.passed_over + sold.passed_over
        if not passed_over:
            percent = sold.percent if bought.percent is None else bought.percent
            return Allocation(fixing, bought.shares, sold.shares, percent)
        largest = max(passed_over, key=lambda order: (order.quantity, order.sequence))
        (bids if bought.passed_over else offers).remove(largest)
    return None


def _serve(queue: list[Order], fixing: Fixing, with_reduction: bool, simultaneous: bool) -> Served:
    willing = [order for order in queue if order.accepts(fixing.price)]
    regular = [order for order in willing if order.condition is not Condition.ALL_OR_NONE]
    better = sum(order.quantity for order in regular if order.price != fixing.price)
    if with_reduction and better > fixing.volume:
        percent = Decimal(100 * fixing.volume) / sum(order.quantity for order in regular)
        return Served(_reduced(regular, fixing.volume), [], percent.quantize(Decimal("0.01"), ROUND_FLOOR))
    # Tunis before 2023, 6.1.2: orders at the opening price come after better limits, and before that limit.
    regular.sort(key=lambda order: (order.price == fixing.price, order.type is OrderType.AT_OPENING))
    shares, passed_over, left = Shares(), [], fixing.volume
    for _, peers in groupby(regular, lambda o: (o.price, o.is_client) if simultaneous else o):
        if left:
            equals = list(peers)
            volume = min(left, sum(order.quantity for order in equals))
            shares += _pro_rata(equals, volume)
            left -= volume
    for order in willing:  # BRVM 2422: only after every regular order
        if order.condition is Condition.ALL_OR_NONE:
            if order.quantity <= left:
                shares.append((order, order.quantity))
                left -= order.quantity
            else:
                passed_over.append(order)
    return Served(shares, passed_over if left else [], None)


def _reduced(orders: list[Order], volume: int) -> Shares:
    clients = [order for order in orders if order.is_client]
    others = [order for order in orders if not order.is_client]
    for_clients = min(volume, sum(order.quantity for order in clients))
    return _pro_rata(clients, for_clients) + _pro_rata(others, volume - for_clients)


def _pro_rata(orders: list[Order], volume: int) -> Shares:
    """Rounded down; the units left over go to the largest remainders, then by priority."""
    total = sum(order.quantity for order in orders)
    rounded_down = {order: order.quantity * volume // total for order in orders}
    by_remainder = sorted(orders, key=lambda order: -(order.quantity * volume % total))
    for order in by_remainder[: volume - sum(rounded_down.values())]:
        rounded_down[order] += 1
    return [(order, quantity) for order, quantity in rounded_down.items() if quantity]


def pairs(allocation: Allocation) -> Iterator[tuple[Order, Order, int]]:
    """Each buyer against each seller in turn, both in the order served."""
    sells = iter(allocation.sells)
    on_offer = 0
    for buy, wanted in allocation.buys:
        while wanted:
            if not on_offer:
                sell, on_offer = next(sells)
            quantity = min(wanted, on_offer)
            yield buy, sell, quantity
            wanted -= quantity
            on_offer -= quantity
