"""The floor rules of 2007 and 2017. By default those of 2017, with a reference price of 10 dinars."""

from datetime import time
from decimal import Decimal

import pytest

from matching.book.rules import Season
from tests.book import script
from tests.book.script import carried, closing, pricings, rejected, removed, thresholds, times, trades

BOTH = pytest.mark.parametrize("version", ["2007", "2017"])
SUMMER = {"season": Season.SUMMER}


def play(text, version="2017", reference="10", **facts):
    return script.play(text, version, reference, **facts)


def pair(at, price, name=""):
    return f"{at} A{name} buy 10 {price}\n{at} B{name} sell 10 {price}\n"


@pytest.mark.parametrize(
    ("version", "season", "group", "pre_opening", "fixings"),
    [
        ("2007", "winter", "11", "09:00", "10:00 14:05"),
        ("2007", "summer", "51", "08:30", "09:30 12:05"),
        ("2007", "winter", "12", "09:00", "10:00 11:30 13:00"),
        ("2007", "summer", "13", "08:30", "10:00 11:30"),
        ("2007", "winter", "21", "09:00", "10:00"),
        ("2007", "winter", "32", "09:00", "13:30"),
        ("2017", "winter", "51", "08:30", "09:00 14:05"),
        ("2017", "summer", "11", "08:30", "09:00 12:05"),
        ("2017", "winter", "99", "08:30", "09:00 11:00 13:00"),
        ("2017", "summer", "72", "08:30", "09:00 11:30"),
        ("2017", "summer", "33", "08:30", "11:45"),
    ],
)
def test_the_hours_of_the_annex(version, season, group, pre_opening, fixings):
    just_before = {"09:00": "08:59:59", "08:30": "08:29:59"}[pre_opening]
    orders = f"{just_before} A buy 1 10\n{pre_opening} B buy 1 10"
    day = play(orders, version, group=group, day={"season": Season(season)}, at_random=True)
    assert [f"{each.at:%H:%M:%S}" for each in day.pricings] == [f"{at}:00" for at in fixings.split()]
    assert rejected(day) == ["A market_closed 3.2"]


@pytest.mark.parametrize(("group", "last", "late"), [("11", "14:09", "14:10"), ("12", "13:04", "13:05")])
def test_five_minutes_at_the_last_price(group, last, late):
    day = play(pair(last, 10) + f"{last} C buy 1 10.01\n{late} D buy 1 10", group=group)
    assert (trades(day), [each.cause for each in day.rejections]) == (
        ["A/B 10 10"],
        ["not_at_last_price", "market_closed"],
    )


def test_3_5_the_exchange_sets_another_hour_for_a_fixing():
    day = play(
        pair("08:40", 10) + "08:57 - fixing\n" + pair("14:01", 10, "2") + "14:07 - fixing\n14:11 - fixing"
    )
    assert (times(day), rejected(day)) == (["08:57", "14:07"], ["- not_a_fixing_time 3.5"])


# What the bulletin of 9 July 2008 shows, a summer day.


@pytest.mark.parametrize(("reference", "threshold"), [("83.820", "80.05"), ("12.660", "12.10")])
def test_astree_and_attijari_leasing_closed_reserved_downwards(reference, threshold):
    day = play(pair("09:00", 5), "2007", reference, group="12", day=SUMMER)
    assert pricings(day) == ["10:00 static_threshold", "11:30 static_threshold"]
    assert closing(day) == [(Decimal(threshold), "indicative")]


@pytest.mark.parametrize(
    ("reference", "opening", "lowest", "beyond"),
    [
        ("2.62", "2.61", "2.54", "2.53"),
        ("2.90", "2.86", "2.78", "2.77"),
        ("17.86", "17.99", "17.46", "17.45"),
    ],
)
def test_somocer_gif_and_sotrapil_fell_to_three_percent_under_their_opening(
    reference, opening, lowest, beyond
):
    orders = pair("09:00", opening) + pair("10:00", lowest, "2") + pair("10:01", beyond, "3")
    day = play(orders, "2007", reference, day=SUMMER)
    assert trades(day) == [f"A/B 10 {opening}", f"A2/B2 10 {lowest}"]
    assert pricings(day) == ["09:30 priced", "10:01 order_frozen"]


@pytest.mark.parametrize(("price", "kind"), [("96.45", "closing"), ("96.44", "indicative")])
def test_star_opened_at_100_99_and_fell_to_96_45(price, kind):
    day = play(
        pair("09:00", "100.99") + pair("10:00", price, "2") + "10:01 B2 confirm", "2007", "99", day=SUMMER
    )
    assert closing(day) == [(Decimal("96.45"), kind)]


# 8.4 to 8.6


