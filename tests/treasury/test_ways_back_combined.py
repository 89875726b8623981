"""One way back on top of another. Every figure is worked from the rules."""

from decimal import Decimal as D

import pytest

from clearing.corrections import correct_charge, waive_charge
from clearing.models import Charge, Transfer
from fgm.deals import record_cash
from fgm.liquidating import open_liquidation
from tests.fund import story as fund
from tests.remembering import remembered
from tests.story import OTHER_SHARE, SHARE, balance, close, load, report
from tests.treasury.money_story import (
    FUNDS,
    as_if_approved,
    bank_pays_everything,
    books_are_sound,
    charge,
    funded,
    net,
    never_delivered,
    orders,
    pay,
    repayments,
)
from tests.treasury.paying import open_accounts
from treasury.credits import refund_credit
from treasury.models import PaymentOrder
from treasury.orders import cancel_order
from treasury.reversing import reverse_payment
from treasury.writing_off import write_off

pytestmark = pytest.mark.usefixtures("market")


@remembered
def indemnity_paid(amount=7500):
    never_delivered("2026-02-10")
    payment = pay("2026-02-11", "B01", "charges", amount)
    close("2026-02-11")
    return payment


def test_waiving_a_charge_whose_order_a_reversal_had_cancelled_moves_nothing():
    reverse_payment(indemnity_paid(), "Returned", None)
    waive_charge(charge("indemnity"), "Waived", None)
    close("2026-02-12")
    assert (balance("exchange_cash"), repayments()) == (100, [])
    books_are_sound()


def test_a_correction_lowers_the_funds_share_of_a_charge_that_both_paid():
    indemnity_paid(3000)
    close("2026-02-12")
    bank_pays_everything()
    correct_charge(charge("indemnity"), D(7000), "Agreed", None)
    as_if_approved()
    assert (balance("fund_cash"), balance("exchange_cash")) == (FUNDS - 4500, 100)
    assert (balance("owed_back_to_fund", "B02"), balance("charges_to_fund", "B01")) == (500, 4000)
    books_are_sound()


def test_a_corrected_charge_keeps_its_payment_though_an_older_one_is_unpaid():
    """Only the 50 that are freed go to the penalty of a second fail."""
    load("trades", f"T2,2026-02-09,{OTHER_SHARE},B03,B01,100,10.000")
    load("settlements", "2026-02-11,T2,securities_fail")
    indemnity_paid()
    bank_pays_everything()
    correct_charge(charge("indemnity"), D(7450), "Agreed", None)
    as_if_approved()
    assert (charge("indemnity").status, repayments()) == ("paid", ["B02 50.000 2026-02-16"])
    books_are_sound()


def test_a_charge_corrected_upwards_leaves_the_fund_repaid():
    never_delivered("2026-02-12")
    pay("2026-02-13", "B01", "charges", 7500)
    close("2026-02-13")
    correct_charge(charge("indemnity"), D(8000), "Agreed", None)
    assert (balance("charges_to_fund", "B01"), balance("charges", "B01")) == (0, 500)
    assert balance("fund_cash") == FUNDS


def test_a_second_reversal_reopens_the_charge_that_its_own_payment_paid():
    never_delivered("2026-02-05")
    reverse_payment(fund.broker("B01").payments.get(purpose="charges"), "Returned", None)
    again = pay("2026-02-06", "B01", "charges", 100)
    pay("2026-02-11", "B01", "charges", 7500)
    close("2026-02-11")
    reverse_payment(again, "Returned", None)
    assert report("charges", "kind status") == ["penalty unpaid", "indemnity paid"]
    books_are_sound()


def test_a_reversal_follows_its_payment_onto_a_corrected_charge():
    never_delivered("2026-02-05")
    correct_charge(charge("penalty"), D(60), "Agreed", None)
    pay("2026-02-11", "B01", "charges", 7460)
    close("2026-02-11")
    reverse_payment(fund.broker("B01").payments.get(amount=100), "Returned", None)
    assert (charge("penalty").debt.unpaid, charge("indemnity").debt.unpaid) == (60, 40)
    books_are_sound()


def test_what_the_fund_paid_is_set_off_though_the_rest_of_the_charge_is_not_due():
    never_delivered("2026-02-12")
    correct_charge(charge("indemnity"), D(8000), "Agreed", None)
    pay("2026-02-13", "B01", "provision", 40_000)
    close("2026-02-13")
    assert orders()[1:] == ["FUND B01 24500.000 proposed"]  # 40,000 less the 8,000 kept, less 7,500
    assert (balance("charges_to_fund", "B01"), balance("charges", "B01")) == (0, 500)
    books_are_sound()


