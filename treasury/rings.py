"""Brokers whose overdue debts run in a ring.

The smallest sum due to one of them goes round, paying that much of each debt at every turn, until one is paid
off. Those turns are all posted at once, or a millime could keep a close running for hours.
"""

from collections.abc import Collection, Mapping
from decimal import Decimal

from clearing.ledger import Ledger, links_of
from clearing.models import Book, Debt, Movement, Repayment
from clearing.payments import passes_through_fund, pay_debt, pay_repayment
from clearing.payouts import save_debts
from treasury.models import House
from treasury.order_book import OrderBook
from treasury.set_off import Owing


def clear_ring(book: OrderBook, ledger: Ledger, debts: Mapping[int, Owing], paid: Collection[int]) -> bool:
    """Clears one ring that money due to a broker in `paid` would reach. Says whether there was one."""
    first = {pk: owing.charges[0] for pk, owing in debts.items() if owing.charges}
    payees = {pk: payee for pk, owed in first.items() if (payee := _payee(owed, debts[pk]))}
    for pk in sorted(paid):
        path = []
        while pk in payees and pk not in path:
            path.append(pk)
            pk = payees[pk]
        if pk in path:
            ring = path[path.index(pk) :]
            amount = min(first[member].unpaid for member in ring)
            for member in ring:
                _pay(book, ledger, member, first[member], amount)
            return True
    return False


def _payee(owed: Debt | Repayment, owing: Owing) -> int | None:
    """The broker to which the exchange would pass on the next millime paid on it."""
    if isinstance(owed, Repayment):
        return owed.payee_id
    if not owed.unpaid or owed in owing.not_due or passes_through_fund(owed):
        return None
    return owed.charge.payee_id


def _pay(book: OrderBook, ledger: Ledger, broker_id: int, owed: Debt | Repayment, amount: Decimal) -> None:
    """Keeps back what the broker before it in the ring pays, and pays its own debt with that."""
    book.new_order(House.EXCHANGE, broker_id).add(book.day, Movement.WITHHELD, -amount)
    ledger.move(Movement.WITHHELD, Book.EXCHANGE_CASH, Book.HELD, broker_id, amount)
    links = links_of(owed.charge) if isinstance(owed, Debt) else {"repayment_id": owed.pk}
    ledger.move(Movement.SET_OFF, Book.HELD, Book.CHARGES_CREDIT, broker_id, amount, **links)
    if isinstance(owed, Debt):
        pay_debt(ledger, owed, amount)
        save_debts([owed])
    else:
        pay_repayment(ledger, owed, amount)
