"""Debts that are met in part, twice over or from two sources, and the sum at which a broker may leave."""

from decimal import Decimal as D

import pytest

from clearing.corrections import correct_charge
from clearing.models import Debt, FundCall, Payment, Repayment
from documents.problems import Refused
from market.models import AuditEntry
from matching.models import Trade
from portal.loading import KINDS, load_records
from tests.fund.story import broker
from tests.remembering import remembered
from tests.story import BOND, OTHER_SHARE, SHARE, balance, close, load
from tests.treasury.money_story import (
    as_if_approved,
    bank_pays_everything,
    books_are_sound,
    charge,
    funded,
    never_delivered,
    orders,
    pay,
)
from treasury.credits import refund_credit
from treasury.leaving import obstacles, wind_up
from treasury.repricing import outstanding_difference, reprice_settled
from treasury.reversing import reverse_payment
from treasury.writing_off import write_off

pytestmark = pytest.mark.usefixtures("market")


@remembered
def three_penalties(*payments):
    """Of 100 each, met on Thursday by payments with the references A, B, C."""
    isins = {"T1": SHARE, "T2": OTHER_SHARE, "T3": BOND}
    load("trades", *(f"{name},2026-02-02,{isin},B02,B01,10,100" for name, isin in isins.items()))
    load("settlements", *(f"2026-02-04,{name},securities_fail" for name in isins))
    load(
        "payments",
        *(f"2026-02-05,{name},B01,charges,{sum_}" for name, sum_ in zip("ABC", payments, strict=False)),
    )
    close("2026-02-05")


def unpaid():
    return [debt.unpaid for debt in Debt.objects.exclude(status="reversed").order_by("charge__number")]


def reverse(reference):
    reverse_payment(Payment.objects.get(reference=reference), "Returned", None)
    return unpaid()


def test_each_reversal_reopens_the_very_parts_that_its_payment_met():
    """A met 60 of the first; B the other 40 and 50 of the second; C the other 50 and 20 of the third."""
    three_penalties(60, 90, 70)
    assert reverse("B") == [40, 50, 80]
    assert reverse("C") == [40, 100, 100]
    assert reverse("A") == [100, 100, 100]
    books_are_sound()


def test_what_is_left_of_a_later_payment_meets_what_a_reversal_reopens():
    """C had 50 to spare. It takes the place of that much of A, and goes when C is reversed."""
    three_penalties(130, 120, 100)
    assert reverse("A") == [50, 30, 0]
    assert reverse("B") == [50, 100, 50]
    assert reverse("C") == [100, 100, 100]
    books_are_sound()


def test_payments_keep_their_order_on_a_charge_that_is_corrected_downwards():
    """The one charge left to meet, now of 70, takes all of A and 10 of B."""
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,10,100")
    load("settlements", "2026-02-04,T1,securities_fail")
    load("payments", "2026-02-05,A,B01,charges,60", "2026-02-05,B,B01,charges,40")
    close("2026-02-05")
    correct_charge(charge("penalty"), D(70), "Agreed", None)
    assert reverse("B")[-1] == 10
    assert reverse("A")[-1] == 70
    books_are_sound()


def test_a_reversed_payment_to_the_fund_is_owed_to_the_fund_again():
    never_delivered("2026-02-12")
    payment = pay("2026-02-13", "B01", "charges", 3000)
    close("2026-02-13")
    debt = Debt.objects.filter(charge=charge("indemnity")).values_list("unpaid", "owed_to_fund")
    assert debt.get() == (0, 4500)
    reverse_payment(payment, "Returned", None)
    assert debt.get() == (0, 7500)
    books_are_sound()


@remembered
def owes_500_back():
    never_delivered("2026-02-12")
    bank_pays_everything()
    correct_charge(charge("indemnity"), D(7000), "Agreed", None)
    as_if_approved()
    pay("2026-02-13", "B02", "charges", 200)
    close("2026-02-13")


def test_a_reversed_payment_reopens_the_repayment_that_it_met():
    owes_500_back()
    assert Repayment.objects.get().unpaid == 300
    reverse_payment(Payment.objects.get(broker__code="B02", purpose="charges"), "Returned", None)
    assert Repayment.objects.get().unpaid == 500
    books_are_sound()


def test_only_what_is_left_of_a_repayment_is_written_off():
    owes_500_back()
    close("2026-02-17")
    write_off(Repayment.objects.get(), "Hopeless", None)
    assert Repayment.objects.values_list("unpaid", "written_off").get() == (0, 300)
    books_are_sound()


def test_a_write_off_of_what_the_fund_paid_is_recorded_at_its_amount():
    pay("2026-02-02", "B03", "contribution", 50_000)
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,1000,12.500")
    load("settlements", "2026-02-04,T1,securities_fail")
    close("2026-02-12")
    write_off(charge("indemnity"), "Hopeless", None)
    assert D(AuditEntry.objects.latest("id").before["unpaid"]) == 7500


@pytest.mark.parametrize(("deposit", "may_leave"), [("7600", True), ("7599.999", False)])
def test_a_broker_may_leave_if_its_deposits_just_meet_its_debts(deposit, may_leave):
    pay("2026-02-02", "B03", "contribution", 50_000)
    pay("2026-02-02", "B01", "contribution", deposit)
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,1000,12.500")
    load("settlements", "2026-02-04,T1,securities_fail")
    close("2026-02-10")
    assert (obstacles(broker("B01")) == []) is may_leave


