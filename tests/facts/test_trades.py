"""B01 sells B02 1,000 shares on 2 February, outside the central market. 12.500 is typed as 125."""

from decimal import Decimal as D

import pytest

from auctions.instructions import in_force
from auctions.models import Certificate, Lot
from bonnefin.approvals.facts import TRADE
from documents.problems import Refused
from matching.blocks.publication import published_blocks
from matching.models import Trade
from tests.auctions import story as auction
from tests.facts.story import (
    books_agree,
    changes_on,
    correct,
    mail_to,
    moved_on,
    propose,
    standing,
    statements_agree,
)
from tests.remembering import remembered
from tests.story import SHARE, close, load, report
from tests.treasury.conservation import moved
from tests.treasury.money_story import funded, repayments

pytestmark = pytest.mark.usefixtures("people")
RIGHT = {"price": "12.500"}


@remembered
def typed(through, *reports, venue="block"):
    funded()
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,1000,125,{venue}")
    load("settlements", *reports)
    close(through)


def trade(name="T1"):
    return Trade.objects.get(trade_id=name)


def trades():
    return sorted(report("trades", "trade_id buyer amount settlement_date status"))


def test_before_its_settlement_it_is_cancelled_and_booked_again():
    typed("2026-02-02")
    correct("correct_trade", TRADE, trade(), RIGHT | {"buyer": "B03"})
    assert trades() == ["T1 B02 125000.000 2026-02-04 cancelled", "T1-C1 B03 12500.000 2026-02-04 pending"]
    assert sorted(changes_on("2026-02-03")) == [
        "cancel DELI B01 1000 0 0.000",
        "instruct DELI B01 0 1000 12500.000",
    ]
    assert "T1-C1" not in mail_to("B02")[0]
    assert "B02" not in mail_to("B03")[0]
    close("2026-02-04")
    assert moved("depository") == {"B01": D(12500), "B03": D(-12500)}
    books_agree()


def test_after_it_an_opposite_trade_reverses_it_and_the_right_one_can_be_corrected_too():
    typed("2026-02-05")
    that_day = moved_on("2026-02-04")
    correct("correct_trade", TRADE, trade(), RIGHT)
    assert trades()[1:] == [
        "T1-C1 B02 12500.000 2026-02-06 pending",
        "T1-R1 B01 125000.000 2026-02-06 pending",
    ]
    assert [block["price"] for block in published_blocks()] == [D("12.5")]
    close("2026-02-06")
    correct("correct_trade", TRADE, trade("T1-C1"), {"quantity": 100})
    close("2026-02-09")
    assert moved("depository") == {"B01": D(1250), "B02": D(-1250)}
    assert trade("T1-C2").quantity == 100
    assert moved_on("2026-02-04") == that_day
    books_agree()
    statements_agree()


@pytest.mark.parametrize("through", ["2026-02-03", "2026-02-04"])
def test_one_entered_in_error_moves_nothing_in_the_end(through):
    typed(through)
    correct("withdraw_trade", TRADE, trade())
    close("2026-02-06")
    assert moved("depository") == {}
    books_agree()


@pytest.mark.parametrize("through", ["2026-02-05", "2026-02-13"])
def test_a_fail_that_came_from_the_mistake_goes_with_its_charges(through):
    typed(through, "2026-02-04,T1,securities_fail", venue="off_market")
    correct("correct_trade", TRADE, trade(), RIGHT, fail="withdrawn")
    assert standing() == []
    close("2026-02-17")
    assert moved("depository") == {"B01": D(12500), "B02": D(-12500)}
    books_agree()
    statements_agree()


def test_a_real_fail_is_charged_at_the_right_price():
    typed("2026-02-12", "2026-02-04,T1,securities_fail,600", venue="off_market")
    correct("correct_trade", TRADE, trade(), RIGHT, fail="stands")
    # 600 are rescinded after 8 days: 7,500 × 10%, and 7,500 × 14.98% × 8/360.
    assert standing() == ["damages 24.967", "indemnity 750.000", "penalty 100.000"]
    # The other 400 had settled at 112.500 too much.
    assert repayments() == ["B01 45000.000 2026-02-17"]
    correct("correct_trade", TRADE, trade(), {"price": "13"}, fail="stands")
    assert repayments()[1] == "B02 200.000 2026-02-17"
    correct("withdraw_trade", TRADE, trade())
    assert repayments()[2] == "B02 44800.000 2026-02-17"
    close("2026-02-20")
    books_agree()
    statements_agree()


@pytest.mark.parametrize(
    ("venue", "through", "terms", "more", "cause"),
    [
        ("central", "2026-02-04", RIGHT, {}, "Only a block or an off-market trade"),
        ("block", "2026-02-03", RIGHT, {}, "waiting for the close"),
        ("block", "2026-02-04", {}, {}, "nothing to correct"),
        ("block", "2026-02-04", {"quantity": 0}, {}, "quantity"),
        ("block", "2026-02-04", RIGHT, {"fail": "stands"}, "still open"),
        ("block", "2026-02-04", {"quantity": 5}, {"fail": "stands"}, "the price alone"),
    ],
)
def test_what_cannot_be_followed_through_is_refused(venue, through, terms, more, cause):
    typed(through, "2026-02-04,T1,securities_fail", venue=venue)
    with pytest.raises(Refused, match=cause):
        propose("correct_trade", TRADE, trade(), terms, **more)
    assert Trade.objects.count() == 1


@pytest.mark.parametrize("name", ["T1", "T1-R1"])
def test_a_trade_is_undone_once(name):
    typed("2026-02-04")
    correct("withdraw_trade", TRADE, trade())
    with pytest.raises(Refused, match="Correct the one that stands"):
        propose("withdraw_trade", TRADE, trade(name))


def test_an_award_passes_to_the_right_trade_with_new_instructions_and_a_new_certificate():
    auction.start()
    sale = auction.announced()
    auction.go_to(auction.FRIDAY)
    auction.sell(sale, price="125")
    close("2026-02-17")
    correct("correct_trade", TRADE, Lot.objects.get().trade, RIGHT | {"buyer": "B03"})
    assert sorted(in_force().values_list("broker__code", flat=True)) == ["B01", "B03"]
    close("2026-02-18")
    assert [each.trade.price for each in Certificate.objects.valid()] == [D("12.5")]
    correct("withdraw_trade", TRADE, Lot.objects.get().trade)
    assert (Lot.objects.get().status, Certificate.objects.valid().count()) == ("cancelled", 0)
    close("2026-02-19")
    books_agree()
