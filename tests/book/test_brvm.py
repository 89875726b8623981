"""Instructions II-A to II-E of 1998. The reference price is 1,000 francs."""

from datetime import date
from decimal import Decimal

import pytest

from tests.book import script
from tests.book.script import carried, closing, pricings, rejected, trades


def play(text, **facts):
    return script.play(text, "brvm", "1000", **facts)


def test_a_tie_goes_to_the_price_nearest_the_last():
    day = play("09:10 A buy 100 1050\n09:11 B sell 100 1020")
    assert (trades(day), pricings(day)) == (["A/B 100 1020"], ["11:00 priced"])


@pytest.mark.parametrize(
    ("price", "expected"),
    [
        (1075, (1075, "closing")),
        (1080, (1075, "indicative")),
        (925, (925, "closing")),
        (920, (925, "indicative")),
    ],
)
def test_beyond_seven_and_a_half_percent_the_threshold_is_shown_instead(price, expected):
    assert closing(play(f"09:10 A buy 10 {price}\n09:11 B sell 10 {price}")) == [expected]


def test_at_an_equilibrium_price_better_limits_are_served_whole_then_clients():
    day = play("""
        09:10 A buy 100 1000 origin=house
        09:11 B buy 100 1000
        09:12 C buy 50 1005 origin=house
        09:13 D sell 120 1000""")
    assert trades(day) == ["C/D 50 1000", "B/D 70 1000"]


def test_a_reduction_serves_clients_first_then_the_others_in_proportion():
    day = play("""
        09:10 A buy 200 origin=house
        09:11 B buy 100 origin=house
        09:12 C buy 100
        09:13 D sell 200 1000""")
    assert trades(day) == ["C/D 100 1000", "A/D 67 1000", "B/D 33 1000"]
    assert (day.pricings[0].cause, day.pricings[0].served_percent) == ("priced_with_reduction", 50)


def test_no_price_when_less_than_a_quarter_would_be_served():
    assert trades(play("09:10 A buy 400\n09:11 B sell 100 1000")) == ["A/B 100 1000"]
    day = play("09:10 A buy 401\n09:11 B sell 100 1000")
    assert (trades(day), pricings(day), closing(day)) == ([], ["11:00 reduction_too_deep"], [])


def test_all_or_none_comes_after_regular_orders_and_is_never_split():
    day = play("""
        09:10 A buy 80 1000 condition=all_or_none validity=month
        09:11 B buy 50 1000 condition=all_or_none
        09:12 C buy 50 1000 origin=house
        09:13 D sell 100 1000""")
    assert trades(day) == ["C/D 50 1000", "B/D 50 1000"]
    assert carried(day) == [("A", "limit", 80, 1000)]


def test_an_all_or_none_order_that_cannot_be_filled_does_not_set_the_price():
    day = play("09:10 A buy 500 1050 condition=all_or_none\n09:11 B buy 40 1000\n09:12 C sell 100 1000")
    assert trades(day) == ["B/C 40 1000"]


def test_what_is_left_of_a_market_order_becomes_a_limit_at_the_price():
    day = play("09:10 A buy 200 validity=month\n09:11 B sell 100 1010")
    assert carried(day) == [("A", "limit", 100, 1010)]
    assert day.carried[0].stamped.minute == 10


def test_validities():
    day = play(
        "09:10 A buy 1 995\n09:10 B buy 1 995 validity=month\n09:10 C buy 1 995 validity=until_cancelled"
    )
    assert [order.expiry for order in day.carried] == [date(2026, 2, 28), date(2026, 5, 2)]


@pytest.mark.parametrize(
    ("change", "first"), [("quantity=50", "B"), ("validity=month", "A"), ("condition=all_or_none", "B")]
)
def test_any_change_of_quantity_loses_priority(change, first):
    day = play(f"09:10 A buy 100 1000\n09:11 B buy 100 1000\n09:12 A change {change}\n09:13 C sell 10 1000")
    assert trades(day) == [f"{first}/C 10 1000"]


def test_a_limit_may_become_a_market_order_and_back():
    orders = "09:10 A buy 10 900\n09:11 B sell 10 1000\n09:12 A change type=market\n"
    assert trades(play(orders)) == ["A/B 10 1000"]
    assert trades(play(orders + "09:13 A change price=995")) == []


def test_on_the_ex_date_orders_stay_and_the_deduction_keeps_priority():
    orders = """
        2026-01-30T10:00 A buy 10 1050 validity=until_cancelled
        09:10 B buy 10 1000
        09:11 A change price=1000
        09:12 C sell 10 1000"""
    assert trades(play(orders, corporate_action=True, detached=Decimal(50))) == ["A/C 10 1000"]
    assert trades(play(orders)) == ["B/C 10 1000"]