def test_two_steps_of_three_percent_reach_the_maximum_and_nothing_passes_it():
    day = play(
        pair("08:40", 103) + pair("10:00", "106.09", "2") + pair("10:01", "106.10", "3") + "10:02 B3 confirm",
        reference="100",
    )
    assert thresholds(day) == ["09:00 99.91 106.09", "10:02 98.37 106.09"]
    assert (times(day), closing(day)) == (["09:00", "10:00"], [(Decimal("106.09"), "indicative")])


def test_debt_stops_at_four_and_a_half_percent():
    assert thresholds(play(pair("08:40", 103), reference="100", group="21")) == ["09:00 99.91 104.50"]


def test_reserved_at_the_opening_it_keeps_the_wider_thresholds_for_the_session():
    day = play(pair("08:40", "10.40"))
    assert (pricings(day), thresholds(day)) == (
        ["09:00 static_threshold", "09:15 priced"],
        ["09:00 9.55 10.45"],
    )


def test_a_first_trade_in_continuous_trading_moves_no_threshold():
    assert thresholds(play(pair("10:00", "10.20"))) == []


def test_the_second_fixing_is_held_around_the_first():
    day = play(pair("08:40", "10.30") + pair("10:00", "10.60", "2") + pair("12:00", "10.61", "3"), group="12")
    assert (times(day), closing(day)) == (["09:00", "11:00"], [(Decimal("10.60"), "indicative")])


def test_only_the_exchange_widens_further():
    assert trades(play(pair("08:40", "10.60"))) == []
    day = play(pair("08:40", "10.60") + "09:20 - widen")
    assert (thresholds(day)[-1], times(day)) == ("09:20 9.40 10.60", ["09:30"])


def test_8_6_an_exceptional_opening_goes_to_the_maximum():
    day = play(
        pair("08:40", "106.09") + "08:50 - exceptional_opening\n11:20 - exceptional_opening",
        reference="100",
        group="12",
    )
    assert (times(day), rejected(day)) == (["11:20"], ["- not_a_fixing_time 3.5"])


def test_2023_has_none_of_these_actions_and_2017_no_halt():
    day = script.play("10:00 - widen\n10:00 - exceptional_opening\n10:00 A confirm\n10:00 A refute")
    assert [each.cause for each in day.rejections] == ["not_in_rules"] * 4
    assert rejected(play("10:00 - index level=900")) == ["- not_in_rules 1"]


@pytest.mark.parametrize(("price", "kind"), [("11.80", "closing"), ("11.81", "indicative")])
def test_8_4_3_a_new_listing_has_one_fixing_within_18_percent(price, kind):
    day = play(pair("08:40", price), new_listing=True)
    assert (closing(day), thresholds(day), len(day.pricings)) == ([(Decimal("11.80"), kind)], [], 1)


@pytest.mark.parametrize(
    ("order", "expected"),
    [("buy 1 10.31", "10.30"), ("sell 1 9.69", "9.70"), ("buy 1 10.30", None), ("sell 1 11", None)],
)
def test_8_3_2_an_unanswered_limit_beyond_a_threshold_indicates_it(order, expected):
    assert closing(play(f"10:00 A {order}")) == ([(Decimal(expected), "indicative")] if expected else [])
    assert closing(script.play(f"10:00 A {order}", reference="9")) == []


# 4.3.2

FREEZING = "10:00 A sell 30 10.30\n10:00 B sell 50 10.40\n10:10 C buy 100 10.40\n"


@BOTH
def test_a_partial_freeze_stops_new_orders_and_lapses_after_three_minutes(version):
    day = play(FREEZING + "10:12:59 D buy 1 10\n10:13 E buy 1 10\n10:14 C confirm", version)
    assert (trades(day), pricings(day)) == (["C/A 30 10.3"], ["10:10 order_frozen"])
    assert rejected(day) == ["D frozen 4.3.2.2", "C not_frozen 4.3.2.3"]
    assert (removed(day)[0], day.removals[0].at.time()) == ("C 70 freeze_lapsed", time(10, 13))


def test_confirmed_it_is_reserved_for_fifteen_minutes():
    day = play(FREEZING + "10:11 B confirm\n10:12 C confirm\n10:13 D sell 20 10.40")
    assert pricings(day) == ["10:10 order_frozen", "10:12 static_threshold", "10:27 priced"]
    assert trades(day) == ["C/A 30 10.3", "C/B 50 10.4", "C/D 20 10.4"]
    assert rejected(day) == ["B not_frozen 4.3.2.3"]


@pytest.mark.parametrize(("answer", "cause"), [("refute", "refuted"), ("cancel", "cancelled")])
def test_withdrawn_it_frees_the_security_at_once(answer, cause):
    day = play(FREEZING + f"10:11 C {answer}\n10:12 D buy 5 10.40\n10:14 D confirm")
    assert (removed(day)[0], rejected(day)) == (f"C 70 {cause}", [])


