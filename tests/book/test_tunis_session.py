"""Articles 3, 4 and 8, and the annex."""

from datetime import date, time, timedelta
from decimal import Decimal

import pytest

from matching.book.rules import Line, Season
from matching.book.thresholds import band_around
from tests.book.script import closing, play, pricings, rejected, removed, times, trades

PAIR = "08:31 A buy 10 {0}\n08:32 B sell 10 {0}\n"


@pytest.mark.parametrize(
    ("groups", "winter", "summer", "percent"),
    [
        ("11", "09:00 14:05", "09:00 12:05", "6"),
        ("12", "09:00 14:00", "09:00 12:00", "4.5"),
        ("99", "12:00", "10:00", "4.5"),
        ("32", "13:45", "11:45", None),
        ("52 95", "12:00", "10:00", "15"),
        ("33 35", "12:15", "10:15", None),
        ("21 41 61 71 81 23 24", "09:00", "09:00", "10"),
        ("22 42 62 72 82", "09:00 14:00", "09:00 12:00", "10"),
        ("13", "12:00", "10:00", "3"),
    ],
)
def test_the_annex(groups, winter, summer, percent):
    for group in groups.split():
        for season, expected in ((Season.WINTER, winter), (Season.SUMMER, summer)):
            day = play("", group=group, day={"season": season})
            assert " ".join(f"{each.at:%H:%M}" for each in day.pricings) == expected
        limit = 10 + Decimal(percent) / 10 if percent else Decimal(90)
        assert closing(play(PAIR.format(limit), group=group)) == [(limit, "closing")]
        if percent:
            assert closing(play(PAIR.format(limit + Decimal("0.01")), group=group)) == [(limit, "indicative")]


def test_parallel_market_bonds_close_at_eleven_in_summer():
    day = play("10:59 A buy 1 10.00\n11:00 B buy 1 10.00", group="23", day={"season": Season.SUMMER})
    assert rejected(day) == ["B market_closed 3.2"]


def test_the_opening_is_random_within_thirty_seconds_and_follows_the_seed():
    def opening(seed):
        return play(PAIR.format("10.00"), at_random=True, day={"seed": seed}).executions[0].at.time()

    moments = [opening(seed) for seed in range(20)]
    assert all(time(9) <= moment <= time(9, 0, 30) for moment in moments)
    assert len(set(moments)) > 5
    assert moments == [opening(seed) for seed in range(20)]


def test_a_known_fixing_time_replaces_the_draw():
    day = play(PAIR.format("10.00") + "09:00:17 - fixing\n09:01 - fixing", at_random=True)
    assert day.executions[0].at.time() == time(9, 0, 17)
    assert rejected(day) == ["- not_a_fixing_time 3.5"]


def test_an_incident_moves_the_timetable():
    assert times(play("09:31 A buy 1\n09:32 B sell 1", day={"delay": timedelta(hours=1)})) == ["10:00"]


def test_trading_at_last_is_at_the_closing_price_whatever_the_resting_limit():
    day = play("""
        14:01 A buy 10 10.05
        14:01 B sell 10 10.05
        14:01 C buy 10 10.00
        14:06 D sell 10 10.05
        14:07 E buy 4 10.05""")
    assert trades(day) == ["A/B 10 10.05", "E/D 4 10.05"]
    assert trades(play("13:00 A buy 10 10.10\n14:06 B sell 10 10.00")) == ["A/B 10 10"]


def test_an_order_trades_up_to_the_dynamic_threshold_then_reserves_for_ten_minutes():
    day = play("""
        10:00 A sell 10 10.20
        10:00 B sell 10 10.21
        10:01 C buy 20 10.30
        10:05 D sell 5 10.21""")
    assert trades(day) == ["C/A 10 10.2", "C/B 10 10.21"]
    assert pricings(day) == ["10:01 dynamic_threshold", "10:11 priced"]


def test_the_dynamic_reference_follows_the_last_trade():
    day = play("10:00 A cross 1 10.20\n10:01 B cross 1 10.40\n10:02 C cross 1 10.60\n10:03 D cross 1 10.61")
    assert rejected(day) == ["D cross_outside_thresholds 8.5"]


def test_a_failed_reopening_moves_the_dynamic_reference_to_the_threshold_crossed():
    day = play("10:00 A sell 10 10.50\n10:01 B buy 10 10.50")
    assert pricings(day) == ["10:01 dynamic_threshold", "10:11 dynamic_threshold", "10:21 priced"]


def test_immediate_orders_never_reserve():
    day = play("10:00 A sell 10 10.50\n10:01 B buy 10 10.50 condition=immediate_or_cancel")
    assert (trades(day), pricings(day)) == ([], [])


def test_the_closing_fixing_is_tried_again_after_five_three_and_two_minutes():
    day = play("10:00 A cross 1 9.80\n11:00 B cross 1 9.61\n14:01 C sell 10 10.60\n14:01 D buy 10 10.60")
    # Widened thresholds: 9.99 from 9.61, then 10.38 from 9.99, then the static 10.60.
    assert pricings(day) == [*(f"14:{m} dynamic_threshold" for m in ("05", "10", "13")), "14:15 priced"]