def test_a_charge_that_was_set_off_stays_paid_when_it_is_corrected():
    """B02's off-market penalty is met from the 7,500 due to it, and then brought down to 60."""
    load("trades", f"T2,2026-02-02,{OTHER_SHARE},B03,B02,1,10,off_market")
    load("settlements", "2026-02-04,T2,securities_fail", "2026-02-04,T2,settled")
    indemnity_paid()
    corrected = correct_charge(Charge.objects.get(payer__code="B02"), D(60), "Agreed", None)
    close("2026-02-12")
    assert orders() == ["EXCHANGE B02 7400.000 proposed"]
    assert (Charge.objects.get(pk=corrected.pk).status, balance("charges_credit", "B02")) == ("paid", -40)
    books_are_sound()


def test_debts_that_run_in_a_ring_are_set_off_in_one_step():
    """Off the market B01 owes B02 an indemnity of 10% of 12,500, and B02 owes B01 10% of 10,000.

    Each has paid the other's damages, of 41.611 and 33.289. Those orders go round until B02 owes nothing.
    """
    open_accounts("EXCHANGE", "FUND")
    funded()
    load(
        "trades",
        f"T1,2026-02-02,{SHARE},B02,B01,1000,12.500,off_market",
        f"T2,2026-02-02,{OTHER_SHARE},B01,B02,1000,10.000,off_market",
    )
    load("settlements", "2026-02-04,T1,securities_fail", "2026-02-04,T2,securities_fail")
    pay("2026-02-05", "B01", "charges", "100")
    pay("2026-02-05", "B02", "charges", "100")
    pay("2026-02-13", "B01", "charges", "41.611")
    pay("2026-02-13", "B02", "charges", "33.289")
    close("2026-02-16")
    assert (balance("charges", "B01"), balance("charges", "B02")) == (D("216.711"), 0)
    assert [order for order in orders() if "proposed" in order] == ["EXCHANGE B02 74.900 proposed"]
    assert Transfer.objects.filter(movement="withheld").count() < 10
    books_are_sound()


def test_what_a_liquidation_has_cost_the_fund_is_kept_from_its_broker():
    never_delivered("2026-02-12")
    liquidation = open_liquidation(fund.broker("B01"), "Unpaid", None)
    record_cash(liquidation, "expense", D(300), "E1", "Bailiff", None)
    pay("2026-02-13", "B01", "charges", 8000)
    close("2026-02-13")
    refund_credit(fund.broker("B01"), D(500), "Asked", None)
    assert (orders()[-1], balance("held", "B01")) == ("EXCHANGE B01 200.000 proposed", -300)
    books_are_sound()


def test_money_from_a_defaulter_goes_first_to_those_who_bore_its_written_off_loss():
    """They bore 1,010.403, so of 1,100 only 89.597 restore its contribution."""
    fund.liquidated()
    write_off(fund.broker("B02"), "Bankrupt", None)
    pay("2026-02-11", "B02", "fund_call", 1100)
    close("2026-02-11")
    assert (fund.deposits("B02"), balance("exceptional", "B03")) == ((0, D("89.597")), 0)
    books_are_sound()


def test_a_correction_after_a_write_off_gives_the_defaulter_nothing_that_others_bore():
    fund.liquidated()
    write_off(fund.broker("B02"), "Bankrupt", None)
    waive_charge(charge("damages"), "Waived", None)
    close("2026-02-11")
    shares = sum(balance("exceptional", code) for code in ("B01", "B03", "B04"))
    assert (fund.deposits("B02"), shares) == ((0, 0), 1000)
    books_are_sound()


def test_charges_add_up_to_what_was_paid_though_their_order_was_held_and_shrank():
    indemnity_paid()
    cancel_order(PaymentOrder.objects.get(), "Not yet", None)
    close("2026-02-12")
    correct_charge(charge("indemnity"), D(7000), "Agreed", None)
    close("2026-02-13")
    assert net("charges") == {"B01": -7600, "B02": 7000, "EXCHANGE": 600}


def test_damages_that_have_gone_are_owed_back_though_the_trades_indemnity_has_not():
    """200 come two days late, which costs 2.081. The other 800 are rescinded at 60% of 10,000."""
    never_delivered("2026-02-05")
    load("settlements", "2026-02-06,T1,settled,200")
    close("2026-02-10")
    bank_pays_everything()
    close("2026-02-12")
    waive_charge(charge("damages"), "Waived", None)
    as_if_approved()
    assert (orders()[1:], repayments()) == (["FUND B02 6000.000 proposed"], ["B02 2.081 2026-02-17"])
    books_are_sound()


def test_a_charge_that_was_reopened_and_then_waived_is_never_owed_again():
    reverse_payment(indemnity_paid(), "Returned", None)
    waive_charge(charge("indemnity"), "Waived", None)
    slip = pay("2026-02-12", "B01", "charges", 40)
    close("2026-02-12")
    refund_credit(fund.broker("B01"), D(40), "Asked", None)
    bank_pays_everything()
    reverse_payment(slip, "Returned", None)
    assert Charge.objects.get(kind="indemnity", reverses=None).status == "reversed"
    books_are_sound()
