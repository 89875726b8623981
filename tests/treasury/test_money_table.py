"""Who ends up with each dinar. Every figure is worked from the rules."""

from decimal import Decimal as D

import pytest

from clearing.corrections import correct_charge, record_late_settlement, waive_charge
from clearing.models import Fail, FundCall, Payment
from documents.problems import BadInput
from fgm.liquidating import conclude, open_liquidation
from fgm.models import Draw, Holding
from market.models import Broker, Mail
from tests.remembering import remembered
from tests.story import BOND, OTHER_SHARE, SHARE, balance, close, day, load, report
from tests.treasury.bank_files import tunisian_iban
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
from treasury.accounts import add_account
from treasury.models import House
from treasury.reversing import reverse_payment

pytestmark = pytest.mark.usefixtures("market")


def provision_typed_a_hundred_times_over():
    """The provision's surplus is 300,000 less the risk of buying 1,000 at 12.500: 12,500 × (1 − 0.94²)."""
    funded()
    load("trades", f"T1,2026-02-02,{SHARE},B01,B02,1000,12.500")
    slip = pay("2026-02-02", "B01", "provision", 300_000)
    close("2026-02-02")
    assert orders() == ["FUND B01 298545.000 proposed"]
    return slip


def test_a_slip_that_is_reversed_before_its_refund_goes_moves_no_money():
    reverse_payment(provision_typed_a_hundred_times_over(), "Typed wrongly", None)
    assert orders() == ["FUND B01 0.000 cancelled"]
    assert (balance("fund_cash"), balance("provision", "B01"), repayments()) == (FUNDS, 0, [])
    load("payments", "2026-02-03,2026-02-02-provision,B01,provision,3000")
    close("2026-02-03")
    assert balance("provision", "B01") == -3000
    books_are_sound()


def test_a_slip_whose_refund_has_gone_is_owed_back():
    slip = provision_typed_a_hundred_times_over()
    bank_pays_everything()
    reverse_payment(slip, "Typed wrongly", None)
    assert repayments() == ["B01 298545.000 2026-02-05"]
    assert balance("fund_cash") == FUNDS - 298_545
    books_are_sound()


def test_a_defaulters_provision_stays_to_bear_its_indemnity():
    for code, amount in (("B01", 50_000), ("B03", 400_000), ("B04", 400_000)):
        pay("2026-02-02", code, "contribution", amount)
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,10000,100.000")
    load("settlements", "2026-02-04,T1,securities_fail")
    pay("2026-02-03", "B01", "provision", 60_000)
    pay("2026-02-05", "B01", "charges", 100)
    close("2026-02-12")
    assert balance("provision", "B01") == -60_000
    conclude(open_liquidation(Broker.objects.get(code="B01"), "Unpaid", None), "Nothing to sell", None)
    assert sum(draw.amount for draw in Draw.objects.filter(layer="exceptional")) == 490_000
    books_are_sound()


def test_only_what_exceeds_a_brokers_debts_is_refunded():
    never_delivered("2026-02-09")
    pay("2026-02-10", "B01", "provision", 40_000)
    close("2026-02-10")
    assert orders() == ["FUND B01 32500.000 proposed"]


def test_an_indemnity_corrected_after_the_fund_paid_it_leaves_the_cash_alone():
    never_delivered("2026-02-12")
    bank_pays_everything()
    correct_charge(charge("indemnity"), D(7000), "Agreed", None)
    assert (balance("fund_cash"), balance("owed_back_to_fund", "B02")) == (FUNDS - 7500, 500)
    as_if_approved()
    assert repayments() == ["B02 500.000 2026-02-17"]
    assert (balance("charges_to_fund", "B01"), charge("indemnity").status) == (7000, "paid_by_fund")
    assert "500.000" in Mail.objects.get(key="repayment:1", to="b02@broker.example").body.replace(",", ".")
    books_are_sound()

    pay("2026-02-13", "B02", "charges", 500)
    close("2026-02-17")
    assert balance("fund_cash") == FUNDS - 7000
    assert orders() == ["FUND B02 7500.000 executed", "EXCHANGE FUND 500.000 proposed"]
    books_are_sound()


def test_the_same_correction_shrinks_an_order_that_has_not_gone():
    never_delivered("2026-02-12")
    for amount in (7000, 6000):
        correct_charge(charge("indemnity"), D(amount), "Agreed", None)
        as_if_approved()
        assert (orders(), repayments()) == ([f"FUND B02 {amount}.000 proposed"], [])
    assert balance("fund_cash") == FUNDS - 6000
    books_are_sound()


