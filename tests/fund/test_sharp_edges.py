"""What a refund must leave behind, and what counts before the waterfall."""

from decimal import Decimal as D

import pytest

from documents.problems import Refused
from fgm.deposits import refund
from fgm.liquidating import conclude
from tests.fund.story import books_are_sound, borne, broker, deposits, liquidation_opened, pay, sell
from tests.story import SHARE, balance, close, load

pytestmark = pytest.mark.usefixtures("market")


def test_the_costs_of_a_sale_add_to_the_loss_and_nothing_is_sold_for_nothing():
    liquidation = liquidation_opened()
    with pytest.raises(Refused, match="above zero"):
        sell(liquidation, 1000, "0")
    assert sell(liquidation, 1000, "10", costs=50).cash == 9950


def test_a_defaulters_credits_meet_its_loss_before_its_deposits_and_no_further():
    """Sold at 12, the securities leave 500. A credit of 300 comes first, and then 200 of the provision."""
    liquidation = liquidation_opened()
    pay("2026-02-11", "B02", "charges", "410.403")
    close("2026-02-11")
    assert balance("charges_credit", "B02") == -300
    sell(liquidation, 1000, "12")
    conclude(liquidation, "Sold", None)
    assert (borne(), balance("charges_credit", "B02")) == ({"provision B02": "200.000"}, 0)
    books_are_sound()


def test_a_deposit_is_refunded_only_beyond_the_charges_that_the_fund_may_yet_pay():
    """The case has ended, and the indemnity of 7,500 is not due until Thursday."""
    pay("2026-02-02", "B03", "contribution", 50_000)
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,1000,12.500")
    load("settlements", "2026-02-04,T1,securities_fail")
    pay("2026-02-05", "B01", "charges", 100)
    pay("2026-02-10", "B01", "provision", 7600)
    close("2026-02-11")
    with pytest.raises(Refused, match=r"100\.000"):
        refund(broker("B01"), "provision", D("100.001"), "Asked", None)
    refund(broker("B01"), "provision", D(100), "Asked", None)
    assert deposits("B01") == (7500, 0)


def test_the_last_dinar_of_the_funds_cash_may_be_refunded():
    pay("2026-02-02", "B03", "contribution", 100)
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,1,10")
    close("2026-02-02")
    refund(broker("B03"), "contribution", D(100), "Asked", None)
    assert balance("fund_cash") == 0
