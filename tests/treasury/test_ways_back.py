"""Reversals, orders that are not paid, credits, write-offs, leaving, and a settled trade priced again."""

from decimal import Decimal as D

import pytest

from clearing.corrections import waive_charge, withdraw_fail
from clearing.inputs import KINDS
from clearing.interventions import reopen_access
from clearing.models import Charge, Fail, FundCall, Repayment
from clearing.rescheduling import set_day
from documents.problems import Refused
from fgm.models import Call
from market.intake import load_records
from market.models import Broker
from matching.models import Trade
from tests.fund import story as fund
from tests.remembering import remembered
from tests.story import BOND, OTHER_SHARE, SHARE, balance, close, day, load, report, run
from tests.tampering import lift_guards
from tests.treasury.money_story import (
    FUNDS,
    as_if_approved,
    bank_pays_everything,
    books_are_sound,
    charge,
    funded,
    never_delivered,
    orders,
    pay,
    repayments,
)
from treasury.checks import faults
from treasury.credits import refund_credit
from treasury.leaving import obstacles, wind_up
from treasury.models import OrderItem, PaymentOrder
from treasury.orders import cancel_order, return_order
from treasury.repricing import outstanding_difference, reprice_settled
from treasury.reversing import reverse_payment
from treasury.writing_off import write_off

pytestmark = pytest.mark.usefixtures("market")


def broker(code):
    return Broker.objects.get(code=code)


@remembered
def indemnity_paid_by_the_defaulter():
    never_delivered("2026-02-10")
    payment = pay("2026-02-11", "B01", "charges", 7500)
    close("2026-02-11")
    return payment


def test_what_a_reversed_payment_had_paid_is_owed_again_with_a_new_due_date():
    payment = indemnity_paid_by_the_defaulter()
    reverse_payment(payment, "Returned by the bank", None)
    assert report("charges", "kind status due_on") == [
        "penalty paid 2026-02-06",
        "indemnity unpaid 2026-02-16",
    ]
    assert (orders(), balance("exchange_cash")) == (["EXCHANGE B02 0.000 cancelled"], 100)
    set_day(day("2026-02-13"), False)
    close("2026-02-16")
    assert charge("indemnity").status == "unpaid"
    close("2026-02-17")
    assert charge("indemnity").status == "paid_by_fund"
    with pytest.raises(Refused, match="already"):
        reverse_payment(payment, "Again", None)
    books_are_sound()


def test_a_reversal_reopens_the_charge_that_this_payment_paid_and_no_later_one():
    indemnity_paid_by_the_defaulter()
    reverse_payment(broker("B01").payments.get(amount=100), "In error", None)
    assert report("charges", "kind status") == ["penalty unpaid", "indemnity paid"]
    assert orders() == ["EXCHANGE B02 7500.000 proposed"]
    books_are_sound()


def test_reversing_a_refunded_payment_cancels_its_refund_and_reopens_nothing_else():
    indemnity_paid_by_the_defaulter()
    slip = pay("2026-02-12", "B01", "charges", 150)
    close("2026-02-12")
    refund_credit(broker("B01"), D(150), "Paid twice", None)
    reverse_payment(slip, "In error", None)
    assert report("charges", "kind status") == ["penalty paid", "indemnity paid"]
    assert orders() == ["EXCHANGE B02 7500.000 proposed", "EXCHANGE B01 0.000 cancelled"]
    books_are_sound()


def test_a_payee_owes_back_what_came_from_a_reversed_payment_until_the_fund_makes_it_good():
    payment = indemnity_paid_by_the_defaulter()
    bank_pays_everything()
    reverse_payment(payment, "Returned by the bank", None)
    assert (repayments(), balance("exchange_cash")) == (["B02 7500.000 2026-02-16"], -7400)
    close("2026-02-16")
    assert (repayments(), orders()[1:]) == (["B02 0.000 2026-02-16"], ["FUND EXCHANGE 7500.000 proposed"])
    books_are_sound()


def test_a_reversed_payment_is_not_loaded_again_and_one_not_counted_is_not_reversed():
    payment = indemnity_paid_by_the_defaulter()
    reverse_payment(payment, "In error", None)
    assert load("payments", f"2026-02-11,{payment.reference},B01,charges,7500").counts["held"] == 1
    with pytest.raises(Refused, match="withdraw"):
        reverse_payment(pay("2026-02-12", "B01", "charges", 1), "In error", None)


