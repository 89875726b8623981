"""Money received: onto the ledger, then against the oldest debts first."""

from datetime import date
from decimal import Decimal

from django.db.models import F

from clearing.charging import links_of
from clearing.ledger import Ledger, posting
from clearing.models import Account, Book, Charge, Debt, FundCall, Movement, Payment
from market import bulk
from rulebook.terms import ChargeKind

# For each purpose: whose cash the money joins, and which of the broker's accounts is credited.
ROUTES: dict[str, tuple[Book, Book]] = {
    Payment.Purpose.CHARGES: (Book.EXCHANGE_CASH, Book.CHARGES_CREDIT),
    Payment.Purpose.FUND_CALL: (Book.FUND_CASH, Book.FUND_CALL_CREDIT),
    Payment.Purpose.CONTRIBUTION: (Book.FUND_CASH, Book.CONTRIBUTION),
    Payment.Purpose.PROVISION: (Book.FUND_CASH, Book.PROVISION),
    Payment.Purpose.EXCEPTIONAL: (Book.FUND_CASH, Book.EXCEPTIONAL),
}


def count_payments(day: date) -> None:
    received = Payment.objects.filter(counted_on=None, date__lte=day)
    with posting(day) as ledger:
        for payment in sorted(received, key=lambda payment: (payment.date, payment.reference)):
            cash, book = ROUTES[payment.purpose]
            account = ledger.account(book, payment.broker_id)
            ledger.post(
                Movement.PAYMENT, ledger.account(cash), account, payment.amount, payment_id=payment.pk
            )
    received.update(counted_on=day)
    apply_credits(day)


def apply_credits(day: date) -> None:
    """What is left over stays as the broker's credit, and meets its next debt."""
    with posting(day) as ledger:
        _pay_charges(ledger)
        _pay_fund_calls(ledger)


def _pay_charges(ledger: Ledger) -> None:
    credits = {account.broker_id: account for account in ledger.in_credit(Book.CHARGES_CREDIT)}
    owing = Debt.objects.filter(debtor__in=credits, status__in=Debt.OWING)
    paid = []
    for debt in owing.select_related("charge").order_by("charge__number"):
        credit, charge = credits[debt.debtor_id], debt.charge
        if credit.balance >= 0:
            continue
        cash, links = ledger.account(Book.EXCHANGE_CASH), links_of(charge)
        if amount := min(debt.unpaid, -credit.balance):
            debt.unpaid -= amount
            ledger.post(
                Movement.APPLIED, credit, ledger.account(Book.CHARGES, debt.debtor_id), amount, **links
            )
            pay_payee(ledger, Movement.PASSED_ON, charge, _paying_cash(ledger, debt, amount), amount)
        if amount := min(debt.owed_to_fund, -credit.balance):
            debt.owed_to_fund -= amount
            owed = ledger.account(Book.CHARGES_TO_FUND, debt.debtor_id)
            ledger.post(Movement.APPLIED, credit, owed, amount, **links)
            ledger.post(Movement.FUND_REPAID, ledger.account(Book.FUND_CASH), cash, amount, **links)
        paid.append(debt)
    save_debts(paid)


def _paying_cash(ledger: Ledger, debt: Debt, amount: Decimal) -> Account:
    """11.1.6: it is the fund that collects a corporate-action claim and pays it to the buyer."""
    exchange = ledger.account(Book.EXCHANGE_CASH)
    if not (debt.covered and debt.charge.kind == ChargeKind.CORPORATE_ACTION):
        return exchange
    fund = ledger.account(Book.FUND_CASH)
    ledger.post(Movement.CLAIM_COLLECTED, fund, exchange, amount, **links_of(debt.charge))
    return fund


def pay_payee(ledger: Ledger, movement: Movement, charge: Charge, cash: Account, amount: Decimal) -> None:
    payee = ledger.account(Book.RECEIVABLE if charge.payee_id else Book.EXCHANGE_CASH, charge.payee_id)
    if payee is not cash:
        ledger.post(movement, payee, cash, amount, **links_of(charge))


def save_debts(debts: list[Debt]) -> None:
    for debt in debts:
        if debt.unpaid:
            debt.status = Debt.Status.UNPAID if debt.unpaid == debt.charge.amount else Debt.Status.PART_PAID
        else:
            debt.status = Debt.Status.PAID_BY_FUND if debt.owed_to_fund else Debt.Status.PAID
    bulk.update(debts, ["unpaid", "owed_to_fund", "status"])


def _pay_fund_calls(ledger: Ledger) -> None:
    credits = {account.broker_id: account for account in ledger.in_credit(Book.FUND_CALL_CREDIT)}
    unpaid = FundCall.objects.filter(case__defaulter__in=credits, paid__lt=F("amount"))
    calls = list(unpaid.select_related("case").order_by("date", "case__number"))
    for call in calls:
        credit = credits[call.case.defaulter_id]
        amount = min(call.unpaid, -credit.balance)
        call.paid += amount
        owed = ledger.account(Book.FUND_CALL, call.case.defaulter_id)
        ledger.post(Movement.APPLIED, credit, owed, amount, case_id=call.case_id)
    bulk.update(calls, ["paid"])
