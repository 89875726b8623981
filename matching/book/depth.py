"""The book as brokers are shown it (Tunis, article 10)."""

from collections.abc import Iterable, Iterator
from datetime import datetime
from decimal import Decimal
from itertools import groupby, islice

from matching.book.book import Book
from matching.book.fixing import fixing_price
from matching.book.orders import Order, OrderType, Side
from matching.book.results import Depth, Shown


def record_depth(book: Book, at: datetime, moment: str, *, accumulating: bool) -> None:
    """Records nothing for an empty book, or where the rules publish no depth."""
    rules = book.rules.depth
    if rules is None or not any(book.sides.values()):
        return
    theoretical = _theoretical_price(book) if rules.theoretical_price and accumulating else None
    depth = Depth(at, book.listing.isin, moment, theoretical, [], [])
    for side, orders in book.sides.items():
        depth.by_limit.extend(islice(_by_limit(side, orders, theoretical), rules.limits))
        depth.by_order.extend(
            Shown(side, rank, theoretical if o.type is OrderType.AT_OPENING else o.price, 1, o.shown)
            for rank, o in enumerate(orders, start=1)
        )
    book.results.depths.append(depth)


def _theoretical_price(book: Book) -> Decimal | None:
    buys, sells = book.sides[Side.BUY], book.sides[Side.SELL]
    pressure = book.rules.market_pressure
    fixing = fixing_price(buys, sells, book.dynamic_reference, book.tick, market_pressure=pressure)
    return fixing.price if fixing else None


def _by_limit(side: Side, orders: Iterable[Order], theoretical: Decimal | None) -> Iterator[Shown]:
    """10.2: whatever would trade at the theoretical price is shown at that price."""
    limits = groupby(orders, lambda o: theoretical if theoretical and o.accepts(theoretical) else o.price)
    for rank, (price, at_limit) in enumerate(limits, start=1):
        quantities = [order.shown for order in at_limit]
        yield Shown(side, rank, price, len(quantities), sum(quantities))
