"""Short here; `make simulate` runs it long."""

import os

import pytest
from django.db.models import Sum

from bonnefin.verification import faults
from clearing.models import Account, Fail, Part
from market.books import closed_through
from market.models import ClosedDay
from tests.controls.conftest import people  # noqa: F401
from tests.reporting import agreement
from tests.treasury import conservation
from tests.treasury.paying import open_accounts
from tests.treasury.simulated_mistakes import Mistakes
from tests.treasury.simulated_treasury import IBANS, Treasury
from treasury.models import House, Match, PaymentOrder
from treasury.reconciliation import reconcile

SEEDS = range(int(os.environ.get("SIMULATION_SEEDS", "4")))
DAYS = int(os.environ.get("SIMULATION_DAYS", "22"))
# Half of them in a long run, from each start. They are the slower ones, so a short run has only one.
WITH_A_BANK = [seed for seed in SEEDS if seed % 8 in (0, 5, 6, 7)]


def quantities_are_conserved():
    ended = dict(Part.objects.values_list("fail").annotate(Sum("quantity")))
    for fail in Fail.objects.select_related("trade"):
        settled_on_time = fail.trade.quantity - fail.quantity
        assert settled_on_time >= 0
        assert settled_on_time + ended.get(fail.pk, 0) + fail.missing == fail.trade.quantity
    by_ending = Part.objects.values_list("fail", "ending").annotate(total=Sum("quantity"))
    assert not by_ending.filter(total__lt=0)


def after_each_close():
    quantities_are_conserved()
    conservation.no_millime_is_created_or_lost()
    conservation.no_debtor_is_paid()
    conservation.no_credit_is_overdrawn()


def live_through(simulation):
    owed = {}

    def after_close():
        after_each_close()
        owed[closed_through()] = agreement.owed_now()

    simulation.run(DAYS, after_close=after_close)
    simulation.wind_down(after_close)
    agreement.totals_agree(owed)
    assert len(simulation.accepted) >= 18, "too little was accepted for this run to show anything"


def books_verify():
    assert list(faults()) == []
    assert Account.objects.aggregate(total=Sum("balance"))["total"] == 0
    conservation.movements_explain_the_cash()


def accounts_reconcile():
    days = ClosedDay.objects.values_list("date", flat=True)
    found = {(house, day): reconcile(house, day) for house in House.values for day in days}
    assert all(each.terms for each in found.values()), "there was no statement to reconcile"
    assert {key: each.difference for key, each in found.items() if each.difference} == {}


@pytest.mark.slow
@pytest.mark.parametrize("seed", [seed for seed in SEEDS if seed not in WITH_A_BANK])
def test_random_months_leave_books_that_verify(market, seed):
    open_accounts("EXCHANGE", "FUND")
    live_through(Mistakes(seed))
    books_verify()


@pytest.mark.slow
@pytest.mark.parametrize("seed", WITH_A_BANK)
def test_the_books_agree_with_a_bank_that_delays_returns_and_mangles(people, seed):  # noqa: F811
    simulation = Treasury(seed, people)
    live_through(simulation)
    assert [reconcile(house, closed_through()).difference for house in House.values] == [0, 0]
    simulation.settle_up()

    books_verify()
    accounts_reconcile()
    assert not Match.objects.waiting()
    assert not PaymentOrder.objects.filter(status__in=(*PaymentOrder.UNSENT, "sent"))
    bank, gone = simulation.bank, PaymentOrder.objects.filter(status__in=("executed", "returned"))
    assert bank.orders_received == {order.payment_reference: 1 for order in gone}
    gained = {party: bank.net(iban) for party, iban in IBANS.items()}
    assert conservation.moved("bank") == {party: amount for party, amount in gained.items() if amount}
    assert len(gone) >= 5 and simulation.accepted["assign_by_hand"], "too little happened to show anything"