def test_a_triggered_stop_can_freeze_and_the_next_one_waits_for_the_thaw():
    day = play("""
        10:00 A sell 10 10.10
        10:00 B sell 10 10.40
        10:00 C buy 10 stop_price=10.05
        10:00 D buy 10 stop_price=10.10
        10:10 E buy 10 10.10""")
    assert pricings(day) == ["10:10 order_frozen", "10:13 order_frozen"]
    assert removed(day)[:2] == ["C 10 freeze_lapsed", "D 10 freeze_lapsed"]


def test_a_freeze_ends_with_continuous_trading():
    day = play("13:00 A sell 10 10.40\n13:59 B buy 10 10.40\n14:00:30 C buy 1 10")
    assert (removed(day)[0], day.removals[0].at.time(), rejected(day)) == ("B 10 freeze_lapsed", time(14), [])


# 5.4 to 5.7, and 6.1.2


@pytest.mark.parametrize(
    ("order", "admitted"),
    [
        ("1 10", "yes yes yes"),
        ("1", "yes yes no"),
        ("1 type=market_to_limit", "no yes no"),
        ("1 type=at_opening", "yes no no"),
        ("1 stop_price=11", "yes yes no"),
        ("1 10 condition=immediate_or_cancel", "yes yes yes"),
        ("1 10 condition=fill_or_kill", "no yes yes"),
        ("1 10 minimum_quantity=1", "no yes yes"),
        ("500 10 disclosed_quantity=10", "yes yes yes"),
        ("500 10 disclosed_quantity=9", "no no no"),
        ("1 10 condition=pre_opening", "yes no no"),
        ("1 condition=fill_or_kill", "no no no"),
        ("1 stop_price=11 condition=immediate_or_cancel", "yes yes no"),
        ("20 11 stop_price=11 disclosed_quantity=10", "yes yes no"),
        ("20 stop_price=11 disclosed_quantity=10", "no no no"),
        ("20 10 disclosed_quantity=10 condition=immediate_or_cancel", "no no no"),
        ("20 10 disclosed_quantity=10 random_disclosure=yes", "no no no"),
        ("1 10 validity=closing", "no no no"),
    ],
)
def test_the_tables_of_5_6_7(order, admitted):
    days = [play(f"08:30 B sell 1 10.20\n{at} A buy {order}") for at in ("08:40", "10:00", "14:06")]
    assert ["no" if day.rejections else "yes" for day in days] == admitted.split()


def test_at_the_opening_price_comes_after_better_limits_and_before_that_limit():
    day = play("""
        08:40 A buy 100 10
        08:41 B buy 40 type=at_opening
        08:42 C buy 30 10.10
        08:43 D buy 20
        08:44 E sell 120 10""")
    assert trades(day) == ["D/E 20 10", "C/E 30 10", "B/E 40 10", "A/E 30 10"]


def test_orders_at_the_opening_price_meet_at_the_reference_and_the_rest_takes_it_as_a_limit():
    day = play("08:40 A buy 100 type=at_opening validity=until_cancelled\n08:41 B sell 60 type=at_opening")
    assert (trades(day), carried(day)) == (["A/B 60 10"], [("A", "limit", 40, 10)])


@pytest.mark.parametrize(
    ("version", "group", "left"),
    [("2007", "12", ("at_opening", None)), ("2007", "11", ("limit", 10)), ("2017", "12", ("limit", 10))],
)
def test_only_in_a_fixing_group_of_2007_an_unserved_one_waits(version, group, left):
    orders = "08:40 A buy 10\n08:41 B buy 5 type=at_opening validity=until_cancelled\n08:42 C sell 10"
    day = play(orders, version, group=group, day=SUMMER)
    assert carried(day) == [("B", left[0], 5, left[1])]


def test_one_that_waits_sits_out_trading_at_the_last_price():
    day = play("12:00 A buy 5 type=at_opening validity=until_cancelled\n13:01 B sell 5 10", group="12")
    assert (trades(day), carried(day)) == ([], [("A", "at_opening", 5, None)])


@pytest.mark.parametrize(
    ("version", "group", "first"),
    [("2007", "11", "left"), ("2007", "12", "priced"), ("2017", "11", "left"), ("2017", "12", "left")],
)
def test_5_5_4_a_fixing_must_serve_every_market_order(version, group, first):
    day = play("08:40 A buy 100\n08:41 B sell 60 10\n10:20 C sell 40 10", version, group=group, day=SUMMER)
    assert pricings(day)[0].endswith(first)
    assert trades(day) == ["A/B 60 10", "A/C 40 10"]