def test_a_reversed_payment_of_the_funds_call_leaves_it_unpaid():
    fund.cash_fail()
    payment = pay("2026-02-09", "B02", "fund_call", 12_500)
    close("2026-02-09")
    reverse_payment(payment, "Returned", None)
    assert FundCall.objects.get().unpaid == 12_500
    close("2026-02-10")
    assert "liquidation" in report("steps", "step")
    books_are_sound()


def test_a_reversed_share_of_a_loss_is_called_again():
    fund.liquidated()
    share = Call.objects.get(kind="exceptional", broker__code="B03")
    payment = pay("2026-02-11", "B03", "exceptional", share.amount)
    close("2026-02-13")
    reverse_payment(payment, "Returned", None)
    share.refresh_from_db()
    assert (share.unpaid, share.status, share.due_on) == (D("336.801"), "unpaid", day("2026-02-18"))
    books_are_sound()


def test_a_cancelled_order_is_held_and_ordered_again_by_the_next_close():
    indemnity_paid_by_the_defaulter()
    cancel_order(PaymentOrder.objects.get(), "Wrong day", None)
    as_if_approved()
    assert (orders(), balance("held", "B02")) == (["EXCHANGE B02 7500.000 cancelled"], -7500)
    books_are_sound()
    close("2026-02-12")
    assert (orders()[1:], balance("exchange_cash")) == (["EXCHANGE B02 7500.000 proposed"], 100)
    books_are_sound()


def test_money_held_after_a_return_is_what_a_correction_takes_back():
    indemnity_paid_by_the_defaulter()
    with pytest.raises(Refused, match="Proposed"):
        return_order(PaymentOrder.objects.get(), "Never sent", None)
    bank_pays_everything()
    return_order(PaymentOrder.objects.get(), "Account closed", None)
    waive_charge(charge("indemnity"), "Waived", None)
    close("2026-02-12")
    assert (orders(), repayments(), balance("exchange_cash")) == (
        ["EXCHANGE B02 7500.000 returned"],
        [],
        7600,
    )
    books_are_sound()


def test_a_returned_order_between_the_houses_is_proposed_again():
    never_delivered("2026-02-06", penalty_paid=False)
    with pytest.raises(Refused, match="cannot be cancelled"):
        cancel_order(PaymentOrder.objects.get(), "No", None)
    bank_pays_everything()
    return_order(PaymentOrder.objects.get(), "Refused", None)
    assert orders() == ["FUND EXCHANGE 100.000 returned", "FUND EXCHANGE 100.000 proposed"]
    books_are_sound()


def test_an_overpayment_is_refunded_up_to_the_credit():
    never_delivered("2026-02-04", penalty_paid=False)
    pay("2026-02-05", "B01", "charges", 1000)
    close("2026-02-05")
    with pytest.raises(Refused, match="900"):
        refund_credit(broker("B01"), D("900.001"), "Asked", None)
    refund_credit(broker("B01"), D(900), "Asked", None)
    assert (report("payment_orders", "payee amount reason"), balance("exchange_cash")) == (
        ["B01 900.000 credit"],
        100,
    )
    books_are_sound()


def test_a_hopeless_charge_is_written_off_at_its_payees_expense_once_overdue():
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,1000,12.500,off_market")
    load("settlements", "2026-02-04,T1,securities_fail")
    close("2026-02-13")
    with pytest.raises(Refused, match="overdue"):
        write_off(charge("indemnity"), "Bankrupt", None)
    close("2026-02-16")
    for kind in ("penalty", "indemnity", "damages"):
        write_off(charge(kind), "Bankrupt", None)
    assert set(report("charges", "status")) == {"written_off"}
    # The damages, which the fund paid, are 12,500 × 14.98% × 8/360.
    assert (balance("exchange_reserve"), balance("fund_reserve"), balance("receivable", "B02")) == (
        100,
        D("41.611"),
        0,
    )
    with pytest.raises(Refused, match="Nothing is owed"):
        write_off(charge("penalty"), "Again", None)
    books_are_sound()


def test_the_fund_writes_nothing_off_while_it_holds_the_debtors_deposits():
    never_delivered("2026-02-12")
    with pytest.raises(Refused, match="liquidation"):
        write_off(charge("indemnity"), "Bankrupt", None)


def test_a_loss_that_is_written_off_is_borne_for_good():
    fund.liquidated()
    write_off(broker("B02"), "Bankrupt", None)
    assert (balance("default", "B02"), balance("loss_share", "B03")) == (0, 0)
    assert balance("exceptional", "B03") == D("336.801")
    close("2026-02-11")
    books_are_sound()


