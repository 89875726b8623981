"""What must be true of the money after any close, counted from the documents and not from the ledger."""

from collections import defaultdict
from decimal import Decimal

from django.db.models import F, Q, Sum

from clearing.models import (
    Account,
    Book,
    Charge,
    Debt,
    Fill,
    FundCall,
    Movement,
    Part,
    Payment,
    Repayment,
    SaleAdjustment,
    Transfer,
)
from fgm.models import Deal, Refund, Substitution
from market.books import closed_through
from market.exchange import CURRENCY
from tests.story import report
from treasury.models import PaymentOrder

HELD = (Book.HELD, Book.HELD_BY_FUND)


def total(rows, name="amount"):
    return rows.aggregate(total=Sum(name))["total"] or 0


def balance(*books):
    return total(Account.objects.filter(book__in=books), "balance")


def cash():
    """Of both houses, less what they opened with."""
    opening = Transfer.objects.filter(movement=Movement.OPENING)
    brought = total(opening.filter(debit__book__endswith="_cash")) - total(
        opening.filter(credit__book__endswith="_cash")
    )
    return balance(Book.FUND_CASH, Book.EXCHANGE_CASH) - brought


def cash_before_unsent_orders():
    """No decision by staff changes this, except the reversal of a payment."""
    return cash() + total(PaymentOrder.objects.filter(status__in=PaymentOrder.UNSENT).exclude(payee=None))


def no_millime_is_created_or_lost():
    """All the cash held is what came in less what went out, by the orders and again by their causes."""
    paid_in = total(Payment.objects.filter(reversed_on=None).exclude(counted_on=None))
    dealt = total(Deal.objects.all(), "cash") + total(Deal.objects.all(), "taken_over")
    bought_in = Part.objects.filter(ending="bought_in").select_related("fail__trade")
    from_buyers = sum(
        CURRENCY.round(part.fail.trade.amount * part.quantity / part.fail.trade.quantity)
        for part in bought_in
    )
    came_in = paid_in + dealt + from_buyers - total(Fill.objects.all())

    ordered = total(PaymentOrder.objects.exclude(payee=None).exclude(status__in=("cancelled", "returned")))
    assert cash() == came_in - total(Substitution.objects.filter(charge=None)) - ordered

    due_to_brokers = Charge.objects.filter(payee__isnull=False, reverses=None, reversal=None)
    given_up = Transfer.objects.filter(
        movement=Movement.WRITE_OFF, debit__book=Book.RECEIVABLE, charge__in=due_to_brokers
    )
    paid_to_brokers = total(due_to_brokers) - total(due_to_brokers, "debt__unpaid") - total(given_up)
    paid_to_brokers += sum(repayment.paid for repayment in Repayment.objects.exclude(payee=None))
    credits = Transfer.objects.filter(movement=Movement.REFUND, debit__book=Book.CHARGES_CREDIT)
    rightly_paid = (
        total(FundCall.objects.all()) + paid_to_brokers + total(Refund.objects.all()) + total(credits)
    )
    rightly_paid += total(SaleAdjustment.objects.all())
    rightly_paid -= total(Transfer.objects.filter(movement=Movement.TAKEN_BACK))  # with a reversed payment
    # What a correction took back had gone all the same. It comes home only as a payment or a set-off.
    overpaid = total(Repayment.objects.filter(payee=None))
    set_off = Transfer.objects.filter(movement=Movement.SET_OFF, debit__book__in=HELD).exclude(
        credit__book__in=(Book.OWED_BACK, Book.OWED_BACK_TO_FUND)
    )
    assert cash() == came_in - rightly_paid - overpaid + total(set_off) - balance(*HELD)


def no_debtor_is_paid():
    """Section 6 of the rules: no order waits for a broker with an overdue charge, or a debt to the fund."""
    overdue = Q(due_on__lte=closed_through(), unpaid__gt=0)
    debtors = {
        *Debt.objects.filter(overdue | Q(owed_to_fund__gt=0)).values_list("debtor", flat=True),
        *Repayment.objects.filter(overdue).values_list("broker", flat=True),
        *Account.objects.filter(book=Book.DEFAULT, balance__gt=0).values_list("broker", flat=True),
    }
    waiting = PaymentOrder.objects.filter(status__in=PaymentOrder.UNSENT)
    assert not waiting.filter(payee__in=debtors)
    # Money for its calls may be only held, and then what exceeds them is paid.
    calls = FundCall.objects.filter(paid__lt=F("amount"), case__defaulter__in=waiting.values("payee"))
    for pk, called, paid in calls.values_list("case__defaulter").annotate(Sum("amount"), Sum("paid")):
        assert -total(Account.objects.filter(broker=pk, book__in=HELD), "balance") >= called - paid


def no_credit_is_overdrawn():
    credits = (Book.CHARGES_CREDIT, Book.FUND_CALL_CREDIT, Book.CONTRIBUTION, Book.PROVISION, *HELD)
    assert not Account.objects.filter(book__in=credits, balance__gt=0)


def moved(*channels):
    """What each party received less what it paid, by `report movements`."""
    net = defaultdict(Decimal)
    for row in report("movements", "channel payer payee amount"):
        channel, payer, payee, amount = row.split()
        if channel in channels:
            net[payer] -= Decimal(amount)
            net[payee] += Decimal(amount)
    return {party: amount for party, amount in net.items() if amount}


def movements_explain_the_cash():
    net = moved("bank", "depository")
    assert net.get("EXCHANGE", 0) + net.get("FUND", 0) == cash()