def test_a_defaulter_may_be_permitted_to_act_for_clients_only():
    day = play(
        "09:05 G1 sell 1\n09:06 G permit\n09:07 G2 sell 1\n09:08 G3 sell 1 origin=house",
        day={"closed_brokers": {"G"}},
    )
    assert rejected(day) == ["G1 access_closed 2641", "G3 access_closed 2641"]


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        ("11:00 A buy 1 1000", "market_closed II-C 1.3"),
        ("10:00 A buy 1 1001", "off_tick II-E 1"),
        ("10:00 A buy 1 stop_price=1000", "type_not_admitted 2227"),
        ("10:00 A buy 1 1000 expiry=2026-02-10", "validity_not_admitted 2232"),
        ("10:00 A cross 1 1000", "cross_not_admitted 2621"),
        ("09:00 - suspend\n10:00 A buy 1 1000", "suspended 2511"),
        ("09:30 A buy 1 1000\n10:00 A change side=sell", "change_forbidden 2252"),
    ],
)
def test_rejections(lines, expected):
    assert rejected(play(lines)) == [f"A {expected}"]


HEAVY = "09:10 A buy 300\n09:11 B sell 200 1025\n"
DECIDING = {"reduction_by_decision": True}


@pytest.mark.parametrize("decision", ["10:00 - reduce", "11:10 - reduce"])
def test_2321_a_reduction_is_the_exchanges_decision_before_or_after_the_book_closes(decision):
    assert trades(play(HEAVY + decision, day=DECIDING)) == trades(play(HEAVY)) == ["A/B 200 1025"]


def test_2321_without_the_decision_there_is_no_price():
    day = play(HEAVY + "11:10 - reduce isin=Y", day=DECIDING)
    assert (trades(day), closing(day), pricings(day)) == ([], [], ["11:00 reduction_not_decided"])
    assert (day.pricings[0].article, day.pricings[0].served_percent) == ("2321", Decimal("66.66"))
    assert trades(play("09:10 A buy 300 1025\n09:11 B sell 200 1025", day=DECIDING)) == ["A/B 200 1025"]


def test_2431_no_decision_goes_under_a_quarter():
    day = play("09:10 A buy 801\n09:11 B sell 200 1025\n11:10 - reduce", day=DECIDING)
    assert pricings(day) == ["11:00 reduction_too_deep"]


def test_only_abidjan_has_reductions():
    assert rejected(script.play("10:00 - reduce")) == ["- not_in_rules 1"]


BOX = {"by_box": True}


def test_by_box_forms_come_an_hour_before_the_fixing():
    day = play("08:15 A buy 10 1000\n10:00 B sell 10 1000\n10:00:01 C sell 10 995\n10:30 A cancel", day=BOX)
    assert (trades(day), rejected(day)) == (
        ["A/B 10 1000"],
        ["C form_too_late II-D 3", "A form_too_late II-D 3"],
    )


def test_by_box_every_order_is_regular_and_for_the_day():
    day = play("09:00 A buy 100 1000 condition=all_or_none validity=month\n09:01 B sell 30 1000", day=BOX)
    assert (trades(day), carried(day)) == (["A/B 30 1000"], [])


def test_by_box_an_earlier_order_must_be_presented_again():
    day = play(
        "2026-01-30T09:30 A buy 100 1000 validity=until_cancelled\n09:00 A buy 40 1000\n09:01 B sell 99 1000",
        day=BOX,
    )
    assert (trades(day), rejected(day)) == (["A/B 40 1000"], ["A not_presented II-D 6"])


def test_by_box_price_and_clients_come_first_and_equals_share_in_proportion():
    orders = """
        09:00 A buy 300 1000
        09:01 B buy 100 1000
        09:02 C buy 50 1005 origin=house
        09:03 D buy 100 1000 origin=house
        09:04 E sell 250 1000"""
    assert sorted(trades(play(orders, day=BOX))) == ["A/E 150 1000", "B/E 50 1000", "C/E 50 1000"]
    assert trades(play(orders)) == ["C/E 50 1000", "A/E 200 1000"]


def test_by_box_an_odd_share_goes_by_lot():
    orders = "09:00 A buy 1 1000\n09:01 B buy 1 1000\n09:02 C sell 1 1000"
    winners = {trades(play(orders, day=BOX | {"seed": seed}))[0] for seed in range(20)}
    assert winners == {"A/C 1 1000", "B/C 1 1000"}
