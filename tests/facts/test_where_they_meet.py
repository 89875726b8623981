"""Corrections that follow a late fact, a coupon or a holiday. B01 sells to B02 on 2 February, for the 4th."""

import pytest

from auctions.models import Certificate, Lot
from bonnefin.approvals.facts import FILL, OFFER, TRADE
from clearing import corrections
from clearing.models import Fail, Offer
from clearing.rescheduling import set_day
from clearing.undelivering import withdraw_delivery
from documents.problems import Refused
from matching.models import Trade
from tests.auctions import story as auction
from tests.facts.story import EVER, books_agree, changes_on, correct, standing
from tests.securities.story import FIFTHS, LOAN, charged, failing, loan
from tests.story import SHARE, close, day, load, report
from tests.treasury.money_story import funded
from treasury.depository.operations import operation_legs

pytestmark = pytest.mark.usefixtures("people")


def trade(name):
    return Trade.objects.get(trade_id=name)


def fails_late(name):
    corrections.record_late_fail(trade(name), "securities_fail", None, "Late", None)


def two_trades(second_price="12.500"):
    """Only T1's fail is reported. Its buy-in is on 10 February, at 12.500 + 20%."""
    funded()
    failing(SHARE, price="12.500")
    load("trades", f"T2,2026-02-02,{SHARE},B02,B01,100,{second_price}")
    load("prices", f"2026-02-09,{SHARE},12.500")


def offers(*terms):
    load("offers", *(f"2026-02-10,09:0{n}:00,{SHARE},{each},15" for n, each in enumerate(terms)))


def test_a_sale_not_delivered_is_rescinded_though_a_late_fail_has_started_the_case_again():
    two_trades()
    offers("B03,1000")
    close("2026-02-10")
    fails_late("T2")
    correct("correct_fill", FILL, Offer.objects.get(), {"filled": 600})
    assert standing("indemnity") == ["indemnity 3000.000"]  # 400 × 12.500 × 60%
    close("2026-02-17")
    assert report("buy_ins", "date sought") == ["2026-02-10 1000", "2026-02-17 100"]
    assert standing("indemnity") == ["indemnity 3000.000", "indemnity 750.000"]
    books_agree()


def test_a_delivery_withdrawn_since_takes_nothing_from_an_offer_that_was_not_needed():
    two_trades()
    load("settlements", "2026-02-06,T1,settled,400")
    offers("B03,600", "B04,400")
    close("2026-02-10")
    withdraw_delivery(Fail.objects.get(), day("2026-02-06"), None, "Reversed", None)
    correct("correct_offer", OFFER, Offer.objects.get(broker__code="B03"), {"broker": "B05"})
    assert sorted(report("offers", "broker filled")) == ["B03 0", "B04 0", "B05 600"]
    assert Fail.objects.get().missing == 400


def test_a_larger_sale_takes_back_its_rescission_and_leaves_a_withdrawn_delivery_missing():
    two_trades()
    load("settlements", "2026-02-06,T1,settled,400")
    offers("B03,100")
    close("2026-02-10")
    withdraw_delivery(Fail.objects.get(), day("2026-02-06"), None, "Reversed", None)
    correct("correct_offer", OFFER, Offer.objects.get(), {"quantity": 600})
    assert (standing("indemnity"), Fail.objects.get().missing) == ([], 400)


def test_a_trade_dearer_than_the_buy_in_that_it_joins_bears_no_difference():
    two_trades("16")
    close("2026-02-09")
    fails_late("T2")
    load("settlements", "2026-02-10,T1,settled")
    offers("B03,100")
    close("2026-02-10")
    assert (report("buy_ins", "price filled"), standing("buy_in_difference")) == (["15.000 100"], [])
    books_agree()


def test_a_coupon_paid_while_the_case_seemed_ended_is_claimed():
    funded()
    loan(**FIFTHS)
    failing(LOAN)
    load("settlements", "2026-02-05,T1,settled")
    close("2026-02-09")
    withdraw_delivery(Fail.objects.get(), day("2026-02-05"), None, "Reversed", None)
    load("settlements", "2026-02-11,T1,settled")
    close("2026-02-11")
    assert charged("corporate_action") == ["2026-02-11 25840.000"]  # 1,000 × (5.840 + 20)
    books_agree()


def test_new_terms_of_a_bond_leave_a_reversal_at_the_amount_that_it_undoes():
    loan(**FIFTHS)
    load("trades", f"T1,2026-02-02,{LOAN},B02,B01,1000,100,block")
    close("2026-02-04")
    correct("withdraw_trade", TRADE, trade("T1"))
    loan(**FIFTHS, coupon_rate="3.65", replace=True)
    assert str(trade("T1-R1").amount) == "85808.000"  # 1,000 × (80 + 363 × 0.016)
    close("2026-02-05")
    books_agree()


def test_a_trade_that_was_reversed_cannot_then_be_reported_as_failed():
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,1000,125,block")
    close("2026-02-04")
    correct("withdraw_trade", TRADE, trade("T1"))
    with pytest.raises(Refused, match="Correct the one that stands"):
        fails_late("T1")


def test_a_late_payment_comes_off_only_the_advance_that_it_undoes():
    funded()
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,1000,12.500")
    load("settlements", "2026-02-04,T1,cash_fail", "2026-02-05,T1,settled,400")
    close("2026-02-06")
    withdraw_delivery(Fail.objects.get(), day("2026-02-05"), None, "Reversed", None)
    close("2026-02-11")
    corrections.record_late_settlement(Fail.objects.get(), day("2026-02-10"), 100, "Late", None)
    assert [leg.quantity for leg in operation_legs(None, *EVER) if leg.delivers] == [600, 300]
    assert changes_on("2026-02-12")[-1] == "amend DELI B01 400 300 3750.000"
    close("2026-02-12")
    books_agree()


def undelivered_award(through):
    """Sold on Friday 13 February, for Tuesday 17. It is rescinded on the 25th."""
    auction.start()
    sale = auction.announced()
    auction.go_to(auction.FRIDAY)
    auction.sell(sale)
    load("settlements", f"2026-02-17,{Lot.objects.get().trade.trade_id},securities_fail")
    close(through)
    return Fail.objects.get()


def test_an_award_is_certified_though_its_late_delivery_was_posted_on_a_holiday():
    fail = undelivered_award("2026-02-18")
    corrections.record_late_settlement(fail, day("2026-02-18"), None, "Late", None)
    set_day(day("2026-02-19"), False, "Sighted")
    close("2026-02-20")
    assert [each.date for each in Certificate.objects.valid()] == [day("2026-02-20")]
    books_agree()


def test_a_certificate_follows_a_rescission_and_a_delivery_that_are_taken_back():
    fail = undelivered_award("2026-02-25")
    corrections.record_late_settlement(fail, day("2026-02-18"), None, "Late", None)
    close("2026-02-26")
    assert Certificate.objects.valid().count() == 1
    withdraw_delivery(fail, day("2026-02-18"), None, "Reversed", None)
    assert Certificate.objects.valid().count() == 0
    load("settlements", f"2026-03-02,{fail.trade.trade_id},settled")
    close("2026-03-02")
    assert [each.date for each in Certificate.objects.valid()] == [day("2026-03-02")]
    books_agree()
