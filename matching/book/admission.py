"""Whether an order's terms are acceptable now. Each check raises `Rejected`."""

from calendar import monthrange
from datetime import date, timedelta

from matching.book.book import Book
from matching.book.continuous import would_freeze
from matching.book.orders import PRICED, STOPS, Condition, Order, OrderType, Validity
from matching.book.results import Cause, Rejected
from matching.book.rules import Phase


def admit(book: Book, order: Order, phase: Phase) -> None:
    admitted = book.rules.admitted.get((phase, order.type))
    if admitted is None:
        raise Rejected(Cause.TYPE_NOT_ADMITTED)
    check_prices(book, order)
    for_closing = order.validity is Validity.CLOSING
    if order.validity not in admitted.validities or (for_closing and book.closing_step is None):
        raise Rejected(Cause.VALIDITY_NOT_ADMITTED)
    conditions = _conditions(order)
    if not conditions <= admitted.conditions or (for_closing and conditions - {"disclosed_quantity"}):
        raise Rejected(Cause.CONDITION_NOT_ADMITTED)
    if order.minimum_quantity is not None and not 0 < order.minimum_quantity <= order.quantity:
        raise Rejected(Cause.BAD_MINIMUM_QUANTITY)
    _check_disclosure(book, order)
    waits = for_closing and not book.closing_begun
    if phase is Phase.AT_LAST and not waits and order.price not in (None, book.last_price):
        raise Rejected(Cause.NOT_AT_LAST_PRICE)
    needs_opposite = phase is Phase.CONTINUOUS and order.type is OrderType.MARKET_TO_LIMIT
    if needs_opposite and not _has_opposite(book, order):
        raise Rejected(Cause.NO_OPPOSITE_ORDER)


def _has_opposite(book: Book, order: Order) -> bool:
    opposite = book.sides[order.side.opposite]
    return opposite.best_limit() is not None if book.rules.market_to_limit_needs_a_limit else bool(opposite)


def check_unconfirmed(book: Book, order: Order) -> None:
    """Tunis before 2023, 5.6.6. Its limits of size are set by notice, and are not checked."""
    if not book.rules.freeze:
        return
    if book.phase is Phase.CONTINUOUS:
        doubtful = order.type not in STOPS and would_freeze(book, order)
    else:
        doubtful = order.price is not None and not book.static.holds(order.price)
    if doubtful:
        raise Rejected(Cause.NOT_CONFIRMED)


def check_prices(book: Book, order: Order) -> None:
    if (order.type in PRICED) != (order.price is not None):
        raise Rejected(Cause.PRICE_AND_TYPE)
    if (order.type in STOPS) != (order.stop_price is not None):
        raise Rejected(Cause.PRICE_AND_TYPE)
    for price in (order.price, order.stop_price):
        if price is not None and (price <= 0 or price % book.tick):
            raise Rejected(Cause.OFF_TICK)


def _conditions(order: Order) -> set[str]:
    conditions: set[str] = set() if order.condition is Condition.NONE else {order.condition}
    if order.minimum_quantity is not None:
        conditions.add("minimum_quantity")
    if order.disclosed_quantity is not None or order.random_disclosure:
        conditions.add("disclosed_quantity")
    return conditions


def _check_disclosure(book: Book, order: Order) -> None:
    if order.disclosed_quantity is None and not order.random_disclosure:
        return
    disclosed, rules = order.disclosed_quantity or 0, book.rules
    immediate = order.condition in (Condition.IMMEDIATE_OR_CANCEL, Condition.FILL_OR_KILL)
    if immediate and not rules.immediate_orders_may_hide:
        raise Rejected(Cause.CONDITION_NOT_ADMITTED)
    if order.random_disclosure and not rules.random_disclosure_percent:
        raise Rejected(Cause.CONDITION_NOT_ADMITTED)
    if disclosed < rules.least_disclosed or 100 * disclosed < rules.least_disclosed_percent * order.quantity:
        raise Rejected(Cause.BAD_DISCLOSED_QUANTITY)


def last_valid_day(book: Book, order: Order, entered: date) -> date | None:
    """None where the rules set no end. `order.expiry` is the date asked for, if any."""
    days = book.rules.longest_validity_days
    latest = None if days is None else entered + timedelta(days)
    if order.validity is Validity.UNTIL_DATE:
        if order.expiry is None or order.expiry < entered or (latest and order.expiry > latest):
            raise Rejected(Cause.BAD_EXPIRY)
        return order.expiry
    if order.expiry is not None:
        raise Rejected(Cause.BAD_EXPIRY)
    if order.validity is Validity.MONTH:
        return entered.replace(day=monthrange(entered.year, entered.month)[1])
    return latest if order.validity is Validity.UNTIL_CANCELLED else entered
