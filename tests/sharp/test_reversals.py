"""Following a payment's money to the debt that it met, and taking money back from whoever has it."""

from decimal import Decimal as D

import pytest

from clearing.corrections import correct_charge, waive_charge
from clearing.models import Charge, Debt, Payment, Repayment
from fgm.models import Substitution
from tests.fund.story import broker
from tests.remembering import remembered
from tests.sharp.story import cured_at_once, fund_paid_penalties
from tests.story import BOND, OTHER_SHARE, SHARE, balance, close, day, load
from tests.treasury.money_story import (
    as_if_approved,
    bank_pays_everything,
    charge,
    funded,
    orders,
    pay,
    repayments,
)
from treasury.credits import refund_credit
from treasury.leaving import wind_up
from treasury.models import PaymentOrder
from treasury.orders import cancel_order, mark_executed
from treasury.reversing import reverse_payment

pytestmark = pytest.mark.usefixtures("market")


def two_penalties():
    cured_at_once("B01", "T1")
    cured_at_once("B01", "T2", OTHER_SHARE)


def sends(day, **amounts):
    load("payments", *(f"{day},{name},B01,charges,{amount}" for name, amount in amounts.items()))
    close(day)


def unpaid(code="B01"):
    debts = Debt.objects.filter(debtor__code=code).exclude(status="reversed")
    return [debt.unpaid for debt in debts.order_by("charge__number")]


def reverse(reference):
    reverse_payment(Payment.objects.get(reference=reference), "Returned", None)
    return unpaid()


def test_payments_reversed_before_any_debt_are_not_taken_to_have_met_one():
    """A was refunded and C was not, so B meets the first penalty and D the second."""
    two_penalties()
    sends("2026-02-02", A=100)
    refund_credit(broker("B01"), D(100), "Asked", None)
    reverse("A")
    sends("2026-02-03", B=100, C=100, D=100)
    reverse("C")
    close("2026-02-04")
    assert reverse("B") == [100, 0]


def test_the_money_that_a_smaller_charge_frees_is_the_last_that_came():
    """The first penalty, now of 70, keeps A and 10 of B. The other 30 of B go to the second."""
    two_penalties()
    sends("2026-02-04", A=60, B=40)
    correct_charge(Charge.objects.earliest("number"), D(70), "Agreed", None)
    assert reverse("A") == [70, 60]


def test_a_reversed_payment_that_was_partly_refunded_is_owed_once_and_in_full():
    """It met both penalties, and its other 50 have been sent back."""
    two_penalties()
    sends("2026-02-04", A=250)
    refund_credit(broker("B01"), D(50), "Asked", None)
    bank_pays_everything()
    assert reverse("A") == [100, 100]
    assert repayments() == ["B01 50.000 2026-02-09"]
    assert Repayment.objects.get().causes == str(Payment.objects.get())


def test_a_payment_can_be_reversed_after_a_negative_charge_has_credited_its_broker():
    """A bond bought in on its coupon date gives negative costs."""
    load("trades", f"T1,2026-03-02,{BOND},B02,B01,1,100")
    load("settlements", "2026-03-04,T1,securities_fail")
    load("offers", f"2026-03-10,09:01:00,{BOND},B03,1,104")
    sends("2026-03-04", A=100)
    close("2026-03-10")
    assert charge("buy_in_costs").amount < 0
    before = unpaid()
    assert reverse("A") == [100, *before[1:]]


def test_a_reversal_cancels_what_the_exchange_was_to_send_the_fund_and_orders_back_the_rest():
    fund_paid_penalties("B01", "B02", B03=1000, B04=3000)
    gone = pay("2026-02-09", "B01", "charges", 100)
    close("2026-02-09")
    assert orders() == ["FUND EXCHANGE 200.000 proposed", "EXCHANGE FUND 100.000 proposed"]
    bank_pays_everything()
    pay("2026-02-10", "B02", "charges", 30)
    close("2026-02-10")
    reverse_payment(gone, "Returned", None)
    assert orders()[2:] == ["EXCHANGE FUND 0.000 cancelled", "FUND EXCHANGE 70.000 proposed"]