def test_a_charge_corrected_upwards_is_owed_for_the_rest_only():
    never_delivered("2026-02-12")
    bank_pays_everything()
    correct_charge(charge("indemnity"), D(8000), "Agreed", None)
    close("2026-02-17")
    assert orders() == ["FUND B02 7500.000 executed", "FUND B02 500.000 proposed"]
    assert (balance("charges_to_fund", "B01"), repayments()) == (8000, [])
    books_are_sound()


def test_a_waived_charge_that_was_passed_on_leaves_the_exchange_short_until_it_is_repaid():
    never_delivered("2026-02-10")
    pay("2026-02-11", "B01", "charges", 7500)
    close("2026-02-11")
    bank_pays_everything()
    waive_charge(charge("indemnity"), "Waived", None)
    as_if_approved()
    assert (balance("exchange_cash"), balance("charges_credit", "B01")) == (100, -7500)
    assert repayments() == ["B02 7500.000 2026-02-16"]
    books_are_sound()


def test_a_waived_penalty_that_the_fund_paid_shrinks_the_order_between_the_houses():
    never_delivered("2026-02-06", penalty_paid=False)
    assert orders() == ["FUND EXCHANGE 100.000 proposed"]
    waive_charge(charge("penalty"), "Waived", None)
    as_if_approved()
    assert orders() == ["FUND EXCHANGE 0.000 cancelled"]
    books_are_sound()


def test_the_exchange_keeps_the_penalty_alone_from_a_buy_in():
    never_delivered("2026-02-06")
    load("prices", f"2026-02-09,{SHARE},12.870")
    load("offers", f"2026-02-10,09:01:00,{SHARE},B03,1000,15.450")
    pay("2026-02-11", "B01", "charges", "2981.208")  # 2,950 and 12,500 × 14.98% × 6/360
    close("2026-02-11")
    assert (balance("exchange_income"), balance("exchange_cash")) == (-100, 100)
    assert report("movements", "date reason payer payee amount channel")[-4:] == [
        "2026-02-10 buy_in B02 EXCHANGE 12500.000 depository",
        "2026-02-10 buy_in EXCHANGE B03 15450.000 depository",
        "2026-02-11 charges B01 EXCHANGE 2981.208 bank",
        "2026-02-11 charges EXCHANGE B02 31.208 bank",
    ]
    books_are_sound()


def test_a_bond_bought_in_on_its_coupon_date_leaves_the_exchange_nothing():
    """B02 pays 73 × (1,000 + 65 × 359/365) = 77,667, and B03 gets 73 × 1,040 = 75,920."""
    funded()
    load("trades", f"T1,2026-03-02,{BOND},B02,B01,73,100.000")
    load("settlements", "2026-03-04,T1,securities_fail")
    load("offers", f"2026-03-10,09:01:00,{BOND},B03,73,104.000")
    close("2026-03-10")
    assert net("buy_in") == {"B02": -77_667, "B03": 75_920, "EXCHANGE": 1747}
    assert balance("exchange_income") == -100
    books_are_sound()


def test_late_deliveries_add_up_to_the_trade():
    load("trades", f"T1,2026-02-02,{BOND},B02,B01,7,100.000", f"T2,2026-02-02,{SHARE},B02,B01,10,10.000")
    load("settlements", "2026-02-04,T1,securities_fail,6", *(f"2026-02-0{n},T1,settled,2" for n in (5, 6, 9)))
    close("2026-02-09")
    assert net("settlement") == {"B01": D("7512.616"), "B02": D("-7512.616")}  # 7 × 1,058.945205… and 100


@remembered
def cash_fail(through):
    funded()
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,1000,12.500")
    load("settlements", "2026-02-04,T1,cash_fail")
    close(through)


def test_a_buyer_that_pays_the_depository_after_the_fund_meets_the_call():
    cash_fail("2026-02-06")
    load("settlements", "2026-02-09,T1,settled,400", "2026-02-10,T1,settled")
    close("2026-02-10")
    assert "liquidation" not in report("steps", "step")
    assert (FundCall.objects.get().unpaid, Holding.objects.get().held) == (0, 0)
    assert net("substitution", "fund_call") == {"B01": 12_500, "B02": -12_500}
    assert set(report("movements", "reason channel")) >= {"fund_call depository", "substitution depository"}
    with pytest.raises(BadInput, match="more than is missing"):
        load("settlements", "2026-02-11,T1,settled,1")
    books_are_sound()


