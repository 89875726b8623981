"""What stands in the way of a write-off or of a broker's leaving, and what does not."""

from decimal import Decimal as D

import pytest

from clearing.ledger import Ledger, balance_on
from clearing.models import Charge, Debt, FundCall, Repayment, Transfer
from documents.problems import Refused
from fgm.deposits import refund
from market.models import AccessClosure
from matching.models import Trade
from portal.loading import KINDS, load_records
from tests.fund.story import broker
from tests.remembering import remembered
from tests.sharp.story import cured_at_once, fund_paid_penalties, liquidation_costing, lose
from tests.story import BOND, OTHER_SHARE, balance, close, day, load
from tests.treasury.money_story import as_if_approved, bank_pays_everything, pay
from treasury.leaving import obstacles, wind_up
from treasury.models import PaymentOrder
from treasury.orders import cancel_order
from treasury.repricing import reprice_settled
from treasury.reversing import reverse_payment
from treasury.writing_off import write_off

pytestmark = pytest.mark.usefixtures("market")


@remembered
def three_debtors():
    """B01 and B02 owe the fund 100 each. It has paid 10 for B03, and holds the share."""
    load("trades", f"T1,2026-02-02,{OTHER_SHARE},B03,B05,1,10")
    load("settlements", "2026-02-04,T1,cash_fail")
    fund_paid_penalties("B01", "B02", B04=1000)


def test_a_liquidation_neither_waits_for_other_brokers_debts_nor_takes_them_in():
    three_debtors()
    lose("B01", 1)
    assert (balance("default", "B01"), FundCall.objects.get().unpaid) == (101, 10)
    assert Debt.objects.get(debtor__code="B02").owed_to_fund == 100


def test_the_debtors_own_securities_or_open_liquidation_stop_a_write_off():
    three_debtors()
    liquidation_costing("B02", 50)
    for debt in (FundCall.objects.get(), Charge.objects.get(payer__code="B02")):
        with pytest.raises(Refused, match="bear the fund's loss first"):
            write_off(debt, "Hopeless", None)
    write_off(Charge.objects.get(payer__code="B01"), "Hopeless", None)
    assert balance("fund_reserve") == 100
    assert "owes 150.000" in obstacles(broker("B02"))[-1]


def test_a_difference_on_a_bond_that_is_never_paid_is_the_other_brokers_loss():
    """On 73,000 for 331 days, one point is 662. The bank takes back the 262 that B02 had sent for it."""
    load("trades", f"T1,2026-02-02,{BOND},B02,B01,73,100")
    close("2026-02-04")
    terms = {"isin": BOND, "code": "OB65", "name": "Bond", "kind": "debt", "coupon_rate": "7.5"}
    load_records(KINDS["securities"], [terms], replace=True)
    difference = reprice_settled(Trade.objects.get(), "Mistyped", None)
    payment = pay("2026-02-05", "B02", "charges", 262)
    close("2026-02-05")
    bank_pays_everything()
    reverse_payment(payment, "Returned", None)
    owed_back = Repayment.objects.get(broker__code="B01")
    assert (owed_back.amount, owed_back.causes) == (262, difference.reference)
    close("2026-02-10")
    write_off(difference, "Hopeless", None)
    assert (balance("receivable", "B01"), balance("exchange_reserve")) == (0, 0)


@remembered
def owes_a_penalty_and_has_500():
    cured_at_once("B01", "T1", venue="off_market")
    pay("2026-02-02", "B01", "contribution", 500)
    pay("2026-02-02", "B03", "contribution", 500)
    close("2026-02-04")


def ordered_back(amount):
    refund(broker("B01"), "contribution", D(amount), "Asked", None)
    as_if_approved()
    return PaymentOrder.objects.latest("number")


def test_money_held_counts_towards_leaving_and_money_gone_or_waiting_does_not():
    owes_a_penalty_and_has_500()
    ordered_back(401)
    bank_pays_everything()
    cancel_order(ordered_back(70), "Not yet", None)
    pay("2026-02-05", "B02", "charges", 1)
    [short] = obstacles(broker("B01"))
    assert "owes 1.000" in short
    pay("2026-02-05", "B01", "charges", 1)
    assert obstacles(broker("B01")) == ["A payment or an offer of its own is waiting for the close.", short]


def test_money_held_for_a_broker_that_leaves_is_ordered_at_once():
    owes_a_penalty_and_has_500()
    cancel_order(ordered_back(470), "Not yet", None)
    wind_up(broker("B01"), "Leaving", None)
    assert sum(order.amount for order in broker("B01").payment_orders.filter(status="proposed")) == 400
    assert [each.amount for each in broker("B01").refunds.order_by("id")] == [470, 30]
    assert AccessClosure.objects.get(broker__code="B01").bars_floor


def test_a_charge_is_not_set_off_during_its_due_date():
    owes_a_penalty_and_has_500()
    close("2026-02-05")
    assert ordered_back(170).amount == 170


def test_a_reversed_payment_of_a_call_shows_as_a_reversal_on_that_brokers_account_alone():
    three_debtors()
    payment = pay("2026-02-09", "B03", "fund_call", 4)
    close("2026-02-09")
    reverse_payment(payment, "Returned", None)
    assert Transfer.objects.get(debit__book="fund_call", is_reversal=True).amount == 4
    owed = [balance_on(day("2026-02-09"), ["fund_call"], broker(code).pk) for code in ("B03", "B01")]
    assert (owed, Ledger(day("2026-02-10")).holds("fund_call", broker("B03").pk)) == ([6, 0], 0)
