from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rulebook.buy_in import Demand, Supply, allocate, buy_in_price

TEN, ELEVEN = Decimal(10), Decimal(11)


@pytest.mark.parametrize(
    ("last", "premium", "floor", "expected"),
    [
        ("12.870", 20, "12.500", "15.45"),
        ("10.000", 20, "9.000", "12.00"),
        ("100.500", 4, "101.000", "104.52"),
        ("27.000", 20, "35.001", "35.01"),
    ],
)
def test_price(last, premium, floor, expected):
    assert buy_in_price(Decimal(last), Decimal(premium), Decimal(floor), Decimal("0.01")) == Decimal(expected)


def test_first_come_first_served():
    offers = [("B", ELEVEN, 50), ("A", TEN, 50), ("C", TEN, 60), ("D", TEN, 60), ("E", TEN, 1)]
    answers = allocate([Demand(1, TEN, 100, {"A"})], [Supply(*offer) for offer in offers])
    assert [answer.rejection or answer.taken for answer in answers] == [
        "wrong_price",
        "defaulter",
        {1: 60},
        {1: 40},
        "not_needed",
    ]


def test_the_later_round_is_served_first_and_bars_only_its_own_defaulters():
    demands = [Demand(1, TEN, 100, {"A"}), Demand(2, TEN, 30, {"B"})]
    answers = allocate(demands, [Supply("B", TEN, 10), Supply("C", TEN, 50)])
    assert [answer.taken for answer in answers] == [{1: 10}, {2: 30, 1: 20}]


def test_an_offer_with_no_buy_in():
    assert allocate([], [Supply("B", TEN, 10)])[0].rejection == "no_buy_in"


@given(st.integers(0, 500), st.lists(st.integers(1, 200), max_size=8))
def test_the_lesser_of_supply_and_demand_is_bought(sought, quantities):
    answers = allocate([Demand(1, TEN, sought, set())], [Supply("B", TEN, each) for each in quantities])
    assert sum(answer.taken.get(1, 0) for answer in answers) == min(sought, sum(quantities))
