"""Undoing what a reversed payment had paid, so that it is owed again."""

from collections import defaultdict, deque
from collections.abc import Iterable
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


class Lot(NamedTuple):
    """Money, with the payment that brought it if one did."""

    payment_id: int | None
    amount: Decimal


def unpay(ledger: Ledger, payment: Payment, credit: Account) -> None:
    """`credit` has just lost the payment. Reopens what it paid, taking money as spent in the order it came.

    What other payments paid stays paid. A part that was refunded is left for the caller to take back.
    """
    for target, lots in _applications(credit).items():
        _reopen(
            ledger, target, payment.broker_id, _total(lot for lot in lots if lot.payment_id == payment.pk)
        )


def _applications(credit: Account) -> dict[Target, deque[Lot]]:
    """The money from this account that stands on each debt, oldest debt first."""
    applied: dict[Target, deque[Lot]] = defaultdict(deque)
    unspent: deque[Lot] = deque()
    reversed_ids: set[int | None] = set()
    balance = CURRENCY.zero
    transfers = Transfer.objects.filter(Q(debit=credit) | Q(credit=credit))
    for each in transfers.select_related("debit", "credit", "charge").order_by("id"):
        comes_in = each.credit_id == credit.pk
        charge_id = (each.charge.reverses_id or each.charge_id) if each.charge else None
        book = (each.debit if comes_in else each.credit).book
        target = Target(book, charge_id, None if charge_id else each.case_id, each.repayment_id)
        if each.charge and each.charge.reverses_id:
            back = list(applied.pop(target, ()))
            unspent.extendleft(lot for lot in reversed(back) if lot.payment_id not in reversed_ids)
        elif comes_in and each.movement == Movement.APPLIED:
            # A debt gives back a reversed payment's money first. Any other is the next to be spent.
            lots = sorted(applied[target], key=lambda lot: lot.payment_id not in reversed_ids)
            applied[target] = deque(lots)
            back = _draw(applied[target], each.amount)
            unspent.extendleft(lot for lot in reversed(back) if lot.payment_id not in reversed_ids)
        elif comes_in:
            unspent.append(Lot(each.payment_id if each.movement == Movement.PAYMENT else None, each.amount))
        elif each.movement == Movement.PAYMENT:
            reversed_ids.add(each.payment_id)
            unspent = deque(lot for lot in unspent if lot.payment_id != each.payment_id)
        else:
            _draw(unspent, _total(unspent) - balance)  # what has made good a reversed payment's refund
            spent = _draw(unspent, each.amount)
            if each.movement == Movement.APPLIED:
                applied[target] += spent
        balance += each.amount if comes_in else -each.amount
    return applied


def _total(lots: Iterable[Lot]) -> Decimal:
    return sum((lot.amount for lot in lots), CURRENCY.zero)


def _draw(lots: deque[Lot], amount: Decimal) -> list[Lot]:
    """Takes this much off the front. What the lots do not cover came from no payment."""
    drawn = []
    while amount > 0:
        lot = lots.popleft() if lots else Lot(None, amount)
        if lot.amount > amount:
            lots.appendleft(lot._replace(amount=lot.amount - amount))
        drawn.append(lot._replace(amount=min(lot.amount, amount)))
        amount -= lot.amount
    return drawn


def _reopen(ledger: Ledger, target: Target, broker_id: int, amount: Decimal) -> None:
    if amount <= 0:
        return
    if target.repayment_id:
        _reopen_repayment(ledger, Repayment.objects.get(pk=target.repayment_id), amount)
    elif target.charge_id:
        debt = Debt.objects.select_related("charge__case").get(charge=target.charge_id)
        _reopen_charge(ledger, debt, Book(target.book), amount)
    else:
        call = FundCall.objects.get(case=target.case_id or 0)
        call.paid -= amount
        call.save()
        links = {"case_id": call.case_id, "is_reversal": True}
        ledger.move(Movement.APPLIED, Book.FUND_CALL, Book.FUND_CALL_CREDIT, broker_id, amount, **links)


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
