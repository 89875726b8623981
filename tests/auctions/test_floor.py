import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from decimal import Decimal

import pytest
from django.db import connection
from django.urls import reverse

from auctions import floor, review
from auctions.models import Bulletin, Instruction, Lot
from documents.problems import Refused
from market.models import AccessClosure
from matching.models import Trade
from tests.auctions.story import (
    BLOCK,
    FRIDAY,
    JUDICIAL,
    SETTLEMENT,
    announced,
    broker,
    file,
    go_to,
    mails,
    sell,
    start,
    status,
)
from tests.console.conftest import signed_in
from tests.remembering import remembered
from tests.story import BOND, day, open_market


@remembered
def _open_bidding():
    sale = announced()
    go_to(FRIDAY)
    return floor.open_bidding(sale, None).pk


@pytest.fixture
def lot(week_before):
    return Lot.objects.get(pk=_open_bidding())


def bid(lot, code, price):
    return floor.record_bid(lot, broker(code), Decimal(price), None)


def close_access(code, bars_floor=False):
    AccessClosure.objects.create(
        broker=broker(code), closed_on="2026-02-12", bars_floor=bars_floor, case_number=1
    )


def test_a_bid_is_not_below_the_minimum_and_is_above_the_last(lot):
    with pytest.raises(Refused, match=r"below the minimum price, 12\.000"):
        bid(lot, "B02", "11.999")
    bid(lot, "B02", "12.000")
    with pytest.raises(Refused, match=r"above the last one, 12\.000"):
        bid(lot, "B03", "12.000")
    floor.strike_bid(bid(lot, "B03", "1201"), None)
    assert bid(lot, "B03", "12.001") == lot.best_bid


def test_a_closure_of_the_trading_system_alone_only_warns(lot):
    close_access("B03"), close_access("B04")
    assert floor.access_warnings(lot.sale, lot) == []
    best = bid(lot, "B03", "12")
    screen = signed_in("supervisor").get(reverse("admin:floor_lot", args=[lot.sale_id]))
    [warning] = screen.context["cautions"]
    assert "B03" in warning and "may still use the floor" in warning
    trade = floor.award(best, None).trade
    assert (trade.buyer.code, trade.access_closed) == ("B03", True)


def test_a_closure_under_the_off_market_rules_bars_a_bid_and_an_award(lot):
    standing = bid(lot, "B03", "12")
    close_access("B03", bars_floor=True)
    for act in (lambda: bid(lot, "B03", "13"), lambda: floor.award(standing, None)):
        with pytest.raises(Refused, match="B03 is barred from the floor"):
            act()
    AccessClosure.objects.update(reopened_on=FRIDAY)
    assert floor.award(standing, None).trade.buyer.code == "B03"


def test_a_seller_barred_from_the_floor_cannot_sell(week_before):
    sale = announced()
    go_to(FRIDAY)
    close_access("B01", bars_floor=True)
    with pytest.raises(Refused, match="barred from the floor"):
        floor.open_bidding(sale, None)


def test_an_award_makes_one_trade_and_two_instructions(lot):
    outbid, best = bid(lot, "B02", "12"), bid(lot, "B03", "12.345")
    with pytest.raises(Refused, match="no longer the last bid"):
        floor.award(outbid, None)
    with pytest.raises(Refused, match="has a bid"):
        floor.declare_unsold(lot, None)
    assert floor.award(best, None) == floor.award(best, None)

    trade = Trade.objects.get(venue="off_market")
    assert (trade.seller.code, trade.buyer.code, trade.amount, trade.settlement_date) == (
        "B01",
        "B03",
        12345,
        SETTLEMENT,
    )
    assert list(Instruction.objects.values_list("broker__code", "side")) == [
        ("B01", "deliver"),
        ("B03", "pay"),
    ]
    assert [len(mails(code, "instruction")) for code in ("B01", "B02", "B03")] == [1, 0, 1]
    with pytest.raises(Refused, match="has ended"):
        bid(lot, "B02", "13")


def test_a_day_does_not_close_on_open_bidding(lot):
    with pytest.raises(Refused, match="V-000001 is still open"):
        go_to("2026-02-16")
    floor.declare_unsold(lot, None)
    go_to("2026-02-16")
    assert status(lot.sale) == "unsold"


def test_a_bond_is_bid_in_percent_and_carries_its_accrued_interest(week_before):
    sale = announced(isin=BOND, kind="", nominal=None, quantity=10, minimum_price=Decimal(99))
    go_to(FRIDAY)
    # From 10 March 2025 to 17 February 2026: 10 × (995 + 65 × 344/365), rounded once.
    assert sell(sale, price="99.5").amount == Decimal("10562.603")


def test_a_judicial_sale_has_its_own_day_and_needs_the_bailiff(monday):
    sale = announced(buyer=None, sale_date=day("2026-02-10"), **JUDICIAL)
    go_to("2026-02-10")
    with pytest.raises(Refused, match="bailiff"):
        floor.open_bidding(sale, None)
    assert sell(sale).trade_date == day("2026-02-10")


def test_a_control_block_needs_no_notice_and_takes_no_bids_unless_the_exchange_says_so(week_before):
    early, late, contested = announced(**BLOCK), file(**BLOCK), file(**BLOCK)
    go_to(FRIDAY)
    assert Bulletin.objects.last().content["sales_with_buyer"] == []
    review.announce(late, None)
    review.announce(contested, None, open_to_bids=True)
    with pytest.raises(Refused, match="kept out of the bidding"):
        floor.open_bidding(early, None)
    with pytest.raises(Refused, match="open to bids"):
        floor.execute_block(contested, None)
    assert floor.execute_block(late, None) == floor.execute_block(late, None)
    sell(contested, "B03")
    go_to("2026-02-16")
    assert [line["price"] for line in Bulletin.objects.last().content["results"]] == ["12.000", "12.500"]


@pytest.mark.skipif(connection.vendor != "postgresql", reason="needs PostgreSQL: set DATABASE_URL")
def test_two_awards_at_the_same_instant_make_one_trade(transactional_db, monkeypatch):
    open_market()
    start("2026-02-06")
    sale = announced()
    go_to(FRIDAY)
    best = bid(floor.open_bidding(sale, None), "B02", "12.5")
    # Without the lock both would meet here, each having seen the lot still open.
    meeting, sell_lot, sellers = threading.Barrier(2), floor._sell, []

    def sell_after_waiting(*arguments):
        sellers.append(threading.get_ident())
        with suppress(threading.BrokenBarrierError):
            meeting.wait(timeout=0.5)
        return sell_lot(*arguments)

    def click(_):
        try:
            return floor.award(best, None).trade_id
        finally:
            connection.close()

    monkeypatch.setattr(floor, "_sell", sell_after_waiting)
    with ThreadPoolExecutor(2) as pool:
        trades = list(pool.map(click, range(2)))
    assert trades == [Trade.objects.get(venue="off_market").pk] * 2
    assert (len(sellers), Instruction.objects.count()) == (1, 2)
