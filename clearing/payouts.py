"""Paying a charge's payee, and taking that back. Taking back never makes cash: the payee owes it."""

from decimal import Decimal

from django.db.models import Sum

from clearing.ledger import Ledger, links_of
from clearing.models import Account, Book, Charge, Debt, Movement, Repayment
from market import bulk
from market.exchange import CURRENCY

PAYOUTS = (Movement.PASSED_ON, Movement.FUND_PAYOUT)
# By the cash that paid it, where a broker owes back what it should not have had.
OWED_BACK: dict[str, Book] = {Book.EXCHANGE_CASH: Book.OWED_BACK, Book.FUND_CASH: Book.OWED_BACK_TO_FUND}


def pay_payee(ledger: Ledger, movement: Movement, charge: Charge, cash: Account, amount: Decimal) -> None:
    """Posts a payment of the charge to the broker or the exchange that it is owed to."""
    if charge.payee_id:
        pay_broker(ledger, movement, charge.payee_id, cash, amount, **links_of(charge))
    elif cash.book != Book.EXCHANGE_CASH:
        ledger.post(movement, ledger.account(Book.EXCHANGE_CASH), cash, amount, **links_of(charge))


def pay_broker(
    ledger: Ledger, movement: Movement, broker_id: int, cash: Account, amount: Decimal, **links: object
) -> None:
    """What a correction has only just taken back from the broker is not paid a second time."""
    if not amount:
        return
    owed_back = OWED_BACK[cash.book]
    kept = min(amount, not_yet_claimed(ledger, owed_back, broker_id))
    ledger.move(movement, Book.RECEIVABLE, owed_back, broker_id, kept, **links)
    ledger.post(movement, ledger.account(Book.RECEIVABLE, broker_id), cash, amount - kept, **links)


def not_yet_claimed(ledger: Ledger, book: Book, broker_id: int) -> Decimal:
    """What a broker owes back on this account beyond the repayments that it has been told of."""
    if not (owed := ledger.owes(book, broker_id)):
        return CURRENCY.zero
    claimed = Repayment.objects.filter(broker=broker_id, to_fund=book == Book.OWED_BACK_TO_FUND, unpaid__gt=0)
    return max(owed - (claimed.aggregate(total=Sum("unpaid"))["total"] or 0), CURRENCY.zero)


def pay_from_fund(ledger: Ledger, debt: Debt, amount: Decimal) -> None:
    """The fund pays this much of a charge, and becomes the debtor's creditor. The caller saves the debt."""
    debt.unpaid -= amount
    debt.owed_to_fund += amount
    links = links_of(debt.charge)
    ledger.move(Movement.SUBSTITUTION, Book.CHARGES_TO_FUND, Book.CHARGES, debt.debtor_id, amount, **links)
    pay_payee(ledger, Movement.FUND_PAYOUT, debt.charge, ledger.account(Book.FUND_CASH), amount)


def save_debts(debts: list[Debt]) -> None:
    """Stores what is left of each, with the status that follows from it."""
    for debt in debts:
        if debt.unpaid:
            debt.status = Debt.Status.UNPAID if debt.unpaid == debt.charge.amount else Debt.Status.PART_PAID
        else:
            debt.status = Debt.Status.PAID_BY_FUND if debt.owed_to_fund else Debt.Status.PAID
    bulk.update(debts, ["unpaid", "owed_to_fund", "status"])