@remembered
def a_day_late(*buyers):
    """B01 owes each damages of 1,250,000 × 14.98% / 360 = 520.139, due on Monday 9."""
    funded()
    load("trades", *(f"T{code},2026-02-02,{SHARE},{code},B01,100000,12.500" for code in buyers))
    load("settlements", *(f"2026-02-04,T{code},securities_fail" for code in buyers))
    load("settlements", *(f"2026-02-05,T{code},settled" for code in buyers))
    close("2026-02-05")


def waive_damages_to(code):
    damages = Charge.objects.get(kind="damages", payee__code=code)
    waive_charge(damages, "Waived", None)
    as_if_approved()
    return damages


@remembered
def paid_by_both_houses():
    """B01 pays B02's damages and 200 of B03's, and the fund the rest."""
    a_day_late("B02", "B03")
    pay("2026-02-06", "B01", "charges", "820.139")
    cured_at_once("B03", "T3", venue="off_market", traded="2026-02-06", due="2026-02-10")
    close("2026-02-09")


def test_what_one_house_has_sent_is_not_taken_from_the_others_order():
    paid_by_both_houses()
    assert [each.amount for each in Substitution.objects.all()] == [D("320.139")]
    to_b03 = PaymentOrder.objects.filter(payee__code="B03")
    mark_executed(to_b03.get(payer="EXCHANGE"), day("2026-02-10"), "outside", None)
    waive_damages_to("B03")
    assert to_b03.get(payer="FUND").status == "cancelled"
    assert Repayment.objects.values_list("to_fund", "amount").get() == (False, 200)


def test_each_payee_owes_each_house_back_and_a_charge_of_that_day_is_met_first():
    paid_by_both_houses()
    bank_pays_everything()
    waive_damages_to("B02")
    waive_damages_to("B03")
    owed = Repayment.objects.order_by("number").values_list("broker__code", "to_fund", "unpaid")
    assert list(owed.all()) == [
        ("B02", False, D("520.139")),
        ("B03", False, 200),
        ("B03", True, D("320.139")),
    ]
    pay("2026-02-11", "B03", "charges", 350)
    close("2026-02-11")
    assert (unpaid("B03"), [row[2] for row in owed[1:]]) == ([0], [0, D("270.139")])


def test_what_a_set_off_took_from_an_order_is_owed_back_when_its_charge_is_waived():
    cured_at_once("B03", "T2", OTHER_SHARE, "off_market")
    a_day_late("B02", "B03")
    sends("2026-02-06", A="1140.278")
    assert orders() == ["EXCHANGE B02 520.139 proposed", "EXCHANGE B03 420.139 proposed"]
    waived = waive_damages_to("B03")
    assert (orders()[1], repayments()) == ("EXCHANGE B03 0.000 cancelled", ["B03 100.000 2026-02-11"])
    assert Repayment.objects.get().causes == waived.reference


def test_a_correction_shrinks_only_the_order_between_the_houses_that_goes_the_other_way():
    fund_paid_penalties("B01", "B02", B03=1000, B04=3000)
    correct_charge(Charge.objects.get(payer__code="B02"), D(70), "Agreed", None)
    as_if_approved()
    assert orders() == ["FUND EXCHANGE 170.000 proposed"]
    payment = pay("2026-02-09", "B01", "charges", 100)
    close("2026-02-09")
    mark_executed(PaymentOrder.objects.get(payer="EXCHANGE"), day("2026-02-10"), "outside", None)
    reverse_payment(payment, "Returned", None)
    assert orders()[::2] == ["FUND EXCHANGE 170.000 proposed", "FUND EXCHANGE 100.000 proposed"]


@remembered
def damages_passed_on():
    a_day_late("B02")
    sends("2026-02-06", A="620.139")


def test_a_correction_takes_no_more_of_the_money_held_than_its_own_amount():
    damages_passed_on()
    cancel_order(PaymentOrder.objects.get(), "Not yet", None)
    correct_charge(charge("damages"), D(500), "Agreed", None)
    as_if_approved()
    assert (balance("held", "B02"), balance("owed_back", "B02"), repayments()) == (-500, 0, [])


def test_a_repayment_that_is_not_due_is_set_off_only_when_its_broker_leaves():
    damages_passed_on()
    bank_pays_everything()
    reverse("A")
    assert Repayment.objects.get().causes == charge("damages").reference
    wind_up(broker("B02"), "Leaving", None)
    assert "FUND B02 99479.861 proposed" in orders()
    assert Repayment.objects.get().unpaid == 0
