"""B01 sells B02 1,000 shares at 12.500 for Wednesday 4 February 2026, and never delivers.

The penalty of 100 is due on Friday 6. The trade is rescinded on Tuesday 10, with an indemnity of 60%, 7,500,
due on Thursday 12. The fund pays whatever is unpaid then.
"""

from collections import defaultdict
from decimal import Decimal as D

from bonnefin.verification import faults
from clearing.interventions import business_date
from clearing.models import Charge, Payment, Repayment
from market.books import books_locked
from tests.remembering import remembered
from tests.story import SHARE, close, load, report
from treasury.models import PaymentOrder
from treasury.night import order_payouts
from treasury.orders import mark_executed

FUNDS = D(500_000)


def pay(day, code, purpose, amount):
    reference = f"{day}-{purpose}"
    load("payments", f"{day},{reference},{code},{purpose},{amount}")
    return Payment.objects.get(broker__code=code, reference=reference, reversed_on=None)


@remembered
def funded():
    for number in range(1, 6):
        pay("2026-02-02", f"B0{number}", "contribution", FUNDS / 5)


@remembered
def never_delivered(through, *, penalty_paid=True):
    funded()
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,1000,12.500")
    load("settlements", "2026-02-04,T1,securities_fail")
    if penalty_paid:
        pay("2026-02-05", "B01", "charges", 100)
    close(through)


def charge(kind):
    return Charge.objects.get(kind=kind, reverses=None, reversal=None)


def orders():
    return report("payment_orders", "payer payee amount status")


def repayments():
    return [f"{each.broker} {each.unpaid} {each.due_on}" for each in Repayment.objects.order_by("number")]


def bank_pays_everything():
    for order in PaymentOrder.objects.filter(status="proposed"):
        mark_executed(order, business_date(), "outside", None)


def as_if_approved():
    """What follows every approved proposal."""
    with books_locked():
        order_payouts(business_date())


def net(*reasons):
    """What each party received, less what it paid."""
    totals = defaultdict(D)
    for row in report("movements", "reason payer payee amount"):
        reason, payer, payee, amount = row.split()
        if reason in reasons:
            totals[payer] -= D(amount)
            totals[payee] += D(amount)
    return {party: amount for party, amount in totals.items() if amount}


def books_are_sound():
    assert list(faults()) == []