def test_a_broker_leaves_once_its_trades_have_settled_and_is_sent_all_that_it_has():
    """Its contribution is all the fund's cash. Of its credit of 500, 200 are already on their way."""
    pay("2026-02-02", "B01", "contribution", 100)
    pay("2026-02-02", "B01", "charges", 500)
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,1,10")
    close("2026-02-03")
    assert obstacles(broker("B01")) == ["It has trades that have not settled."]
    close("2026-02-04")
    refund_credit(broker("B01"), D(200), "Asked", None)
    wind_up(broker("B01"), "Leaving", None)
    assert sum(order.amount for order in broker("B01").payment_orders.all()) == 600
    assert D(AuditEntry.objects.latest("id").after["amount"]) == 400
    load("trades", f"T2,2026-02-05,{SHARE},B02,B01,1,10")
    assert Trade.objects.get(trade_id="T2").access_closed


def coupon_rate_becomes(rate):
    terms = {"isin": BOND, "code": "OB65", "name": "Bond", "kind": "debt", "coupon_rate": rate}
    load_records(KINDS["securities"], [terms], replace=True)
    return Trade.objects.get()


def test_a_bond_corrected_down_and_then_up_is_owed_for_by_each_side_in_turn():
    """On 73,000 for 331 days, one point is 662."""
    load("trades", f"T1,2026-02-02,{BOND},B02,B01,73,100")
    close("2026-02-03")
    with pytest.raises(Refused, match="not settled"):
        reprice_settled(coupon_rate_becomes("6.5"), "Early", None)
    close("2026-02-04")
    claims = [reprice_settled(coupon_rate_becomes(rate), "Mistyped", None) for rate in ("5.5", "7.5")]
    assert [(each.broker.code, each.amount) for each in claims] == [("B01", 662), ("B02", 1324)]
    assert outstanding_difference(Trade.objects.get()) == 0


def test_the_difference_on_a_bond_is_only_on_the_part_that_was_paid_for():
    funded()
    load("trades", f"T1,2026-02-02,{BOND},B02,B01,146,100")
    load("settlements", "2026-02-04,T1,securities_fail,73")
    close("2026-02-04")
    with pytest.raises(Refused, match="not settled"):
        reprice_settled(Trade.objects.get(), "Early", None)
    close("2026-02-10")
    assert outstanding_difference(coupon_rate_becomes("7.5")) == 662


def test_a_buyer_that_pays_the_depository_for_part_meets_that_part_of_the_call():
    funded()
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,1000,12.500")
    load("settlements", "2026-02-04,T1,cash_fail", "2026-02-09,T1,settled,400")
    close("2026-02-09")
    assert FundCall.objects.get().unpaid == 7500


def test_a_set_off_takes_from_two_orders_no_more_than_the_debt():
    """B02 owes the fund a penalty of 100, and is due damages of 2.081 and an indemnity of 6,000."""
    funded()
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,1000,12.500", f"T2,2026-02-06,{OTHER_SHARE},B04,B02,1,10")
    load("settlements", "2026-02-04,T1,securities_fail", "2026-02-06,T1,settled,200")
    load("settlements", "2026-02-10,T2,securities_fail", "2026-02-11,T2,settled")
    pay("2026-02-05", "B01", "charges", 100)
    pay("2026-02-12", "B01", "charges", "2.081")
    close("2026-02-12")
    sent = sum(order.amount for order in broker("B02").payment_orders.exclude(status="cancelled"))
    assert (sent, balance("held", "B02"), balance("held_by_fund", "B02")) == (D("5902.081"), 0, 0), orders()
    books_are_sound()


def test_a_set_off_meets_the_oldest_debt_first():
    """B02 owes two off-market penalties of 100, and is due damages of 125,000 × 14.98% × 2/360."""
    load(
        "trades",
        f"T1,2026-02-02,{OTHER_SHARE},B03,B02,1,10,off_market",
        f"T2,2026-02-03,{OTHER_SHARE},B03,B02,1,10,off_market",
        f"T3,2026-02-03,{SHARE},B02,B01,10000,12.500",
    )
    load("settlements", "2026-02-04,T1,securities_fail", "2026-02-05,T2,securities_fail")
    load("settlements", "2026-02-05,T3,securities_fail", "2026-02-07,T3,settled")
    pay("2026-02-09", "B01", "charges", "204.028")
    close("2026-02-09")
    penalties = Debt.objects.filter(debtor__code="B02", charge__kind="penalty").order_by("charge__date")
    assert [debt.unpaid for debt in penalties] == [0, D("95.972")]
    books_are_sound()


def test_an_order_that_has_not_gone_counts_towards_leaving():
    """B01 owes 7,600, has 7,000 with the fund, and is due an indemnity of 600 that B03 has paid."""
    pay("2026-02-02", "B03", "contribution", 50_000)
    pay("2026-02-02", "B01", "contribution", 7000)
    load(
        "trades", f"T1,2026-02-02,{SHARE},B02,B01,1000,12.500", f"T2,2026-02-02,{OTHER_SHARE},B01,B03,100,10"
    )
    load("settlements", "2026-02-04,T1,securities_fail", "2026-02-04,T2,securities_fail")
    pay("2026-02-05", "B03", "charges", 700)
    close("2026-02-10")
    assert obstacles(broker("B01")) == []
    wind_up(broker("B01"), "Leaving", None)
    assert not broker("B01").payment_orders.filter(status="proposed").exists()
    books_are_sound()
