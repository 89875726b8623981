from datetime import date
from decimal import Decimal as D
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rulebook.fund import (
    Exposure,
    initial_contribution,
    months_before,
    shortfall_to_call,
    split,
    surplus_to_refund,
    waterfall,
)
from rulebook.money import Currency

TND = Currency("TND", 3)
amounts = st.integers(0, 10**12).map(lambda units: D(units).scaleb(-3))


@pytest.mark.parametrize(("cycle", "expected"), [(2, "12360.000"), (3, "19101.600")])
def test_the_initial_contribution_covers_a_cycle_of_moves_on_an_average_day(cycle, expected):
    assert initial_contribution(D(12_500_000), 125, cycle, D(6), TND) == D(expected)


@pytest.mark.parametrize(
    ("exposure", "days", "loss"),
    [
        (Exposure(1000, D(10_000), D(0), D(10)), 2, "1164"),  # 10,000 × (1 − 0.94²)
        (Exposure(-1000, D(-10_000), D(0), D(10)), 2, "1236"),  # 10,000 × (1.06² − 1)
        (Exposure(1000, D(10_000), D(0), D(11)), 1, "0"),  # worth 10,340 even after the fall
        (Exposure(0, D(300), D(0), D(10)), 1, "300"),  # bought dearer than it sold
        (Exposure(10, D("10224.380"), D("224.380"), D(100), D(1000)), 1, "600"),  # interest does not move
    ],
)
def test_a_position_loses_what_the_move_takes(exposure, days, loss):
    assert exposure.loss_after(D(6), days, TND) == D(loss)


@pytest.mark.parametrize(
    ("required", "held", "called"), [("1099.999", 1000, 0), ("1100", 1000, 100), ("5", 0, 5), ("0", 0, 0)]
)
def test_the_whole_shortfall_is_called_from_ten_percent(required, held, called):
    assert shortfall_to_call(D(required), D(held), D(10)) == called


@pytest.mark.parametrize(("held", "refunded"), [("25999.999", 0), ("26000", 25_000), ("40000", 39_000)])
def test_the_whole_surplus_is_refunded_from_the_threshold(held, refunded):
    assert surplus_to_refund(D(1000), D(held), D(25_000)) == refunded


def test_months_are_calendar_months():
    assert months_before(date(2026, 8, 31), 6) == date(2026, 2, 28)
    assert months_before(date(2026, 2, 4), 6) == date(2025, 8, 4)


def test_the_odd_millimes_go_to_the_largest_remainders_then_by_code():
    assert split(D("0.010"), {"A": D(1), "B": D(2), "C": D(4)}, TND) == {
        "A": D("0.001"),  # 1.43
        "B": D("0.003"),  # 2.86
        "C": D("0.006"),  # 5.71
    }
    assert split(D(100), dict.fromkeys("CBA", D(0)), TND) == {
        "A": D("33.334"),
        "B": D("33.333"),
        "C": D("33.333"),
    }


@given(amounts, st.dictionaries(st.text(max_size=2), amounts, min_size=1).filter(lambda w: any(w.values())))
def test_shares_add_up_and_each_is_within_a_millime_of_its_due(amount, weights):
    shares = split(amount, weights, TND)
    assert sum(shares.values()) == amount
    for key, share in shares.items():
        exact = Fraction(amount) * Fraction(weights[key]) / Fraction(sum(weights.values()))
        assert abs(Fraction(share) - exact) < Fraction(1, 1000)


@given(amounts, amounts, amounts)
def test_no_layer_is_touched_before_the_one_above_is_used_up(loss, provision, contribution):
    first, second, third = waterfall(loss, provision, contribution).values()
    assert first + second + third == loss
    assert 0 <= first <= provision and 0 <= second <= contribution and third >= 0
    assert not second or first == provision
    assert not third or (first, second) == (provision, contribution)