def test_a_seller_that_was_paid_twice_owes_the_fund_its_advance():
    cash_fail("2026-02-06")
    cash = balance("fund_cash")
    record_late_settlement(Fail.objects.get(), day("2026-02-05"), None, "Found", None)
    as_if_approved()
    assert (balance("fund_cash"), repayments()) == (cash, ["B01 12500.000 2026-02-11"])
    books_are_sound()


def test_two_brokers_may_use_one_reference_but_one_broker_may_not_use_it_twice():
    load("payments", "2026-02-02,VIR-001,B01,contribution,5000", "2026-02-02,VIR-001,B02,contribution,7000")
    assert Payment.objects.count() == 2
    with pytest.raises(BadInput, match="contradicts"):
        load("payments", "2026-02-02,VIR-001,B01,contribution,6000")


def test_what_is_paid_to_a_broker_that_owes_the_fund_is_set_off():
    """B02 leaves a penalty to the fund on 6 February, and its indemnity of 600 on the 12th."""
    load("trades", f"T2,2026-02-02,{OTHER_SHARE},B03,B02,100,10.000")
    load("settlements", "2026-02-04,T2,securities_fail")
    never_delivered("2026-02-12")
    assert orders()[1:] == ["FUND B02 6800.000 proposed", "FUND B03 600.000 proposed"]
    assert (balance("charges_to_fund", "B02"), net("charges")["B02"]) == (0, 6800)
    books_are_sound()


def test_money_due_to_a_call_is_only_held_while_liquidation_may_follow():
    """B02's provision is no help: the damages of 2,500 × 14.98% / 360 reach it while its call stands."""
    load("trades", f"T2,2026-02-02,{OTHER_SHARE},B02,B03,250,10.000")
    load("settlements", "2026-02-04,T2,securities_fail", "2026-02-05,T2,settled")
    pay("2026-02-05", "B02", "charges", "110.403")
    pay("2026-02-06", "B03", "charges", "101.040")
    cash_fail("2026-02-09")
    assert (balance("held", "B02"), FundCall.objects.get().unpaid) == (D("-1.040"), 12_500)
    assert not [order for order in orders() if " B02 " in order]
    close("2026-02-10")
    assert "liquidation" in report("steps", "step")
    assert (balance("held", "B02"), FundCall.objects.get().unpaid) == (0, D("12498.960"))
    books_are_sound()


def test_money_held_for_a_call_is_paid_out_once_the_call_is_met():
    load("trades", f"T2,2026-02-02,{OTHER_SHARE},B02,B03,250,10.000")
    load("settlements", "2026-02-04,T2,securities_fail", "2026-02-05,T2,settled")
    pay("2026-02-05", "B02", "charges", "110.403")
    pay("2026-02-06", "B03", "charges", "101.040")
    pay("2026-02-09", "B02", "fund_call", 12_500)
    cash_fail("2026-02-09")
    assert "EXCHANGE B02 1.040 proposed" in orders()
    books_are_sound()


@pytest.mark.parametrize(
    ("has_account", "order", "owed"), [(True, "0.000 cancelled", "94.799"), (False, "5.201 proposed", "100")]
)
def test_an_earlier_order_is_set_off_from_the_due_date_if_it_would_be_sent_from_here(
    has_account, order, owed
):
    """B02's off-market penalty, which the fund does not cover, is due on 6 February."""
    if has_account:
        add_account(House.EXCHANGE, tunisian_iban(1), "", None)
    load(
        "trades",
        f"T1,2026-02-02,{SHARE},B02,B01,1000,12.500",
        f"T2,2026-02-02,{OTHER_SHARE},B03,B02,1,10,off_market",
    )
    load(
        "settlements",
        "2026-02-04,T1,securities_fail",
        "2026-02-04,T2,securities_fail",
        "2026-02-05,T1,settled",
    )
    pay("2026-02-05", "B01", "charges", "105.201")  # with 12,500 × 14.98% / 360
    close("2026-02-05")
    assert orders() == ["EXCHANGE B02 5.201 proposed"]
    close("2026-02-06")
    assert (orders(), balance("charges", "B02")) == ([f"EXCHANGE B02 {order}"], D(owed))
    books_are_sound()