def test_a_close_left_beyond_the_dynamic_threshold_keeps_the_last_price():
    day = play("""
        10:00 A cross 1 9.80
        14:01 C sell 10 10.30
        14:01 D buy 10 10.30
        14:11 C change price=10.60
        14:11 D change price=10.60
        14:12 C change price=9.40
        14:12 D change price=9.40
        14:14 C change price=10.60
        14:14 D change price=10.60""")
    assert closing(day) == [(Decimal("9.80"), "closing")]


def test_a_reserved_security_collects_any_order_instead_of_trading_at_last():
    day = play(PAIR.format("11.00") + "09:05 C sell 10 10.20\n09:06 A change price=10.20", group="12")
    assert (rejected(day), trades(day), times(day)) == ([], ["A/C 10 10.2"], ["14:00"])
    assert closing(day) == [(Decimal("10.20"), "closing")]


def test_thresholds_round_inwards_and_open_by_a_tick_when_they_meet():
    tick = Decimal("0.01")
    assert band_around(Decimal("12.87"), Decimal(6), tick) == (Decimal("12.10"), Decimal("13.64"))
    assert band_around(Decimal("0.20"), Decimal(3), tick) == (Decimal("0.19"), Decimal("0.21"))


def test_a_new_listing_has_one_fixing_within_thirty_percent():
    day = play(PAIR.format("13.00"), new_listing=True)
    assert (pricings(day), closing(day)) == (["14:05 priced"], [(13, "closing")])
    assert closing(play(PAIR.format("13.01"), new_listing=True)) == [(13, "indicative")]


@pytest.mark.parametrize(
    ("listing", "expected"),
    [
        ({"line": Line.ATTRIBUTION_RIGHT, "listed_on": date(2026, 1, 3)}, "12.50"),
        ({"line": Line.ATTRIBUTION_RIGHT, "listed_on": date(2026, 1, 2)}, "35"),
        ({"line": Line.ATTRIBUTION_RIGHT, "listed_on": date(2026, 1, 3), "group": "35"}, "35"),
        ({"line": Line.NEW_SHARE, "parent_group": "11"}, "10.60"),
        ({"line": Line.SUBSCRIPTION_RIGHT}, "50"),
    ],
)
def test_secondary_lines(listing, expected):
    assert closing(play(PAIR.format("50.00"), **{"group": "32"} | listing))[0][0] == Decimal(expected)


def test_a_suspended_security_collects_orders_and_resumes_by_a_fixing():
    day = play("09:30 - suspend\n10:00 A buy 10 10.10\n10:01 B sell 10 9.90\n11:00 - resume")
    assert (trades(day), times(day)) == (["A/B 10 10"], ["11:00"])
    assert trades(play("08:00 - suspend\n" + PAIR.format("10.00"))) == []


def test_a_security_that_resumes_after_its_fixing_does_not_trade_at_last():
    day = play("09:01 - suspend\n09:02 A buy 10 10.20\n09:03 - resume\n09:04 B sell 10 10.00", group="12")
    assert times(day) == ["14:00"]


def test_forbidden_entry_bars_cancellation_too():
    day = play("09:30 A buy 1 10.00\n10:00 - forbid\n10:01 A cancel\n10:02 - allow\n10:03 B sell 1")
    assert (rejected(day), trades(day)) == (["A entry_forbidden 4.3.3"], ["A/B 1 10"])


def test_a_corporate_action_or_the_exchange_purges_the_book():
    orders = "2026-01-30T10:00 A buy 10 10.00 validity=until_cancelled\n10:00 B sell 10 10.00\n"
    assert trades(play(orders)) == ["A/B 10 10"]
    assert removed(play(orders, corporate_action=True))[0] == "A 10 corporate_action"
    assert removed(play(orders + "09:30 - purge"))[0] == "A 10 purged"


def test_a_fall_of_more_than_three_percent_halts_for_an_hour_once():
    day = play("""
        08:00 - index_close level=10000
        09:30 A1 buy 10 10.00
        09:30 A2 buy 10 10.00
        09:40 - index level=9700
        10:00 - index level=9699
        10:30 B1 sell 10 10.00
        10:31 A1 cancel
        11:00 - index level=9600
        11:00 B2 sell 10 10.00""")
    assert [(halt.at.hour, halt.until.hour) for halt in day.halts] == [(10, 11)]
    assert (rejected(day), trades(day)) == (["B1 market_halted 3.7"], ["A2/B2 10 10"])


def test_a_reserved_security_reopens_five_minutes_after_the_halt():
    day = play("""
        08:00 - index_close level=10000
        09:55 A buy 10 10.30
        09:55 B sell 10 10.30
        10:00 - index level=9650""")
    assert times(day) == ["11:05"]


def test_a_fall_of_more_than_five_percent_ends_the_day_at_the_last_price():
    day = play("""
        08:00 - index_close level=10000
        09:30 C cross 1 9.90
        09:55 A buy 10 11.00
        09:55 B sell 10 11.00
        10:00 - index level=9499
        13:00 D buy 1 9.90""")
    assert (rejected(day), closing(day)) == (["D market_halted 3.7"], [(Decimal("9.90"), "closing")])
