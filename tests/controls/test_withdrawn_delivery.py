from decimal import Decimal

from clearing.models import Fail, FundCall
from clearing.undelivering import withdraw_delivery
from matching.models import Trade
from tests.controls.test_four_eyes import through_the_pages
from tests.story import SHARE, close, day, load, run


def test_two_people_take_back_a_counted_delivery(example):
    missing = Fail.objects.get().missing
    trade = Trade.objects.get()
    through_the_pages(example, "propose_undelivery", trade.pk, date="2026-02-06", quantity="150")
    assert Fail.objects.get().missing == missing + 150
    close("2026-02-18")
    assert Fail.objects.get().missing == 0
    run("verify")


def test_the_fund_pays_for_a_payment_that_was_taken_back(market):
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,1000,12.500")
    load("settlements", "2026-02-04,T1,cash_fail", "2026-02-05,T1,settled,400")
    close("2026-02-06")
    withdraw_delivery(Fail.objects.get(), day("2026-02-05"), None, "Reversed", None)
    close("2026-02-11")
    assert FundCall.objects.get().amount == Decimal("12500.000")
    run("verify")
