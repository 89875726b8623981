"""The treasury's stage of the close. It needs no bank account, and it refuses nothing."""

from datetime import date

from clearing.ledger import Ledger, posting
from fgm.night import catch_up
from market.books import closed_through
from market.exchange import EXCHANGE
from market.models import Broker
from market.presence import any_row
from treasury.models import PaymentOrder
from treasury.models.houses import HELD
from treasury.order_book import OrderBook
from treasury.orders import leave_to_old_system
from treasury.repayments import claim_back
from treasury.rings import clear_ring
from treasury.set_off import Owing, debts_of, release, set_off


def order_payouts(day: date, closing: bool = False, *, leaving: int | None = None) -> None:
    """Makes orders of what the ledger has paid out, less what was taken back or is set off.

    It can be repeated, and the books must be locked. Only a close orders again what was cancelled or held.
    `leaving` is the id of a broker whose every debt is to be set off, due or not.
    """
    if not EXCHANGE.has_charges:
        return
    book, closed = OrderBook(day), day if closing else closed_through()
    book.read_ledger()
    if book.taken_back:
        with posting(day) as ledger:
            claim_back(book, ledger)
    # A debt that is set off is passed on to its payee, who may owe something in turn.
    while _set_off_once(book, closed, leaving, releasing=closing):
        catch_up(day)
        book.read_ledger()
        if _clear_ring(book, closed, leaving):
            book.read_ledger()
    book.read_ledger()
    book.save()
    if any_row(PaymentOrder, status=PaymentOrder.Status.PROPOSED):
        leave_to_old_system()


def _set_off_once(book: OrderBook, closed: date, leaving: int | None, *, releasing: bool) -> bool:
    with posting(book.day) as ledger:
        if not (concerned := book.payees() | _with_money_held(ledger)) and not leaving:
            return False
        debts = debts_of(ledger, concerned, closed, leaving)
        paid = [set_off(book, ledger, pk, owing) for pk, owing in sorted(debts.items())]
        if any(paid):
            return True
        for pk in sorted(_with_money_held(ledger)):
            if releasing or pk == leaving:
                release(ledger, pk, debts.get(pk, Owing()).only_held)
    return False


def _clear_ring(book: OrderBook, closed: date, leaving: int | None) -> bool:
    with posting(book.day) as ledger:
        debts = debts_of(ledger, list(Broker.objects.values_list("pk", flat=True)), closed, leaving)
        return clear_ring(book, ledger, debts, [pk for pk in book.payees() if any(book.unsent(pk))])


def _with_money_held(ledger: Ledger) -> set[int]:
    return {
        account.broker_id for book in HELD.values() for account in ledger.in_credit(book) if account.broker_id
    }
