"""Holding a fixing: its price, its refusals, its trades and what becomes of unpriced orders."""

from datetime import datetime
from decimal import Decimal
from functools import partial
from itertools import takewhile

from matching.book.allocation import Allocation, allocate, pairs
from matching.book.book import Book
from matching.book.continuous import release_stops
from matching.book.fixing import fixing_price
from matching.book.orders import Condition, Order, OrderType, Side, Validity
from matching.book.results import Cause
from matching.book.rules import Phase


def hold_fixing(book: Book, at: datetime, *, reopening: bool = False) -> None:
    """`book.scheduled` is already the phase that follows."""
    rules = book.rules
    price_of = partial(
        fixing_price, reference=book.dynamic_reference, tick=book.tick, market_pressure=rules.market_pressure
    )
    allocation = allocate(
        book.sides[Side.BUY],
        book.sides[Side.SELL],
        price_of,
        with_reduction=rules.least_served_percent is not None,
        simultaneous=book.day.by_box,
    )
    band = book.band(widened=True)
    if rules.market_orders_must_fill and _market_orders_exceed_the_other_side(book):
        book.note(at, Cause.MARKET_ORDERS_UNSERVED)
    elif allocation is None:
        book.note(at, Cause.NO_MATCH)
        _open(book, at, None, set())
    elif not band.holds(price := allocation.fixing.price):
        if reopening and band.nearest(price) != book.static.nearest(price):
            book.dynamic_reference = band.nearest(price)  # Tunis 8.5.1.1
        book.reserve(price, allocation.fixing.volume, at)
    elif _leaves_market_orders(book, allocation):
        book.await_fixing(at)
        book.indicative = None
        book.note(at, Cause.MARKET_ORDERS_LEFT, price, allocation.fixing.volume)
    elif refusal := _refusal(book, allocation):
        book.note(at, refusal, price, allocation.fixing.volume, allocation.served_percent)
    else:
        _execute(book, allocation, at)


def _unpriced(book: Book, side: Side) -> list[Order]:
    return list(takewhile(lambda order: order.price is None, book.sides[side]))


def _market_orders_exceed_the_other_side(book: Book) -> bool:
    return any(
        sum(order.quantity for order in _unpriced(book, side))
        > sum(order.quantity for order in book.sides[side.opposite])
        for side in Side
    )


def _leaves_market_orders(book: Book, allocation: Allocation) -> bool:
    """Tunis before 2023, 5.5.4."""
    return book.scheduled in book.group.market_orders_fill_before and any(
        sum(order.quantity for order in _unpriced(book, side) if order.type is OrderType.MARKET)
        > allocation.fixing.volume
        for side in Side
    )


def _refusal(book: Book, allocation: Allocation) -> Cause | None:
    listing, rules = book.listing, book.rules
    served, least_served = allocation.served_percent, rules.least_served_percent
    if served is not None and least_served is not None and served < least_served:
        return Cause.REDUCTION_TOO_DEEP
    if served is not None and not book.may_reduce:
        return Cause.REDUCTION_NOT_DECIDED
    least = listing.least_volume
    if least is None:
        least = rules.least_equity_volume if listing.is_equity else 0
    if allocation.fixing.price != book.last_price and allocation.fixing.volume < least:
        return Cause.VOLUME_TOO_SMALL
    return None


def _execute(book: Book, allocation: Allocation, at: datetime) -> None:
    price, volume = allocation.fixing
    is_opening_price = not book.volume
    for buy, sell, quantity in pairs(allocation):
        book.trade(buy, sell, quantity, price, at, "fixing")
    served = dict(allocation.buys + allocation.sells)
    for order, quantity in served.items():
        book.after_fill(order, quantity, at)
    book.dynamic_reference = price
    cause = Cause.PRICED if allocation.served_percent is None else Cause.PRICED_WITH_REDUCTION
    book.note(at, cause, price, volume, allocation.served_percent)
    if is_opening_price and book.thresholds_at_first_step and not book.closing_done:
        book.move_thresholds(at, price, book.percent)
    _open(book, at, price, set(served))


def _open(book: Book, at: datetime, price: Decimal | None, served: set[Order]) -> None:
    book.reserved, book.reopenings, book.indicative = False, [], None
    kill_remainders(book, at)
    _settle_unpriced_orders(book, at, price, served)
    if book.closing_done:
        for order in book.by_age():
            if order.validity is Validity.CLOSING:
                book.remove(order, at, Cause.EXPIRED)
    release_stops(book, at)


def kill_remainders(book: Book, at: datetime) -> None:
    """Tunis before 2023, 5.6.4: an order to fill and kill that was entered for a fixing ends with it."""
    for order in [*book.sides[Side.BUY], *book.sides[Side.SELL]]:
        if order.condition is Condition.IMMEDIATE_OR_CANCEL:
            book.remove(order, at, Cause.NOT_IMMEDIATE)


def _settle_unpriced_orders(book: Book, at: datetime, price: Decimal | None, served: set[Order]) -> None:
    """Tunis 5.5.2 and BRVM 2222. An order that takes the fixing price keeps its place in time."""
    trading_follows = book.scheduled in (Phase.CONTINUOUS, Phase.AT_LAST)
    for order in _unpriced(book, Side.BUY) + _unpriced(book, Side.SELL):
        if order.type is OrderType.MARKET_TO_LIMIT:
            takes_price = trading_follows or order in served
        elif order.type is OrderType.AT_OPENING:  # Tunis before 2023, 6.1.2
            waits = price is None or (book.rules.opening_orders_wait and order not in served)
            takes_price = book.group.is_continuous or not waits
        else:
            takes_price = book.rules.market_orders_take_fixing_price
        if takes_price and price is not None:
            book.take(order)
            order.type, order.price = OrderType.LIMIT, price
            book.rest(order)
        elif takes_price and order.type is not OrderType.MARKET:
            book.remove(order, at, Cause.NO_FIXING_PRICE)
        elif trading_follows and order.type is OrderType.AT_OPENING:  # it waits for the next session
            book.take(order)
            book.put(order, book.set_aside)
