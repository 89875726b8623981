"""Undoing what a reversed payment had paid, so that it is owed again."""

from collections import defaultdict, deque
from decimal import Decimal
from typing import NamedTuple

from django.db.models import Q

from clearing.ledger import Ledger, links_of
from clearing.models import Account, Book, Debt, FundCall, Movement, Payment, Repayment, Transfer
from clearing.payments import book_of, passes_through_fund
from clearing.payouts import save_debts
from market.calendar import load_calendar
from market.exchange import CURRENCY
from market.rules import load_rules


class Target(NamedTuple):
    """A debt that money was applied to: the account that held it, and the row that it is."""

    book: str
    charge_id: int | None
    case_id: int | None
    repayment_id: int | None


def unpay(ledger: Ledger, payment: Payment, credit: Account) -> None:
    """`credit` has just lost the payment. Debts are reopened until it is made good, or none is left.

    First come those that this very payment paid, taking money as spent in the order it came. Then the newest.
    """
    paid_by_it, standing = _applications(credit, payment)
    for target, amount in paid_by_it.items():
        standing[target] -= _reopen(ledger, target, payment.broker_id, min(amount, standing[target]))
    for target in reversed(standing):
        _reopen(ledger, target, payment.broker_id, min(credit.balance, standing[target]))


def _applications(credit: Account, payment: Payment) -> tuple[dict[Target, Decimal], dict[Target, Decimal]]:
    """What this payment paid of each debt, and all that the account has paid of each, oldest first."""
    own: dict[Target, Decimal] = defaultdict(lambda: CURRENCY.zero)
    standing: dict[Target, Decimal] = defaultdict(lambda: CURRENCY.zero)
    unspent: deque[tuple[int | None, Decimal]] = deque()
    transfers = Transfer.objects.filter(Q(debit=credit) | Q(credit=credit))
    transfers = transfers.exclude(movement=Movement.PAYMENT, payment__reversed_on__lt=payment.reversed_on)
    for each in transfers.select_related("debit", "credit").order_by("id"):
        comes_in = each.credit_id == credit.pk
        other = each.debit if comes_in else each.credit
        target = Target(
            other.book, each.charge_id, each.case_id if not each.charge_id else None, each.repayment_id
        )
        if applied := each.movement == Movement.APPLIED:
            standing[target] += -each.amount if comes_in else each.amount
        if comes_in:
            unspent.append((each.payment_id, each.amount))
            continue
        left = each.amount
        while left and unspent:
            source, amount = unspent.popleft()
            if amount > left:
                unspent.appendleft((source, amount - left))
            spent = min(amount, left)
            left -= spent
            if applied and source == payment.pk:
                own[target] += spent
    return own, standing


def _reopen(ledger: Ledger, target: Target, broker_id: int, amount: Decimal) -> Decimal:
    """Returns how much is owed again, which is nothing for a charge that has since been reversed."""
    if amount <= 0:
        return CURRENCY.zero
    if target.repayment_id:
        _reopen_repayment(ledger, Repayment.objects.get(pk=target.repayment_id), amount)
    elif target.charge_id:
        debts = Debt.objects.select_related("charge__case").exclude(status=Debt.Status.REVERSED)
        if not (debt := debts.filter(charge=target.charge_id).first()):
            return CURRENCY.zero
        _reopen_charge(ledger, debt, Book(target.book), amount)
    else:
        call = FundCall.objects.get(case=target.case_id or 0)
        call.paid -= amount
        call.save()
        links = {"case_id": call.case_id, "is_reversal": True}
        ledger.move(Movement.APPLIED, Book.FUND_CALL, Book.FUND_CALL_CREDIT, broker_id, amount, **links)
    return amount


def _reopen_charge(ledger: Ledger, debt: Debt, book: Book, amount: Decimal) -> None:
    charge = debt.charge
    links = {**links_of(charge), "is_reversal": True}
    ledger.move(Movement.APPLIED, book, Book.CHARGES_CREDIT, debt.debtor_id, amount, **links)
    if book == Book.CHARGES_TO_FUND:
        debt.owed_to_fund += amount
        ledger.move(Movement.FUND_REPAID, Book.EXCHANGE_CASH, Book.FUND_CASH, None, amount, **links)
    else:
        debt.unpaid += amount
        owed_back = Book.OWED_BACK
        if passes_through_fund(debt):
            owed_back = Book.OWED_BACK_TO_FUND
            ledger.move(Movement.CLAIM_COLLECTED, Book.EXCHANGE_CASH, Book.FUND_CASH, None, amount, **links)
        if charge.payee_id:
            ledger.move(Movement.PASSED_ON, owed_back, Book.RECEIVABLE, charge.payee_id, amount, **links)
        days = load_rules().on(charge.case.rules_date).charge_due_days
        debt.reopened_on, debt.due_on = ledger.day, load_calendar().shift(ledger.day, days)
        debt.save(update_fields=["reopened_on", "due_on"])
    save_debts([debt])


def _reopen_repayment(ledger: Ledger, repayment: Repayment, amount: Decimal) -> None:
    links = {"repayment_id": repayment.pk, "is_reversal": True}
    ledger.move(
        Movement.APPLIED, book_of(repayment), Book.CHARGES_CREDIT, repayment.broker_id, amount, **links
    )
    if repayment.to_fund:
        ledger.move(Movement.FUND_REPAID, Book.EXCHANGE_CASH, Book.FUND_CASH, None, amount, **links)
    elif repayment.payee_id:
        ledger.move(Movement.PASSED_ON, Book.OWED_BACK, Book.RECEIVABLE, repayment.payee_id, amount, **links)
    repayment.unpaid += amount
    repayment.reopened_on = ledger.day
    repayment.due_on = load_calendar().shift(ledger.day, load_rules().on(ledger.day).charge_due_days)
    repayment.save()
