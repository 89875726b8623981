"""Articles 5 and 6. The reference price is 10.00 and the group 11 unless a test says otherwise."""

from datetime import date
from decimal import Decimal

import pytest

from tests.book.script import carried, play, rejected, removed, times, trades


def test_priority_is_price_then_origin_then_time():
    day = play("""
        10:00 A sell 10 10.01 origin=house
        10:01 B sell 10 10.01 origin=fund
        10:02 C sell 10 10.01
        10:03 D sell 10 10.00 origin=market_maker
        10:04 E buy 40 10.01""")
    assert trades(day) == ["E/D 10 10", "E/B 10 10.01", "E/C 10 10.01", "E/A 10 10.01"]


def test_a_fixing_serves_unpriced_orders_first_and_counts_hidden_quantity():
    day = play("""
        08:31 A buy 100 10.00
        08:32 B buy 100 origin=house
        08:33 C buy 100 type=market_to_limit
        08:34 D sell 250 10.00 disclosed_quantity=100""")
    assert trades(day) == ["C/D 100 10", "B/D 100 10", "A/D 50 10"]


@pytest.mark.parametrize(
    ("book", "incoming", "expected"),
    [
        pytest.param(["sell 10 10.01", "sell 10 10.05"], "buy 15", ["10 10.01", "5 10.05"], id="rule 1"),
        pytest.param(["buy 10"], "sell 10", ["10 10"], id="rule 2"),
        pytest.param(["buy 10", "buy 10 10.05"], "sell 10", ["10 10.05"], id="rule 3, best limit"),
        pytest.param(["buy 10", "buy 10 9.95"], "sell 10", ["10 10"], id="rule 3, last price"),
        pytest.param(["buy 10"], "sell 10 10.08", ["10 10.08"], id="rule 3, own limit"),
        pytest.param(["buy 10"], "sell 10 9.90", ["10 10"], id="rule 3, limit under the last price"),
        pytest.param(["sell 10", "sell 10 9.95"], "buy 10 9.97", ["10 9.95"], id="rule 3, all three"),
    ],
)
def test_the_three_pricing_rules(book, incoming, expected):
    day = play("\n".join([*(f"10:00 A{n} {order}" for n, order in enumerate(book)), f"10:01 B {incoming}"]))
    assert [trade.split(" ", 1)[1] for trade in trades(day)] == expected


def test_market_to_limit_takes_the_best_price_only_and_needs_an_opposite_order():
    day = play("""
        09:59 D buy 5 type=market_to_limit
        10:00 A sell 10 10.01
        10:00 B sell 10 10.02
        10:01 C buy 15 type=market_to_limit validity=until_cancelled""")
    assert rejected(day) == ["D no_opposite_order 5.5.2"]
    assert trades(day) == ["C/A 10 10.01"]
    assert carried(day) == [("C", "limit", 5, Decimal("10.01"))]


def test_market_to_limit_at_a_fixing():
    both = """
        08:31 A buy 100 type=market_to_limit validity=until_cancelled
        08:32 B buy 100 type=market_to_limit validity=until_cancelled
    """
    sold = both + "08:33 C sell 40 10.00"
    assert carried(play(sold, group="99")) == [("A", "limit", 60, 10), ("B", "limit", 100, 10)]
    assert carried(play(sold, group="35")) == [("A", "limit", 60, 10), ("B", "market_to_limit", 100, None)]
    assert removed(play(both)) == ["A 100 no_fixing_price", "B 100 no_fixing_price"]
    assert [order[1] for order in carried(play(both, group="35"))] == ["market_to_limit"] * 2
    reserved = play(both + "08:33 C sell 40 12.00", group="99")
    assert [order[1] for order in carried(reserved)] == ["market_to_limit"] * 2


def test_stops_trigger_in_a_chain():
    day = play("""
        10:00 A buy 10 stop_price=10.02
        10:00 B buy 10 10.04 stop_price=10.04 validity=until_cancelled
        10:00 C1 sell 10 10.02
        10:00 C2 sell 10 10.04
        10:00 C3 sell 10 10.06
        10:01 D buy 10 10.02""")
    assert trades(day) == ["D/C1 10 10.02", "A/C2 10 10.04"]
    assert carried(day) == [("B", "limit", 10, Decimal("10.04"))]