def test_a_repayment_can_be_written_off():
    never_delivered("2026-02-12")
    bank_pays_everything()
    waive_charge(charge("indemnity"), "Waived", None)
    close("2026-02-17")
    write_off(Repayment.objects.get(), "Passed on to clients", None)
    assert (balance("fund_reserve"), balance("fund_cash")) == (7500, FUNDS - 7500)
    books_are_sound()


def test_a_broker_leaves_with_its_deposits_less_its_debts():
    never_delivered("2026-02-09")
    assert obstacles(broker("B01")) == obstacles(broker("B02")) == ["It is a party to an open case."]
    close("2026-02-10")
    wind_up(broker("B01"), "Licence given up", None)
    assert sorted(orders()) == [
        "EXCHANGE B02 7500.000 proposed",
        "FUND B01 92500.000 proposed",
        "FUND EXCHANGE 7500.000 proposed",
    ]
    close("2026-02-12")
    assert not Call.objects.filter(broker__code="B01", status__in=Call.STANDING).exists()
    load("trades", f"T2,2026-02-13,{OTHER_SHARE},B01,B03,1,10")
    assert Trade.objects.get(trade_id="T2").access_closed
    books_are_sound()
    reopen_access(broker("B01"), "Back", None)
    assert broker("B01").left_on is None


def test_a_broker_that_owes_more_than_it_has_cannot_leave():
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,1000,12.500")
    load("settlements", "2026-02-04,T1,securities_fail")
    close("2026-02-10")
    with pytest.raises(Refused, match=r"7,600\.000"):
        wind_up(broker("B01"), "Leaving", None)


def test_a_settled_trade_whose_bond_is_corrected_owes_the_difference_to_the_other_side():
    """At 7.3% for 6.5%, 331 days on 73,000 are 529.600 more."""
    funded()
    load("trades", f"T1,2026-02-02,{BOND},B02,B01,73,100.000")
    close("2026-02-04")
    terms = {"isin": BOND, "code": "OB65", "name": "Bond", "kind": "debt", "coupon_rate": "7.3"}
    load_records(KINDS["securities"], [terms], replace=True)
    trade = Trade.objects.get()
    assert (trade.amount, outstanding_difference(trade)) == (D("77303.000"), D("529.600"))
    reprice_settled(trade, "Rate mistyped", None)
    with pytest.raises(Refused, match="no difference"):
        reprice_settled(trade, "Again", None)
    pay("2026-02-05", "B02", "charges", "529.600")
    close("2026-02-05")
    assert (orders(), balance("exchange_cash")) == (["EXCHANGE B01 529.600 proposed"], 0)
    books_are_sound()


def test_a_replays_orders_count_as_executed(tmp_path):
    (tmp_path / "trades.csv").write_text(
        f"trade_id,trade_date,isin,buyer,seller,quantity,price\nT1,2026-02-02,{SHARE},B02,B01,1000,12.5\n"
    )
    (tmp_path / "settlements.csv").write_text("date,trade_id,status\n2026-02-04,T1,securities_fail\n")
    run("replay", tmp_path, "--through", "2026-02-12")
    assert orders() == ["FUND EXCHANGE 100.000 executed", "FUND B02 7500.000 executed"]


def test_verify_finds_an_order_that_the_ledger_does_not_bear_out():
    indemnity_paid_by_the_defaulter()
    PaymentOrder.objects.update(amount=7600)
    assert "amount is 7600.000" in next(faults())
    lift_guards()
    OrderItem.objects.update(amount=7600)
    assert next(faults()) == "The orders from EXCHANGE to B02 differ from the ledger by -100.000."


def test_every_charge_has_a_payment_reference_of_its_own():
    never_delivered("2026-02-10")
    references = report("charges", "payment_reference")
    assert len(set(references)) == Charge.objects.count() == 2
    # ISO 11649: moved to the end and read as digits, RF and the check digits leave 1 modulo 97.
    assert all(int("".join(str(int(c, 36)) for c in each[4:] + each[:4])) % 97 == 1 for each in references)


def test_a_call_that_was_written_off_gives_no_credit_when_its_fail_is_withdrawn():
    fund.cash_fail(contributions={"B03": 50_000}, provision=0)
    payment = pay("2026-02-09", "B02", "fund_call", 12_500)
    close("2026-02-09")
    reverse_payment(payment, "Returned", None)
    write_off(FundCall.objects.get(), "Bankrupt", None)
    withdraw_fail(Fail.objects.get(), "In error", None)
    assert (balance("fund_call_credit", "B02"), balance("fund_reserve")) == (0, 0)
    as_if_approved()
    books_are_sound()