def test_5_5_2_the_best_limit_needed_a_limit_in_2007():
    orders = "11:00 A sell 10\n11:01 B buy 10 type=market_to_limit"
    assert (rejected(play(orders, "2007")), trades(play(orders))) == (
        ["B no_opposite_order 5.5.2"],
        ["B/A 10 10"],
    )


def test_5_6_4_fill_and_kill_ends_with_its_fixing_or_with_the_day():
    order = "08:40 A buy 100 11 condition=immediate_or_cancel validity=until_cancelled\n"
    day = play(order.replace(" 11 ", " 10 ") + "08:41 B sell 60 10\n10:00 C sell 5 10")
    assert (trades(day), removed(day)[0]) == (["A/B 60 10"], "A 40 not_immediate")
    day = play(order + "08:41 B sell 60 11")
    assert (removed(day)[0], carried(day)) == ("A 100 not_immediate", [])


def test_5_6_6_an_order_marked_unconfirmed_is_checked_against_the_thresholds():
    day = play("""
        08:40 A sell 10 10.31 confirmed=no
        08:41 B sell 10 10.30 confirmed=no
        08:42 C sell 10 10.31 confirmed=yes
        10:00 D buy 11 10.31 confirmed=no
        10:01 E buy 10 10.31 confirmed=no""")
    assert (rejected(day), trades(day)) == (
        ["A not_confirmed 5.6.6", "D not_confirmed 5.6.6"],
        ["E/B 10 10.3"],
    )


@pytest.mark.parametrize(
    ("terms", "change", "first"),
    [
        ("", "quantity=101", "B"),
        ("", "quantity=99", "A"),
        ("", "validity=until_cancelled origin=fund", "A"),
        ("", "disclosed_quantity=10", "A"),
        ("disclosed_quantity=20", "quantity=500", "A"),
        ("disclosed_quantity=20", "disclosed_quantity=10", "A"),
        ("disclosed_quantity=20", "disclosed_quantity=30", "B"),
    ],
)
def test_5_7_which_changes_lose_priority(terms, change, first):
    day = play(f"10:00 A buy 100 10 {terms}\n10:01 B buy 100 10\n10:02 A change {change}\n10:03 C sell 5 10")
    assert (trades(day), rejected(day)) == ([f"{first}/C 5 10"], [])


def test_5_7_a_larger_disclosed_quantity_waits_for_the_part_shown_to_go():
    day = play("""
        10:00 A buy 100 10 disclosed_quantity=20
        10:01 B buy 10 10
        10:02 C sell 5 10
        10:03 A change disclosed_quantity=30
        10:04 D sell 60 10""")
    assert trades(day) == ["A/C 5 10", "A/D 15 10", "B/D 10 10", "A/D 30 10", "A/D 5 10"]


# Article 10

DEEP = """
    08:40 A buy 50
    08:40 A1 buy 100 10.05
    08:40 A2 buy 1000 10 disclosed_quantity=100
    08:40 A3 buy 10 9.99
    08:40 A4 buy 20 9.99
    08:40 A5 buy 10 9.98
    08:40 A6 buy 10 9.97
    08:40 A7 buy 10 9.96
    08:40 A8 buy 10 9.95
    08:40 B sell 100 9.98
    08:40 B1 sell 100 10
    08:40 B2 sell 70 10.10"""


def limits(depth, side):
    return [
        (each.price and f"{each.price:.2f}", each.orders, each.quantity)
        for each in depth.by_limit
        if each.side == side
    ]


def test_before_2023_five_limits_and_the_theoretical_price():
    before, during = play(DEEP, day={"depth_times": (time(10),)}).depths[:2]
    assert (before.moment, before.theoretical_price) == ("before_fixing", 10)
    assert limits(before, "buy") == [
        ("10.00", 3, 250),
        ("9.99", 2, 30),
        ("9.98", 1, 10),
        ("9.97", 1, 10),
        ("9.96", 1, 10),
    ]
    assert limits(before, "sell") == [("10.00", 2, 200), ("10.10", 1, 70)]
    assert [(each.price, each.quantity) for each in before.by_order[:3]] == [
        (None, 50),
        (Decimal("10.05"), 100),
        (10, 100),
    ]
    assert (during.moment, during.theoretical_price, limits(during, "buy")[0]) == (
        "asked",
        None,
        ("10.00", 1, 50),
    )


def test_from_2023_every_limit_as_it_was_entered():
    before = script.play(DEEP).depths[0]
    assert (before.theoretical_price, len(limits(before, "buy"))) == (None, 8)
    assert limits(before, "buy")[:3] == [(None, 1, 50), ("10.05", 1, 100), ("10.00", 1, 100)]
    assert script.play(DEEP, "algiers").depths == []
