"""To whom the fund gives money back, and out of which cash."""

from decimal import Decimal as D

import pytest

from clearing.corrections import correct_charge
from documents.problems import Refused
from fgm.calls import standing_calls
from fgm.deposits import refund
from fgm.models import Call, Refund
from tests.fund.story import broker
from tests.sharp.story import fund_paid_penalties, liquidation_costing, lose, shares
from tests.story import SHARE, balance, close, load
from tests.treasury.money_story import as_if_approved, bank_pays_everything, charge, never_delivered, pay

pytestmark = pytest.mark.usefixtures("market")


def refunds():
    return sorted(Refund.objects.values_list("broker__code", "book", "amount"))


def refused(cause, code, book, amount):
    with pytest.raises(Refused, match=cause):
        refund(broker(code), book, D(amount), "Asked", None)


def test_an_unpaid_share_is_not_cash_and_bars_a_refund_to_its_broker():
    """Of the 4,600 deposited, a loss of 4,500 leaves 100."""
    fund_paid_penalties("B01", "B02", B03=1000, B04=3000)
    pay("2026-02-09", "B02", "charges", 100)
    pay("2026-02-09", "B02", "provision", 600)
    close("2026-02-09")
    lose("B01", 4400)
    refused("owes the fund", "B03", "contribution", 1)
    refused("does not have the cash", "B02", "provision", "100.001")
    refund(broker("B02"), "provision", D(100), "Asked", None)
    assert balance("fund_cash") == 0


def test_neither_cash_lent_nor_a_debtors_excess_pays_a_refund():
    """B03 lends the 40 that its contribution lacks. B01 sends 30 for a call that it never had."""
    fund_paid_penalties("B01", B03=60)
    pay("2026-02-09", "B03", "exceptional", 40)
    pay("2026-02-09", "B01", "exceptional", 30)
    close("2026-02-09")
    assert (balance("fund_cash"), shares("B03"), refunds()) == (30, [0], [])
    assert balance("cash_lent", "B03") == -40
    refused("does not have the cash", "B03", "contribution", 1)


def test_an_excess_on_a_call_waits_for_the_cash_and_may_take_all_of_it():
    """B03 and B04 are each to lend 20. B03 sends 30, so its 10 cannot go back until B04 has paid."""
    fund_paid_penalties("B01", B03=30, B04=30)
    pay("2026-02-09", "B03", "exceptional", 30)
    pay("2026-02-09", "B04", "exceptional", "19.999")
    close("2026-02-09")
    assert refunds() == []
    pay("2026-02-10", "B04", "exceptional", "0.001")
    close("2026-02-10")
    assert (refunds(), balance("fund_cash")) == ([("B03", "exceptional", 10)], 0)


def test_no_surplus_goes_to_a_broker_in_liquidation_or_behind_with_its_share():
    fund_paid_penalties("B01", "B02", B03=1000, B04=3000)
    lose("B01", 300)
    liquidation_costing("B02", 1)
    pay("2026-02-09", "B04", "exceptional", 300)
    for code in ("B02", "B03", "B04"):
        pay("2026-02-09", code, "provision", 30_000)
    close("2026-02-09")
    assert refunds() == [("B04", "provision", 30_000)]
    assert standing_calls(broker("B02")) == []


def test_only_an_open_central_case_bars_a_refund_and_only_covered_charges_lessen_it():
    """B02's off-market penalty is not covered. Its surplus is all the cash there is."""
    load("trades", f"T1,2026-02-02,{SHARE},B05,B01,1,10", f"T2,2026-02-02,{SHARE},B05,B02,1,10,off_market")
    load("settlements", "2026-02-04,T1,securities_fail", "2026-02-04,T2,securities_fail")
    pay("2026-02-04", "B02", "provision", 30_000)
    pay("2026-02-05", "B01", "fund_call", 40)
    close("2026-02-04")
    assert refunds() == [("B02", "provision", 30_000)]
    close("2026-02-05")
    refused("open case", "B01", "fund_call_credit", 1)
    refused(r"only 0\.000", "B05", "contribution", 1)
    load("brokers", "B06,Broker 6,b06@broker.example")
    refused(r"only 0\.000", "B06", "provision", 1)


def test_what_a_broker_must_give_back_to_the_fund_is_kept_from_its_surplus():
    never_delivered("2026-02-12")
    bank_pays_everything()
    correct_charge(charge("indemnity"), D(7000), "Agreed", None)
    as_if_approved()
    pay("2026-02-13", "B02", "provision", 30_000)
    close("2026-02-13")
    assert refunds() == [("B02", "provision", 29_500)]


def test_each_broker_keeps_what_its_own_risk_requires_and_a_deposit_counts_once():
    """B02's risk is 1,164 on Monday and 600 on Tuesday, against the 500 that it paid on Monday."""
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,1000,10")
    for code in ("B02", "B03"):
        pay("2026-02-02", code, "provision", 500)
    close("2026-02-03")
    call = Call.objects.get(broker__code="B02", kind="provision")
    assert (call.amount, call.paid, call.unpaid) == (664, 0, 100)
    refused(r"only 0\.000", "B02", "provision", 1)
    refund(broker("B03"), "provision", D(500), "Asked", None)
