from datetime import date, timedelta
from decimal import ROUND_HALF_UP, Decimal
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rulebook.money import Currency, from_units, to_units
from rulebook.valuation import Coupon, accrued_interest, unit_value

DINAR = Currency("TND", 3)


@pytest.mark.parametrize(
    ("rate", "paid_on", "outstanding", "published"),
    [
        ("6.5", date(2000, 3, 10), 1000, "22.438"),
        ("7.5", date(2000, 2, 20), 60, "1.783"),
        ("7", date(2000, 2, 9), 1000, "29.836"),
    ],
)
def test_accrued_interest_published_on_9_july_2008(rate, paid_on, outstanding, published):
    coupon = Coupon(Decimal(rate), paid_on, Decimal(outstanding))
    assert str(accrued_interest(coupon, date(2008, 7, 14), DINAR)) == published


@pytest.mark.parametrize(
    ("settles", "expected"),
    [(date(2026, 3, 10), "0.000"), (date(2026, 3, 11), "0.200"), (date(2026, 3, 9), "72.800")],
)
def test_interest_starts_again_on_the_coupon_date(settles, expected):
    one_fifth_a_day = Coupon(Decimal("7.3"), date(2030, 3, 10), Decimal(1000))
    assert str(accrued_interest(one_fifth_a_day, settles, DINAR)) == expected


def test_a_leap_day_coupon_is_paid_on_the_28th_in_other_years():
    coupon = Coupon(Decimal("7.3"), date(2024, 2, 29), Decimal(1000))
    assert accrued_interest(coupon, date(2026, 3, 1), DINAR) == Decimal("0.200")


@given(st.dates(date(2008, 1, 1), date(2040, 1, 1)), st.dates(date(2000, 1, 1), date(2004, 12, 31)))
def test_accrued_interest_grows_to_less_than_one_coupon(day, paid_on):
    coupon = Coupon(Decimal("6.5"), paid_on, Decimal(1000))
    today, tomorrow = (accrued_interest(coupon, day + timedelta(n), DINAR) for n in (0, 1))
    assert 0 <= today < 65
    assert tomorrow > today or tomorrow == 0


def test_a_price_in_percent_is_of_the_outstanding_nominal():
    assert unit_value(Decimal("99.123"), Decimal(60), Decimal("1.783")) == Fraction("61.2568")


@given(st.decimals(-(10**9), 10**9, places=7))
def test_rounding_is_half_up(value):
    assert DINAR.round(value) == value.quantize(Decimal("0.001"), ROUND_HALF_UP)


def test_half_a_millime_goes_up_whatever_the_last_digit():
    assert [str(DINAR.round(Fraction(n, 2000))) for n in (1, 3, 5)] == ["0.001", "0.002", "0.003"]


@given(st.integers(-(10**17), 10**17))
def test_units_lose_nothing(units):
    assert to_units(from_units(units, 3), 3) == units


@pytest.mark.parametrize(("value", "error"), [(12.5, TypeError), (Decimal("0.0005"), ValueError)])
def test_a_float_or_a_finer_amount_cannot_be_stored(value, error):
    with pytest.raises(error):
        to_units(value, 3)
