"""An incoming order against the book, in continuous trading and at the last price (Tunis 6.2)."""

from dataclasses import replace
from datetime import datetime
from decimal import Decimal

from matching.book.book import Book
from matching.book.orders import STOPS, Condition, Order, OrderType, Side, Validity
from matching.book.results import Cause
from matching.book.rules import Phase
from matching.book.thresholds import Band


def place(book: Book, order: Order, at: datetime) -> None:
    """Sends an accepted order where it belongs, and lets it and the stops it triggers trade."""
    if order.type in STOPS:
        book.put(order, book.stops[order.side])
        if book.phase is Phase.CONTINUOUS:
            book.trigger_stops(at)
    elif order.validity is Validity.CLOSING and not book.closing_begun:
        book.put(order, book.for_closing)
    else:
        _enter(book, order, at)
    release_stops(book, at)


def release_stops(book: Book, at: datetime) -> None:
    """Triggered stops enter one by one, but sit out trading at the last price (Tunis 5.5.4)."""
    while book.scheduled in (Phase.CONTINUOUS, Phase.ACCUMULATION) and not book.frozen:
        if (order := book.triggered.first()) is None:
            return
        book.take(order)
        _enter(book, order, at)


def _enter(book: Book, order: Order, at: datetime) -> None:
    if book.phase not in (Phase.CONTINUOUS, Phase.AT_LAST):
        book.rest(order)
        return
    band = book.band() if book.phase is Phase.CONTINUOUS else book.static
    if order.type is OrderType.MARKET_TO_LIMIT and (best := book.sides[order.side.opposite].first()):
        order.type, order.price = OrderType.LIMIT, _price(book, order, best)
    whole = order.condition is Condition.FILL_OR_KILL
    least = order.quantity if whole else order.minimum_quantity
    if least and not _can_fill(book, order, least, band):
        book.remove(order, at, Cause.NOT_FILLED_WHOLE if whole else Cause.MINIMUM_NOT_MET)
        return
    order.minimum_quantity = None
    beyond_threshold = _sweep(book, order, band, at)
    if not order.quantity:
        return
    if order.condition is Condition.IMMEDIATE_OR_CANCEL:
        book.remove(order, at, Cause.NOT_IMMEDIATE)
    elif order.validity is Validity.CLOSING:
        book.remove(order, at, Cause.EXPIRED)
    elif beyond_threshold is not None and book.rules.freeze and book.phase is Phase.CONTINUOUS:
        book.freeze(order, beyond_threshold, at)
    else:
        book.rest(order)
        if beyond_threshold is not None:
            book.reserve(beyond_threshold, 0, at)


def _sweep(book: Book, order: Order, band: Band, at: datetime) -> Decimal | None:
    """Trades as far as the order's limit and the band allow. Returns the price that the band refused."""
    opposite, wanted, refused = book.sides[order.side.opposite], order.quantity, None
    while order.quantity and (resting := opposite.first()):
        price = _price(book, order, resting)
        if not (order.accepts(price) and resting.accepts(price)):
            break
        if not band.holds(price):
            refused = price
            break
        quantity = min(order.quantity, resting.shown)
        buy, sell = (order, resting) if order.side is Side.BUY else (resting, order)
        book.trade(buy, sell, quantity, price, at, book.phase)
        book.after_fill(resting, quantity, at)
    if order.quantity < wanted:
        book.dynamic_reference = book.last_price  # 8.5: once the whole order has traded
    return refused


def _price(book: Book, incoming: Order, resting: Order) -> Decimal:
    """The three rules of 6.2.3."""
    if book.phase is Phase.AT_LAST:
        return book.last_price
    if resting.price is not None:
        return resting.price
    # A resting market order must do no better than the limits queued behind it.
    limits = (book.last_price, book.sides[resting.side].best_limit(), incoming.price)
    prices = [price for price in limits if price is not None]
    return max(prices) if resting.side is Side.BUY else min(prices)


def _can_fill(book: Book, order: Order, quantity: int, band: Band) -> bool:
    for resting in book.sides[order.side.opposite]:
        price = _price(book, order, resting)
        if not (order.accepts(price) and resting.accepts(price) and band.holds(price)):
            return False
        quantity -= resting.quantity
        if quantity <= 0:
            return True
    return False


def would_freeze(book: Book, order: Order) -> bool:
    """Whether some of it would meet a price beyond the thresholds."""
    opposite, left = book.sides[order.side.opposite], order.quantity
    if order.type is OrderType.MARKET_TO_LIMIT and (best := opposite.first()):
        order = replace(order, price=_price(book, order, best))
    for resting in opposite:
        price = _price(book, order, resting)
        if left <= 0 or not (order.accepts(price) and resting.accepts(price)):
            break
        if not book.static.holds(price):
            return True
        left -= resting.quantity
    return False
