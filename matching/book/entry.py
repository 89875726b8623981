"""What a broker may do: enter, change or cancel an order, or cross. Each raises `Rejected` or acts."""

from dataclasses import replace
from decimal import Decimal
from typing import Any

from matching.book.admission import admit, check_prices, check_unconfirmed, last_valid_day
from matching.book.book import Book, Freeze
from matching.book.continuous import place, release_stops
from matching.book.orders import (
    PRICED,
    STOPS,
    Condition,
    Instruction,
    Order,
    OrderType,
    Side,
    Validity,
    order_from,
)
from matching.book.results import Cause, Rejected
from matching.book.rules import Phase

TERMS = (
    "side",
    "type",
    "quantity",
    "price",
    "stop_price",
    "origin",
    "validity",
    "expiry",
    "condition",
    "minimum_quantity",
    "disclosed_quantity",
    "random_disclosure",
)


def enter(book: Book, row: Instruction) -> None:
    if book.phase is Phase.VALIDATION:
        raise Rejected(Cause.MARKET_CLOSED)
    order = _new_order(book, row)
    admit(book, order, book.phase)
    if (order.disclosed_quantity or 0) > order.quantity:
        raise Rejected(Cause.BAD_DISCLOSED_QUANTITY)
    order.expiry = last_valid_day(book, order, book.day.on)
    _check_indicators(book, order, row)
    book.keys_used.add(order.key)
    book.stamp(order, row.at)
    place(book, order, row.at)


def _check_indicators(book: Book, order: Order, row: Instruction) -> None:
    """Tunis before 2023, 5.6.5 and 5.6.6. Both bear only on the moment of entry."""
    if row.confirmed is False:
        check_unconfirmed(book, order)
    if order.condition is Condition.PRE_OPENING:
        order.condition = Condition.NONE


def carry_in(book: Book, row: Instruction) -> Order:
    """Puts back an order of an earlier session. Its row is dated as it was stamped."""
    order = _new_order(book, row)
    admit(book, order, Phase.ACCUMULATION)
    if order.expiry is None:
        order.expiry = last_valid_day(book, order, row.at.date())
    book.keys_used.add(order.key)
    book.stamp(order, row.at)
    if order.type in STOPS:
        book.put(order, book.stops[order.side])
    else:
        book.rest(order)
    return order


def _new_order(book: Book, row: Instruction) -> Order:
    order = order_from(row)
    if order is None:
        raise Rejected(Cause.INCOMPLETE)
    if order.key in book.keys_used:
        raise Rejected(Cause.DUPLICATE_ORDER)
    return order


def _held(book: Book, row: Instruction) -> Order:
    held = book.orders.get((row.broker, row.order_id))
    if held is None:
        raise Rejected(Cause.UNKNOWN_ORDER)
    return held[0]


def cancel(book: Book, row: Instruction) -> None:
    book.remove(_held(book, row), row.at, Cause.CANCELLED)
    release_stops(book, row.at)  # which wait while the security is frozen


def confirm(book: Book, row: Instruction) -> None:
    """Tunis before 2023, 4.3.2.3: the order goes into the book, and the security is reserved."""
    order, price, _ = _freeze_by(book, row)
    book.take(order)
    book.rest(order)
    book.reserve(price, 0, row.at)
    release_stops(book, row.at)


def refute(book: Book, row: Instruction) -> None:
    book.remove(_freeze_by(book, row).order, row.at, Cause.REFUTED)
    release_stops(book, row.at)


def _freeze_by(book: Book, row: Instruction) -> Freeze:
    if not book.rules.freeze:
        raise Rejected(Cause.NOT_IN_RULES)
    if book.frozen is None or book.frozen.order.key != (row.broker, row.order_id):
        raise Rejected(Cause.NOT_FROZEN)
    return book.frozen


