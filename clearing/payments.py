"""Money received: onto the ledger, then against the oldest debts first."""

from datetime import date
from decimal import Decimal

from django.db.models import F

from clearing.ledger import Ledger, links_of, posting
from clearing.models import Account, Book, Debt, FundCall, Movement, Payment, Repayment
from clearing.payouts import pay_broker, pay_payee, save_debts
from market import bulk
from market.presence import any_row
from rulebook.terms import ChargeKind

__all__ = ["ROUTES", "apply_credits", "count_payments", "pay_payee", "save_debts"]

# For each purpose: whose cash the money joins, and which of the broker's accounts is credited.
ROUTES: dict[str, tuple[Book, Book]] = {
    Payment.Purpose.CHARGES: (Book.EXCHANGE_CASH, Book.CHARGES_CREDIT),
    Payment.Purpose.FUND_CALL: (Book.FUND_CASH, Book.FUND_CALL_CREDIT),
    Payment.Purpose.CONTRIBUTION: (Book.FUND_CASH, Book.CONTRIBUTION),
    Payment.Purpose.PROVISION: (Book.FUND_CASH, Book.PROVISION),
    Payment.Purpose.EXCEPTIONAL: (Book.FUND_CASH, Book.EXCEPTIONAL),
}


def count_payments(day: date) -> None:
    """Posts the payments dated up to this day that no close has counted, and applies them to debts."""
    if any_row(Payment, counted_on=None, date__lte=day):
        _post_payments(day)
    apply_credits(day)


def _post_payments(day: date) -> None:
    received = Payment.objects.filter(counted_on=None, date__lte=day)
    with posting(day) as ledger:
        for payment in sorted(received, key=lambda each: (each.date, each.reference, each.broker_id)):
            cash, book = ROUTES[payment.purpose]
            account = ledger.account(book, payment.broker_id)
            ledger.post(
                Movement.PAYMENT, ledger.account(cash), account, payment.amount, payment_id=payment.pk
            )
    received.update(counted_on=day)


def apply_credits(day: date) -> None:
    """Pays each broker's debts from its credit, oldest first. What is left over meets its next debt."""
    credit_books = (Book.CHARGES_CREDIT, Book.FUND_CALL_CREDIT)
    if not any(any_row(Account, book=book, balance__lt=0) for book in credit_books):
        return
    with posting(day) as ledger:
        _pay_charges(ledger)
        _pay_fund_calls(ledger)


def oldest_first(owed: Debt | Repayment) -> tuple[date, bool, int]:
    """The order in which money sent for charges is applied. On one day, charges come before repayments."""
    if isinstance(owed, Repayment):
        return owed.date, True, owed.number
    return owed.charge.date, False, owed.charge.number


def _pay_charges(ledger: Ledger) -> None:
    credits = {account.broker_id: account for account in ledger.in_credit(Book.CHARGES_CREDIT)}
    if not credits:
        return
    debts = Debt.objects.filter(debtor__in=credits, status__in=Debt.OWING).select_related("charge")
    owing: list[Debt | Repayment] = [*debts, *Repayment.objects.filter(broker__in=credits, unpaid__gt=0)]
    paid = []
    for owed in sorted(owing, key=oldest_first):
        if isinstance(owed, Repayment):
            pay_repayment(ledger, owed, -credits[owed.broker_id].balance)
        elif (credit := -credits[owed.debtor_id].balance) > 0:
            pay_debt(ledger, owed, credit)
            paid.append(owed)
    save_debts(paid)


def pay_debt(ledger: Ledger, debt: Debt, most: Decimal) -> None:
    """From the debtor's credit: what the payee still waits for, then the fund. The caller saves the debt."""
    credit, links = ledger.account(Book.CHARGES_CREDIT, debt.debtor_id), links_of(debt.charge)
    if amount := min(debt.unpaid, most):
        debt.unpaid -= amount
        most -= amount
        ledger.post(Movement.APPLIED, credit, ledger.account(Book.CHARGES, debt.debtor_id), amount, **links)
        pay_payee(ledger, Movement.PASSED_ON, debt.charge, _paying_cash(ledger, debt, amount), amount)
    repay_fund(ledger, debt, most)


def repay_fund(ledger: Ledger, debt: Debt, most: Decimal) -> None:
    """From the debtor's credit, what the fund paid in its place. The caller saves the debt."""
    amount, links = min(debt.owed_to_fund, most), links_of(debt.charge)
    debt.owed_to_fund -= amount
    ledger.move(Movement.APPLIED, Book.CHARGES_CREDIT, Book.CHARGES_TO_FUND, debt.debtor_id, amount, **links)
    ledger.move(Movement.FUND_REPAID, Book.FUND_CASH, Book.EXCHANGE_CASH, None, amount, **links)


def passes_through_fund(debt: Debt) -> bool:
    """11.1.6: it is the fund that collects a corporate-action claim and pays it to the buyer."""
    return debt.covered and debt.charge.kind == ChargeKind.CORPORATE_ACTION


def _paying_cash(ledger: Ledger, debt: Debt, amount: Decimal) -> Account:
    exchange = ledger.account(Book.EXCHANGE_CASH)
    if not passes_through_fund(debt):
        return exchange
    fund = ledger.account(Book.FUND_CASH)
    ledger.post(Movement.CLAIM_COLLECTED, fund, exchange, amount, **links_of(debt.charge))
    return fund


def pay_repayment(ledger: Ledger, repayment: Repayment, most: Decimal) -> None:
    """From the debtor's credit, and on to the fund or the broker that it is owed to."""
    if (amount := min(repayment.unpaid, most)) <= 0:
        return
    repayment.unpaid -= amount
    repayment.save(update_fields=["unpaid"])
    links = {"repayment_id": repayment.pk}
    ledger.move(
        Movement.APPLIED, Book.CHARGES_CREDIT, book_of(repayment), repayment.broker_id, amount, **links
    )
    if repayment.to_fund:
        ledger.move(Movement.FUND_REPAID, Book.FUND_CASH, Book.EXCHANGE_CASH, None, amount, **links)
    elif repayment.payee_id:
        cash = ledger.account(Book.EXCHANGE_CASH)
        pay_broker(ledger, Movement.PASSED_ON, repayment.payee_id, cash, amount, **links)


def book_of(repayment: Repayment) -> Book:
    """The debtor's account that holds it."""
    return Book.OWED_BACK_TO_FUND if repayment.to_fund else Book.OWED_BACK


def _pay_fund_calls(ledger: Ledger) -> None:
    credits = {account.broker_id: account for account in ledger.in_credit(Book.FUND_CALL_CREDIT)}
    if not credits:
        return
    unpaid = FundCall.objects.filter(case__defaulter__in=credits, paid__lt=F("amount"))
    calls = list(unpaid.select_related("case").order_by("date", "case__number"))
    for call in calls:
        pay_call(ledger, call, -credits[call.case.defaulter_id].balance)
    bulk.update(calls, ["paid"])


def pay_call(ledger: Ledger, call: FundCall, most: Decimal) -> None:
    """From the defaulter's credit with the fund. The caller saves the call."""
    amount = min(call.unpaid, most)
    call.paid += amount
    books = (Book.FUND_CALL_CREDIT, Book.FUND_CALL)
    ledger.move(Movement.APPLIED, *books, call.case.defaulter_id, amount, case_id=call.case_id)
