"""Decision SGBV-01/18. The reference price is 500 dinars."""

from decimal import Decimal

import pytest

from tests.book import script
from tests.book.script import closing, pricings, rejected, trades


def play(text, reference="500", **facts):
    return script.play(text, "algiers", reference, **facts)


def test_the_three_criteria():
    assert trades(play("09:40 A buy 100 520\n09:41 B sell 60 505\n09:42 C sell 40 510"))[-1] == "A/C 40 510"
    assert trades(play("09:40 A buy 100 520\n09:41 B buy 50 510\n09:42 C sell 100 500")) == ["A/C 100 511"]
    assert trades(play("09:40 A buy 200 520\n09:41 B sell 100 490")) == ["A/B 100 500"]


@pytest.mark.parametrize(
    ("quantity", "price", "outcome"), [(9, 501, "volume_too_small"), (10, 501, "priced"), (9, 500, "priced")]
)
def test_a_small_volume_cannot_move_the_price(quantity, price, outcome):
    day = play(f"09:40 A buy {quantity} {price}\n09:41 B sell {quantity} {price}")
    assert pricings(day) == [f"10:30 {outcome}"]


def test_a_notice_may_set_the_least_volume_and_a_threshold():
    orders = "09:40 A buy 50 530\n09:41 B sell 50 530"
    assert closing(play(orders)) == [(530, "closing")]
    assert trades(play(orders, least_volume=51)) == []
    assert closing(play(orders, threshold=Decimal(5))) == [(525, "indicative")]


def test_no_price_when_market_orders_exceed_the_other_side():
    assert trades(play("09:40 A buy 100\n09:41 B sell 100 500")) == ["A/B 100 500"]
    day = play("09:40 A buy 101\n09:41 B sell 100 500")
    assert [(each.cause, each.article) for each in day.pricings] == [("market_orders_unserved", "33 b")]
    assert trades(day) == []


def test_without_a_trade_the_best_client_limits_are_shown():
    day = play("09:40 A buy 10 495 origin=house\n09:41 B buy 10 490\n09:42 C sell 10 505 origin=house")
    assert (day.pricings[0].bid, day.pricings[0].offer) == (490, 505)


def test_ticks():
    assert rejected(play("09:40 A buy 10 500.50")) == ["A off_tick 40"]
    in_percent = play("09:40 A buy 1 99.9\n09:40 B buy 1 99.95", "100", is_equity=False, in_percent=True)
    per_unit = play(
        "09:40 A buy 1 9990\n09:40 B buy 1 9995", "10000", is_equity=False, nominal=Decimal(10000)
    )
    assert rejected(in_percent) == rejected(per_unit) == ["B off_tick 40"]


@pytest.mark.parametrize(("change", "first"), [("quantity=50", "A"), ("quantity=150", "B")])
def test_validation_admits_corrections_and_a_reduction_keeps_priority(change, first):
    day = play(f"""
        09:40 A buy 100 500
        09:41 B buy 100 500
        09:42 C sell 10 500
        10:20 A change {change}
        10:21 D sell 10 500""")
    assert (trades(day), rejected(day)) == ([f"{first}/C 10 500"], ["D market_closed 2"])
