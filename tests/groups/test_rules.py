"""Articles 8.2 and 3.2.1 with no database."""

from datetime import date
from decimal import Decimal
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rulebook.calendar import Calendar
from rulebook.groups import BEFORE_2023, EXCUSES, FROM_2023, Finding
from rulebook.market_making import Commitment, Duty
from tests.story import run

WEEKDAYS = Calendar(frozenset({5, 6}), {}, lambda year: ())


def test_the_quarters_run_from_december_to_november():
    assert FROM_2023.quarters(2024) == [
        (date(2023, 12, 1), date(2024, 2, 29)),
        (date(2024, 3, 1), date(2024, 5, 31)),
        (date(2024, 6, 1), date(2024, 8, 31)),
        (date(2024, 9, 1), date(2024, 11, 30)),
    ]


@pytest.mark.parametrize(
    ("quarters", "in_2023", "before"),
    [
        ((300, 300, 300, 300), True, False),
        ((300, 300, 300, 299), False, False),
        ((900, 300, 0, 0), True, False),
        ((951, 299, 0, 0), False, True),
        ((950, 299, 0, 0), False, False),
        ((0, 625, 0, 625), True, True),
    ],
)
def test_how_many_trades_are_enough(quarters, in_2023, before):
    assert FROM_2023.year_is_enough(quarters, 1200) is in_2023
    assert BEFORE_2023.year_is_enough(quarters, 1250) is before


def test_a_new_listing_is_observed_for_three_months_from_its_tenth_trading_day():
    assert FROM_2023.observation(date(2026, 2, 2), WEEKDAYS) == (date(2026, 2, 16), date(2026, 5, 15))


@given(st.lists(st.integers(0, 700), min_size=4, max_size=4), st.integers(0, 3), st.integers(0, 700))
def test_more_trades_never_cost_a_share_its_place(quarters, place, more):
    busier = [count + more * (n == place) for n, count in enumerate(quarters)]
    assert FROM_2023.year_is_enough(busier, 1200) >= FROM_2023.year_is_enough(quarters, 1200)


@pytest.mark.parametrize("excuse", sorted(EXCUSES))
def test_an_excuse_stops_a_fall_but_not_a_rise(excuse):
    assert FROM_2023.finding("11", False, excuse) is excuse
    assert FROM_2023.finding("12", True, excuse) is Finding.MOVES_UP


def test_a_group_keeps_the_letter_of_the_2017_annex():
    assert BEFORE_2023.new_group("G12", Finding.MOVES_UP) == "G11"


def test_the_alternative_market_had_its_own_two_groups_until_2023():
    assert BEFORE_2023.new_group("51", BEFORE_2023.finding("51", enough=False)) == "52"
    assert not FROM_2023.reviews("52")


def orders(text):
    return [(Decimal(each.split("@")[1]), int(each.split("@")[0])) for each in text.split()]


@pytest.mark.parametrize(
    ("bids", "offers", "broken"),
    [
        ("100@9.90", "100@10.10", ""),  # 0.20 is exactly 2% of 10
        ("100@9.90", "100@10.11", "spread"),
        ("100@9.90", "", "presence"),
        ("99@9.90", "100@10.10", "size"),
        ("99@9.50", "100@10.10", "size spread"),
        ("60@9.95 40@9.90", "100@10.10", ""),
        ("1@9.99 100@9.00", "100@10.01", "spread"),  # a token order does not narrow it
    ],
)
def test_a_quote_of_100_shares_within_two_percent(bids, offers, broken):
    terms = Commitment(least_quantity=100, spread_percent=Decimal(2))
    assert terms.broken_by(orders(bids), orders(offers)) == set(broken.split())


def test_an_amount_and_a_spread_in_price_on_a_bond():
    # Ten bonds of 1,000 at 99.5% are 9,950.
    terms = Commitment(least_amount=Decimal(9950), spread_price=Decimal("0.5"), point_value=Fraction(10))
    assert terms.broken_by(orders("10@99.5"), orders("10@100")) == set()
    assert terms.broken_by(orders("10@99.49"), orders("10@100")) == {Duty.SIZE, Duty.SPREAD}


def test_the_sheet_gives_each_versions_figures(db):
    assert "continuously: 1,200  [art. 8.2 · In the text]" in run("rules", "2023")
    earlier = run("rules", "2017")
    assert "continuously: 1,250  [art. 8.2 · In the text]" in earlier
    assert "Presence before the opening: 15 minutes  [art. 3.2.1.1 · In the text]" in earlier
    assert "busy quarter" not in earlier
