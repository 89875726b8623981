"""A second opinion on dates and day counts. QuantLib works in floats, so amounts agree to nine digits."""

from datetime import date, timedelta
from random import Random

import pytest
import QuantLib as ql

from rulebook.bond_terms import COUPONS_A_YEAR, add_months
from tests.rules.test_bonds import bond, next_weekday, periods

BONDS = 150


def theirs(day):
    return ql.Date(day.day, day.month, day.year)


def schedule_of(terms):
    roll = ql.Following if terms.roll == "following" else ql.Unadjusted
    return ql.Schedule(
        theirs(terms.issue_date),
        theirs(terms.maturity),
        ql.Period(12 // terms.coupons_a_year, ql.Months),
        ql.WeekendsOnly(),
        roll,
        roll,
        ql.DateGeneration.Backward,
        False,
        theirs(terms.first_coupon) if terms.first_coupon else ql.Date(),
    )


def some_maturity(random):
    """Every other one is in the last days of a month."""
    day = date(2020, 1, 1) + timedelta(random.randrange(6000))
    return random.choice([day, day.replace(day=1) - timedelta(random.randint(1, 3))])


def assert_same(ours, day_count, random):
    schedule, table = schedule_of(ours.terms), periods(ours)
    assert [table[0].start, *(p.end for p in table)] == [each.to_date() for each in schedule], ours.terms
    leg = ql.FixedRateLeg(schedule, day_count, [float(p.outstanding) for p in table], [0.073])
    for period, coupon in zip(table, map(ql.as_coupon, leg), strict=True):
        day = period.start + timedelta(random.randrange((period.end - period.start).days))
        figures = [float(ours.coupon_of(period)), float(ours.accrued_on(day))]
        assert figures == pytest.approx([coupon.amount(), coupon.accruedAmount(theirs(day))], 1e-9), period


def test_a_year_of_365_with_any_frequency_first_period_and_roll():
    random = Random(2008)
    for _ in range(BONDS):
        maturity, frequency = some_maturity(random), random.choice(COUPONS_A_YEAR)
        first = add_months(maturity, -random.randint(1, 12) * 12 // frequency)
        # QuantLib would roll the issue date too. Up to 500 days makes first periods both short and long.
        issued = next_weekday(first - timedelta(random.randint(3, 500)))
        ours = bond(
            issue_date=issued,
            maturity=maturity,
            first_coupon=random.choice([None, first]),
            coupons_a_year=frequency,
            day_count="365",
            roll=random.choice(["none", "following"]),
        )
        assert_same(ours, ql.Actual365Fixed(), random)


def test_actual_days_with_one_coupon_a_year_are_those_of_icma():
    random = Random(2017)
    for maturity in [date(2028, 2, 29), date(2029, 2, 28), *(some_maturity(random) for _ in range(BONDS))]:
        years = random.randint(5, 10)
        issued = add_months(maturity, -12 * years) + timedelta(random.choice([0, random.randint(2, 360)]))
        ours = bond(issue_date=issued, maturity=maturity, instalments=random.randint(1, years))
        assert_same(ours, ql.ActualActual(ql.ActualActual.ISMA), random)