def test_a_stop_does_not_shape_the_fixing_and_waits_for_the_next_accumulation():
    orders = """
        08:31 A sell 50 stop_price=10.00
        08:32 B buy 100 10.00
        08:33 C sell 10 10.00"""
    assert times(play(orders)) == ["09:00", "09:00"]
    day = play(orders, group="12")
    assert (trades(day), times(day)) == (["B/C 10 10", "B/A 50 10"], ["09:00", "14:00"])


def test_a_cross_lies_strictly_inside_the_spread_and_the_thresholds():
    day = play("""
        08:40 C1 cross 10 10.00
        09:30 C2 cross 10 10.30
        10:00 A buy 10 9.98
        10:00 B sell 10 10.02
        10:01 C3 cross 10 10.02
        10:02 C4 cross 10 10.01""")
    assert trades(day) == ["C4/C4 10 10.01"]
    assert rejected(day) == [
        "C1 cross_not_admitted 5.5.5",
        "C2 cross_outside_thresholds 8.5",
        "C3 cross_outside_spread 5.5.5",
    ]


def test_an_iceberg_goes_to_the_back_of_its_price_each_time_it_is_renewed():
    day = play("""
        10:00 A sell 300 10.00 disclosed_quantity=100
        10:01 B sell 50 10.00
        10:02 C buy 280 10.00""")
    assert trades(day) == ["C/A 100 10", "C/B 50 10", "C/A 100 10", "C/A 30 10"]


def test_random_renewal_shows_up_to_a_fifth_more():
    day = play("10:00 A sell 1000 10.00 disclosed_quantity=100 random_disclosure=1\n10:01 B buy 1000 10.00")
    first, *renewed, _ = [each.quantity for each in day.executions]
    assert first == 100
    assert all(100 <= quantity <= 120 for quantity in renewed) and len(set(renewed)) > 1


@pytest.mark.parametrize(
    ("terms", "traded", "gone"),
    [
        ("condition=immediate_or_cancel", ["B/A 60 10"], "B 40 not_immediate"),
        ("condition=fill_or_kill", [], "B 100 not_filled_whole"),
        ("minimum_quantity=61", [], "B 100 minimum_not_met"),
        ("minimum_quantity=60", ["B/A 60 10"], "B 40 expired"),
    ],
)
def test_execution_conditions(terms, traded, gone):
    day = play(f"10:00 A sell 60 10.00\n10:01 B buy 100 10.00 {terms}")
    assert trades(day) == traded
    assert gone in removed(day)


ACCUMULATION, CONTINUOUS, AT_LAST = "08:45", "10:00", "14:10"
TYPES = {"limit": "10.00", "to_limit": "type=market_to_limit", "market": "", "stop": "stop_price=10.10"}
COLUMNS = [
    "validity=day",
    "expiry=2026-03-01",
    "validity=until_cancelled",
    "validity=closing",
    "condition=immediate_or_cancel",
    "condition=fill_or_kill",
    "minimum_quantity=100",
    "disclosed_quantity=100",
]


