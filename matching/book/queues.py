"""Orders in order of priority. Adding, removing and finding the best take logarithmic time."""

from collections.abc import Iterator
from decimal import Decimal

from sortedcontainers import SortedList

from matching.book.orders import Order, Side

UNPRICED = Decimal("-Infinity")
Rank = tuple[Decimal, bool, int, Order]


class Queue:
    """One side of a book: unpriced orders first, then by price, origin and time (Tunis 6.2.2).

    An order's price, origin and sequence must not change while it is queued.
    """

    def __init__(self) -> None:
        self._ranks = SortedList()

    def rank(self, order: Order) -> Rank:
        if order.price is None:
            return UNPRICED, not order.is_client, order.sequence, order
        price = -order.price if order.side is Side.BUY else order.price
        return price, not order.is_client, order.sequence, order

    def __len__(self) -> int:
        return len(self._ranks)

    def __iter__(self) -> Iterator[Order]:
        return (rank[-1] for rank in self._ranks)

    def add(self, order: Order) -> None:
        self._ranks.add(self.rank(order))

    def remove(self, order: Order) -> None:
        self._ranks.remove(self.rank(order))

    def first(self) -> Order | None:
        return self._ranks[0][-1] if self._ranks else None

    def best_limit(self) -> Decimal | None:
        priced = next(self._ranks.irange((UNPRICED, 2)), None)
        return None if priced is None else priced[-1].price


class StopQueue(Queue):
    """Stop orders, the nearest to being triggered first."""

    def rank(self, order: Order) -> Rank:
        assert order.stop_price is not None
        return order.stop_price if order.side is Side.BUY else -order.stop_price, False, order.sequence, order


class Waiting(Queue):
    """Orders kept out of sight until a later phase, oldest first."""

    def rank(self, order: Order) -> Rank:
        return UNPRICED, False, order.sequence, order