def change(book: Book, row: Instruction) -> None:
    """Tunis 5.7, BRVM 2251 to 2253, Algiers 44. A rejected change leaves the order as it was."""
    old = _held(book, row)
    stated = {term: getattr(row, term) for term in TERMS if getattr(row, term) is not None}
    changes = {term: value for term, value in stated.items() if value != getattr(old, term)}
    if not changes:
        return
    new = _changed(book, old, row, changes)
    only_reduced = changes.keys() == {"quantity"} and new.quantity < old.quantity
    if not only_reduced:
        admit(book, new, Phase.ACCUMULATION if book.phase is Phase.VALIDATION else book.phase)
    if "disclosed_quantity" in changes and changes["disclosed_quantity"] > new.quantity:
        raise Rejected(Cause.BAD_DISCLOSED_QUANTITY)
    if changes.keys() & {"validity", "expiry"}:
        new.expiry = row.expiry
        new.expiry = last_valid_day(book, new, book.day.on)
    _check_indicators(book, new, row)
    queue = book.orders[old.key][1]
    book.take(old)
    if _keeps_priority(book, old, new, set(changes)):
        new.shown = min(old.shown, new.quantity, new.disclosed_quantity or new.quantity)
        book.put(new, queue)
    else:
        book.stamp(new, row.at)
        place(book, new, row.at)


def _changed(book: Book, old: Order, row: Instruction, changes: dict[str, Any]) -> Order:
    if any(term in changes for term in book.rules.fixed_terms):
        raise Rejected(Cause.CHANGE_FORBIDDEN)
    new = replace(old, **changes)
    if new.quantity <= 0:
        raise Rejected(Cause.INCOMPLETE)
    if "expiry" in changes and row.validity is None:
        new.validity = Validity.UNTIL_DATE
    if new.validity is not old.validity and Validity.CLOSING in (old.validity, new.validity):
        raise Rejected(Cause.CHANGE_FORBIDDEN)
    if "type" in changes and new.type not in PRICED:
        new.price = row.price
    elif "price" in changes and row.type is None and old.type in (OrderType.MARKET, OrderType.AT_OPENING):
        if "type" in book.rules.fixed_terms:
            raise Rejected(Cause.CHANGE_FORBIDDEN)
        new.type = OrderType.LIMIT
    return new


def _keeps_priority(book: Book, old: Order, new: Order, changed: set[str]) -> bool:
    rules = book.rules
    if new.condition is old.condition:  # as when the change only bore the pre-opening indicator
        changed.discard("condition")
    changed -= rules.terms_keeping_priority
    if rules.reduction_keeps_priority and new.quantity < old.quantity:
        changed.discard("quantity")
    if rules.hidden_changes_keep_priority:
        changed -= _hidden_changes(old, new)
    if rules.deduction_keeps_priority and _is_deduction(book, old, new):
        book.deducted.add(old.key)
        changed.discard("price")
    return not changed


def _hidden_changes(old: Order, new: Order) -> set[str]:
    """Tunis before 2023, 5.7: the terms whose change does not show more of the order at once."""
    if old.disclosed_quantity is None:
        return {"disclosed_quantity"}
    shows_more = (new.disclosed_quantity or 0) > old.disclosed_quantity == old.shown
    return {"quantity"} if shows_more else {"quantity", "disclosed_quantity"}


def _is_deduction(book: Book, old: Order, new: Order) -> bool:
    """BRVM 2224: on the ex-date a broker lowers an older limit, once, by what was detached."""
    detached = book.listing.detached
    if not detached or old.price is None or new.price is None or old.key in book.deducted:
        return False
    return old.stamped.date() < book.day.on and abs(old.price - detached - new.price) < book.tick


def cross(book: Book, row: Instruction) -> None:
    """Tunis 5.5.5: one broker on both sides, strictly inside the best limits."""
    if book.phase is not Phase.CONTINUOUS:
        raise Rejected(Cause.CROSS_NOT_ADMITTED)
    if row.price is None:
        raise Rejected(Cause.INCOMPLETE)
    buy = _new_order(book, replace(row, side=Side.BUY))
    check_prices(book, buy)
    if buy.condition is not Condition.NONE or buy.type is not OrderType.LIMIT:
        raise Rejected(Cause.CONDITION_NOT_ADMITTED)
    if any(_stands_in_the_way(queue.first(), row.price) for queue in book.sides.values()):
        raise Rejected(Cause.CROSS_OUTSIDE_SPREAD)
    if not book.band().holds(row.price):
        raise Rejected(Cause.CROSS_OUTSIDE_THRESHOLDS)
    book.keys_used.add(buy.key)
    book.trade(buy, replace(buy, side=Side.SELL), buy.quantity, row.price, row.at, "cross")
    book.dynamic_reference = row.price
    release_stops(book, row.at)


def _stands_in_the_way(best: Order | None, price: Decimal) -> bool:
    return best is not None and best.accepts(price)