@pytest.mark.parametrize(
    ("kind", "when", "row"),
    [
        ("limit", ACCUMULATION, "yyyy---y"),
        ("limit", CONTINUOUS, "yyyyyyyy"),
        ("limit", AT_LAST, "yyyyyyyy"),
        ("to_limit", ACCUMULATION, "yyy-----"),
        ("to_limit", CONTINUOUS, "yyy-yyy-"),
        ("to_limit", AT_LAST, "--------"),
        ("market", ACCUMULATION, "yyyy----"),
        ("market", CONTINUOUS, "yyyyyy--"),
        ("market", AT_LAST, "---y----"),
        ("stop", ACCUMULATION, "yyy-----"),
        ("stop", CONTINUOUS, "yyy-----"),
        ("stop", AT_LAST, "--------"),
    ],
)
def test_the_tables_of_5_6_5(kind, when, row):
    days = [play(f"08:31 A sell 500 10.00\n{when} B buy 200 {TYPES[kind]} {terms}") for terms in COLUMNS]
    assert "".join("-" if day.rejections else "y" for day in days) == row
    assert {each.article for day in days for each in day.rejections} <= {"5.6.5"}


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("08:29 A buy 10 10.00", "market_closed 3.2"),
        ("14:15 A buy 10 10.00", "market_closed 3.2"),
        ("10:00 A buy 10 10.005", "off_tick 8.1.4"),
        ("10:00 A buy 10 type=limit", "price_and_type 5.5"),
        ("10:00 A buy", "incomplete 5.2.1"),
        ("10:00 A buy 10 10.00 isin=Y", "unknown_security 4.1.2"),
        ("10:00 A buy 10 10.00 broker=Z", "unknown_broker 2.2.2"),
        ("10:00 A buy 10 10.00 broker=G", "access_closed 11.2.2"),
        ("10:00 A buy 500 10.00 disclosed_quantity=99", "bad_disclosed_quantity 5.6.1"),
        ("10:00 A buy 1001 10.00 disclosed_quantity=100", "bad_disclosed_quantity 5.6.1"),
        ("10:00 A buy 10 10.00 minimum_quantity=11", "bad_minimum_quantity 5.6.2"),
        ("10:00 A buy 10 10.00 expiry=2027-02-03", "bad_expiry 5.4.1"),
        ("10:00 A buy 10 10.00 expiry=2026-02-01", "bad_expiry 5.4.1"),
        ("10:00 A buy 10 10.00 condition=all_or_none", "condition_not_admitted 5.6.5"),
        ("14:10 A buy 10 10.01", "not_at_last_price 3.3.4, 3.4.3"),
        ("10:00 A cancel", "unknown_order 5.7, 5.8"),
    ],
)
def test_rejections_name_their_article(line, expected):
    assert rejected(play(line, day={"closed_brokers": {"G"}})) == [f"A {expected}"]


def test_an_id_serves_once():
    assert rejected(play("10:00 A buy 1 10.00\n10:01 A cancel\n10:02 A buy 1 10.00")) == [
        "A duplicate_order 5.1"
    ]


def test_validities():
    day = play("""
        2025-02-01T10:00 E buy 10 9.90 validity=until_cancelled
        10:00 A buy 10 9.90
        10:00 B buy 10 9.90 expiry=2026-02-02
        10:00 C buy 10 9.90 expiry=2027-02-02
        10:00 D buy 10 9.90 validity=until_cancelled""")
    assert [(order.order_id, order.expiry) for order in day.carried] == [
        ("C", date(2027, 2, 2)),
        ("D", date(2027, 2, 2)),
    ]
    assert removed(day) == ["E 10 expired", "A 10 expired", "B 10 expired"]


def test_an_order_for_the_close_is_hidden_but_keeps_its_time_of_entry():
    day = play("""
        09:30 A buy 100 10.00 validity=closing
        10:00 B buy 100 10.00
        11:00 C sell 10 10.00
        14:02 D sell 30 10.00
        14:10 E sell 10 10.00""")
    assert trades(day) == ["B/C 10 10", "A/D 30 10", "B/E 10 10"]
    assert removed(day)[0] == "A 70 expired"


def test_an_order_for_the_close_misses_the_first_fixing_and_needs_a_closing_one():
    orders = "08:31 A buy 10 10.00 validity=closing\n08:32 B sell 10 10.00"
    assert times(play(orders, group="22")) == ["14:00"]
    assert rejected(play(orders, group="21")) == ["A validity_not_admitted 5.6.5"]


@pytest.mark.parametrize(
    ("change", "first"),
    [("quantity=50", "A"), ("quantity=150", "B"), ("validity=until_cancelled", "B"), ("side=sell", "A")],
)
def test_only_a_reduction_keeps_priority(change, first):
    day = play(f"10:00 A buy 100 10.00\n10:01 B buy 100 10.00\n10:02 A change {change}\n10:03 C sell 10")
    assert trades(day) == [f"{first}/C 10 10"]


@pytest.mark.parametrize(
    "change", ["side=sell", "type=market", "origin=house", "disclosed_quantity=100", "validity=closing"]
)
def test_terms_that_cannot_be_changed(change):
    assert rejected(play(f"10:00 A buy 200 10.00\n10:01 A change {change}")) == ["A change_forbidden 5.7"]


def test_a_new_price_can_trade_at_once():
    assert trades(play("10:00 A buy 10 9.99\n10:00 B sell 10 10.01\n10:01 A change price=10.02")) == [
        "A/B 10 10.01"
    ]
