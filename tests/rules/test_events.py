"""Days are those of February 2026, and securities are 1, 2 and 3."""

from datetime import date
from decimal import Decimal as D
from fractions import Fraction as F

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rulebook.buy_in import buy_in_price
from rulebook.events import Event, Timeline, Units


def feb(day):
    return date(2026, 2, day)


def split(day, new, old=1, security=1, successor=None):
    return Event(security, "split", feb(day), feb(day), ratio=F(new, old), successor=successor)


def paid(day, value, kind="dividend", security=1):
    return Event(security, kind, feb(day), feb(day), D(value))


@pytest.mark.parametrize(
    ("after", "through", "ratio"), [(4, 4, 1), (4, 5, 10), (4, 6, 10), (5, 6, 1), (6, 7, 1)]
)
def test_a_split_counts_from_its_ex_date_for_what_was_traded_before(after, through, ratio):
    timeline = Timeline([split(5, 10)])
    assert timeline.units(1, feb(after), feb(through)) == Units(1, F(ratio))
    assert timeline.units(2, feb(after), feb(through)) == Units(2)


def test_a_chain_of_splits_follows_each_new_isin():
    timeline = Timeline(
        [
            split(11, 3, 2, security=2, successor=3),
            split(5, 1, 10, successor=2),
            split(4, 7, security=2),  # before the security became that one
            split(9, 5),  # after it stopped being that one
        ]
    )
    assert [timeline.units(1, feb(2), feb(day)) for day in (4, 5, 10, 11)] == [
        *(Units(1), Units(2, F(1, 10)), Units(2, F(1, 10)), Units(3, F(3, 20)))
    ]
    assert [[event.security for event in timeline.forerunners(3, feb(day))] for day in (10, 11)] == [
        [],
        [2, 1],
    ]


def test_two_isins_that_name_each_other_on_one_day_do_not_loop():
    timeline = Timeline([split(5, 1, successor=2), split(5, 1, security=2, successor=1)])
    assert timeline.units(1, feb(2)) == Units(2)
    assert [event.security for event in timeline.forerunners(2, feb(9))] == [1]


def test_changes_of_isin_on_days_that_follow_each_other():
    timeline = Timeline([split(5, 1, successor=2), split(6, 1, security=2, successor=3)])
    assert timeline.units(1, feb(4)) == Units(3)
    assert [event.security for event in timeline.forerunners(3, feb(6))] == [2, 1]


def test_a_reference_price_loses_dividends_and_rights_in_the_units_of_their_day():
    events = [paid(3, "2"), paid(4, "8", "right"), paid(4, "30", "other"), split(5, 10), paid(6, "0.5")]
    units = Timeline(events).units(1, feb(2))
    # (100 − 2 − 8) ÷ 10 − 0.5, and for a buy-in only 100 ÷ 10.
    assert (units.reference_price(D(100)), units.price(D(100))) == (F("8.5"), 10)


def test_on_the_day_of_a_split_each_isin_has_its_own_units():
    timeline = Timeline([split(5, 10, successor=2), paid(5, "3", "right"), paid(5, "0.1", security=2)])
    followed = [(event.kind, units) for event, units in timeline.follow(1, feb(2))]
    assert followed == [("right", Units(1)), ("split", Units(1)), ("dividend", Units(2, F(10)))]
    assert timeline.units(1, feb(2)).detached == F("0.4")


@pytest.mark.parametrize(
    ("new", "old", "missing", "sought", "covered"),
    [(10, 1, 7, 70, 7), (1, 10, 9, 0, 0), (1, 10, 10, 1, 10), (1, 10, 1005, 100, 1000), (6, 4, 5, 6, 4)],
)
def test_lots_are_in_lowest_terms_and_leave_a_remainder(new, old, missing, sought, covered):
    units = Units(1, F(new, old))
    assert (units.whole_lots(missing), units.in_old_units(sought)) == (sought, covered)


def test_part_of_a_lot_stands_for_nothing():
    assert [Units(1, F(3, 2)).in_old_units(bought) for bought in (2, 3, 5, 6)] == [0, 2, 2, 4]


def test_units_differ_by_their_ratio_or_their_isin_and_not_by_a_dividend():
    each = (Units(1), Units(1, detached=F(1)), Units(2), Units(1, F(2)), Units(1, F(1, 2)))
    assert [units.differ_from(1) for units in each] == [False, False, True, True, True]


def test_a_buy_in_after_three_for_one_is_rounded_up_once():
    third = Units(1, F(3)).price(D(100))
    assert buy_in_price(third, D(20), third, D("0.01")) == 40
    assert buy_in_price(D(20), D(20), third, D("0.01")) == D("33.34")


@given(st.integers(1, 50), st.integers(1, 50), st.integers(0, 10_000))
def test_a_split_keeps_the_value_of_whole_lots(new, old, missing):
    units = Units(1, F(new, old))
    sought = units.whole_lots(missing)
    covered = units.in_old_units(sought)
    assert sought * units.price(D("12.5")) == covered * F("12.5")
    assert 0 <= missing - covered < units.ratio.denominator
