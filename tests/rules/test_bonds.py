"""7.3% on 100 earns 0.02 a day in a year of 365, which keeps the figures easy to check."""

from datetime import date, timedelta
from decimal import Decimal as D
from fractions import Fraction as F
from itertools import islice, pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rulebook.bond_terms import COUPONS_A_YEAR, BondTerms, TableRow, add_months
from rulebook.bonds import Bond, OutsideTable, Payout, TooFewRates
from rulebook.money import Currency

DINAR = Currency("TND", 3)
DATES = ("issue_date", "maturity", "first_coupon", "coupon_date")
day = date.fromisoformat


def next_weekday(of):
    return of + timedelta({5: 2, 6: 1}.get(of.weekday(), 0))


def bond(nominal=100, rate="7.3", rates=(), **terms):
    """`rates` are pairs of a day and the rate then published."""
    terms |= {name: day(terms[name]) for name in DATES if isinstance(terms.get(name), str)}

    def rates_by(limit):
        return [D(rate) for published, rate in rates if published <= limit]

    return Bond(BondTerms(D(nominal), rate and D(rate), **terms), next_weekday, rates_by)


def periods(of, after="2000-01-01", count=200):
    return list(islice(of.periods_after(day(after)), count))


def dates(of, **more):
    found = periods(of, **more)
    return [str(found[0].start), *(str(period.end) for period in found)]


def accrued(of, *days):
    return [of.accrued_on(day(each)) for each in days]


def outstanding(of, *days):
    return [of.outstanding_on(day(each)) for each in days]


def in_trade(of, traded, settles):
    return [each.amount for each in of.interest_in_trade(day(traded), day(settles))]


def payouts(of, after, through):
    return of.payouts(day(after), day(through))


def row(text, rate=None, repayment=0):
    return TableRow(day(text), rate and D(rate), D(repayment))


def test_the_two_figures_of_the_bulletin_of_9_july_2008():
    treasury = bond(1000, "6.5", maturity="2013-03-10", day_count="365", roll="following")
    fifths = bond(100, "7.5", maturity="2011-02-20", instalments=5)
    (first,), (second,) = (
        each.interest_in_trade(date(2008, 7, 9), date(2008, 7, 14)) for each in (treasury, fifths)
    )
    assert (first.formula, str(DINAR.round(first.amount))) == ("1000 × 6.5% × 126/365", "22.438")
    assert (second.formula, str(DINAR.round(second.amount))) == ("60 × 7.5% × 145/366", "1.783")
    assert first.amount == F(65 * 126, 365)


def test_interest_counts_the_first_day_and_not_the_last():
    plain = bond(maturity="2030-03-10")
    assert accrued(plain, "2026-03-09", "2026-03-10", "2026-03-11") == [F("7.28"), 0, F("0.02")]


def test_nothing_accrues_before_the_issue_or_from_the_maturity():
    short = bond(issue_date="2025-03-10", maturity="2026-03-10")
    assert accrued(short, "2020-01-01", "2025-03-09", "2025-03-10", "2025-03-11") == [0, 0, 0, F("0.02")]
    assert accrued(short, "2026-03-09", "2026-03-10", "2026-03-11", "2040-01-01") == [F("7.28"), 0, 0, 0]
    assert outstanding(short, "2025-03-09", "2026-03-09", "2026-03-10", "2040-01-01") == [100, 100, 0, 0]


@pytest.mark.parametrize("first_coupon", ["2026-06-30", None])
def test_a_short_first_period(first_coupon):
    short = bond(issue_date="2026-01-15", maturity="2027-06-30", first_coupon=first_coupon)
    assert dates(short) == ["2026-01-15", "2026-06-30", "2027-06-30"]
    assert accrued(short, "2026-02-04") == [F("0.4")]
    assert payouts(short, "2026-01-15", "2026-12-31") == [Payout(date(2026, 6, 30), F("0.02") * 166, 0)]


def test_a_long_first_period_pays_nothing_on_the_anniversary_that_it_spans():
    long = bond(issue_date="2025-11-16", maturity="2028-01-20", first_coupon="2027-01-20")
    assert dates(long) == ["2025-11-16", "2027-01-20", "2028-01-20"]
    assert accrued(long, "2026-02-04", "2027-01-19", "2027-01-20") == [F("1.6"), F("8.58"), 0]
    assert payouts(long, "2025-11-16", "2027-01-19") == []


def test_a_first_coupon_off_the_regular_dates_is_followed_by_a_short_period():
    odd = bond(issue_date="2025-01-01", maturity="2028-06-30", first_coupon="2026-03-01")
    assert dates(odd) == ["2025-01-01", "2026-03-01", "2026-06-30", "2027-06-30", "2028-06-30"]
    # However late it is asked for, the second period starts on the first coupon.
    assert dates(odd, after="2026-06-29")[0] == "2026-03-01"
    half_yearly = bond(
        issue_date="2025-01-01", maturity="2028-06-30", first_coupon="2026-03-01", coupons_a_year=2
    )
    assert dates(half_yearly, after="2026-10-15", count=1) == ["2026-06-30", "2026-12-30"]


def test_the_year_is_the_twelve_months_that_end_with_the_period():
    half_yearly = bond(issue_date="2023-06-15", maturity="2025-06-15", coupons_a_year=2)
    assert [period.year_days for period in periods(half_yearly)] == [365, 366, 366, 365]
    treasury = bond(issue_date="2023-06-15", maturity="2024-06-15", day_count="365")
    assert payouts(treasury, "2023-06-15", "2024-06-15")[0].coupon == F("7.32")


def test_each_whole_year_of_a_leap_day_bond_pays_its_rate():
    leap = bond(issue_date="2024-02-29", maturity="2028-02-29")
    assert dates(leap) == ["2024-02-29", "2025-02-28", "2026-02-28", "2027-02-28", "2028-02-29"]
    assert [each.coupon for each in payouts(leap, "2024-02-29", "2028-02-29")] == [F("7.3")] * 4


def test_the_day_of_the_month_is_kept_where_it_exists():
    end = bond(issue_date="2027-08-31", maturity="2028-08-31", coupons_a_year=4)
    assert dates(end) == ["2027-08-31", "2027-11-30", "2028-02-29", "2028-05-31", "2028-08-31"]
    thirtieth = bond(issue_date="2026-06-30", maturity="2027-06-30", coupons_a_year=2)
    assert dates(thirtieth) == ["2026-06-30", "2026-12-30", "2027-06-30"]
    assert [add_months(date(2026, 1, 31), n) for n in (-1, 1, 11, 12)] == [
        *(date(2025, 12, 31), date(2026, 2, 28), date(2026, 12, 31), date(2027, 1, 31))
    ]


def test_regular_dates_on_either_side_of_one():
    terms = bond(maturity="2030-06-15", coupons_a_year=2).terms
    around = [date(2026, 6, n) for n in (14, 15, 16)]
    assert [str(terms.regular_date_after(d)) for d in around] == ["2026-06-15", "2026-12-15", "2026-12-15"]
    assert [str(terms.regular_date_before(d)) for d in around] == ["2025-12-15", "2025-12-15", "2026-06-15"]
    assert [terms.is_regular_date(d) for d in (*around, date(2026, 7, 15))] == [False, True, False, False]


def test_instalments_are_yearly_however_many_coupons_there_are():
    both = bond(issue_date="2025-06-15", maturity="2027-06-15", coupons_a_year=2, instalments=2)
    assert [(p.outstanding, p.repayment) for p in periods(both)] == [(100, 0), (100, 50), (50, 0), (50, 50)]


def test_the_nominal_is_already_reduced_on_the_date_of_an_instalment():
    deferred = bond(issue_date="2020-01-10", maturity="2027-01-10", instalments=5)
    assert outstanding(deferred, "2022-01-10", "2023-01-09", "2023-01-10", "2023-01-11") == [100, 100, 80, 80]
    assert accrued(deferred, "2023-01-09", "2023-01-11") == [F("7.28"), F("0.016")]


def test_equal_sevenths_are_not_rounded():
    sevenths = bond(issue_date="2020-06-28", maturity="2027-06-28", instalments=7)
    assert [period.repayment for period in periods(sevenths)] == [F(100, 7)] * 7
    (interest,) = sevenths.interest_in_trade(date(2021, 6, 28), date(2021, 6, 30))
    assert (interest.amount, interest.formula) == (F("0.04") * F(6, 7), "85.714286… × 7.3% × 2/365")


def test_a_stated_instalment_leaves_the_rest_for_the_maturity():
    stated = bond(issue_date="2013-06-28", maturity="2020-06-28", instalments=7, instalment=D("14.3"))
    assert [period.repayment for period in periods(stated)] == [F("14.3")] * 6 + [F("14.2")]


def test_interest_runs_to_and_from_a_rolled_date():
    # 7 February 2026 is a Saturday, and 7 February 2027 a Sunday.
    terms = {"issue_date": "2025-02-07", "maturity": "2027-02-07", "instalments": 2, "day_count": "365"}
    rolling, staying = bond(roll="following", **terms), bond(**terms)
    assert dates(rolling) == ["2025-02-07", "2026-02-09", "2027-02-08"]
    assert accrued(rolling, "2026-02-08", "2026-02-09", "2026-02-10") == [F("7.32"), 0, F("0.01")]
    assert outstanding(rolling, "2026-02-08", "2026-02-09", "2027-02-07", "2027-02-08") == [100, 50, 50, 0]
    assert payouts(rolling, "2026-02-06", "2026-02-09") == [Payout(date(2026, 2, 9), F("7.34"), 50)]
    assert accrued(staying, "2026-02-10") == [F("0.03")]


def test_a_date_that_rolls_into_the_next_month():
    # 31 January and 28 February 2026 are Saturdays.
    monthly = bond(maturity="2030-01-31", coupons_a_year=12, roll="following")
    assert dates(monthly, after="2026-03-01", count=2) == ["2026-02-02", "2026-03-02", "2026-03-31"]


@pytest.mark.parametrize(
    ("traded", "settles", "expected"),
    [
        ("2026-03-05", "2026-03-09", ["7.28"]),
        ("2026-03-06", "2026-03-10", ["7.3"]),
        ("2026-03-09", "2026-03-11", ["7.3", "0.01"]),
        ("2026-03-10", "2026-03-12", ["0.02"]),
        ("2027-03-09", "2027-03-11", ["3.65"]),
    ],
)
def test_a_coupon_after_the_trade_and_by_settlement_is_paid_whole(traded, settles, expected):
    halves = bond(maturity="2027-03-10", instalments=2)
    assert in_trade(halves, traded, settles) == list(map(F, expected))


@pytest.mark.parametrize(
    ("after", "through", "count"),
    [("2026-03-08", "2026-03-09", 0), ("2026-03-09", "2026-03-10", 1), ("2026-03-10", "2026-03-11", 0)],
)
def test_payouts_are_after_one_day_and_up_to_another(after, through, count):
    halves = bond(maturity="2027-03-10", instalments=2)
    assert payouts(halves, after, through) == [Payout(date(2026, 3, 10), F("7.3"), 50)] * count


@pytest.mark.parametrize("rate", [None, "0"])
def test_a_zero_coupon_only_repays(rate):
    zero = bond(rate=rate, issue_date="2024-03-10", maturity="2027-03-10")
    assert (accrued(zero, "2026-02-04"), in_trade(zero, "2026-03-09", "2026-03-11")) == ([0], [])
    assert payouts(zero, "2024-03-10", "2030-01-01") == [Payout(date(2027, 3, 10), 0, 100)]


def test_with_no_maturity_periods_go_on_both_ways_and_nothing_is_repaid():
    endless = bond(coupon_date="2000-03-10")
    assert accrued(endless, "1990-03-11", "2090-03-11") == [F("0.02")] * 2
    assert outstanding(endless, "2090-03-10") == [100]
    assert payouts(endless, "2026-01-01", "2026-12-31") == [Payout(date(2026, 3, 10), F("7.3"), 0)]
    assert endless.terms.instalment_dates == []


def test_dates_need_something_to_count_from():
    from_first = bond(issue_date="2025-01-01", first_coupon="2025-06-30")
    assert dates(from_first, count=2) == ["2025-01-01", "2025-06-30", "2026-06-30"]
    with pytest.raises(ValueError, match="need a maturity"):
        accrued(bond(), "2026-02-04")


# The 13th of each month from January 2025 to February 2026. The first twelve average 7, then 6.09, then 7.55.
RATES = [
    (add_months(date(2025, 1, 13), n), rate) for n, rate in enumerate(["18", *["6"] * 11, "7.08", "23.52"])
]


def floating(margin="1.21", **more):
    return bond(rate=None, margin=D(margin), rates=RATES, maturity="2030-02-16", **more)


@pytest.mark.parametrize(
    ("on", "mean"),
    [("2025-12-13", "7"), ("2026-01-12", "7"), ("2026-01-13", "6.09"), ("2026-02-13", "7.55")],
)
def test_a_floating_rate_is_the_margin_and_the_mean_of_the_last_twelve(on, mean):
    (period,) = periods(floating(), count=1)
    assert floating().rate_of(period, day(on)) == F(mean) + F("1.21")
    assert floating("0").rate_of(periods(floating("0"), count=1)[0], day(on)) == F(mean)


def test_a_trade_has_the_rate_of_its_own_day_and_a_claimed_coupon_that_of_its():
    assert in_trade(floating(), "2026-02-12", "2026-02-17") == [F("7.3"), F("0.02")]
    assert payouts(floating(), "2026-02-12", "2026-02-17") == [Payout(date(2026, 2, 16), F("8.76"), 0)]
    assert floating().accrued_on(date(2026, 2, 17)) == F("0.024")
    assert floating().accrued_on(date(2026, 2, 17), fixed_on=date(2026, 2, 12)) == F("0.02")


def test_eleven_rates_give_no_figure():
    with pytest.raises(TooFewRates) as raised:
        in_trade(floating(), "2025-12-12", "2025-12-16")
    assert (raised.value.day, raised.value.held) == (date(2025, 12, 12), 11)
    assert outstanding(floating(), "2025-12-12") == [100]


TABLE = (row("2026-01-17", None, 35), row("2027-01-17", "10.95"), row("2028-01-17", "0", 65))


def test_the_issuers_table_wins_and_does_not_roll():
    own = bond(issue_date="2025-01-17", maturity="2031-06-30", instalments=5, roll="following", table=TABLE)
    assert dates(own) == ["2025-01-17", "2026-01-17", "2027-01-17", "2028-01-17"]
    assert [(p.coupon, p.repayment) for p in payouts(own, "2025-01-17", "2040-01-01")] == [
        *((F("7.3"), 35), (F("7.1175"), 0), (0, 65))
    ]
    assert outstanding(own, "2026-01-16", "2026-01-17", "2028-01-16", "2028-01-17") == [100, 65, 65, 0]
    assert accrued(own, "2025-01-16", "2026-02-06", "2028-01-18") == [0, F("0.39"), 0]


def test_an_empty_rate_in_the_table_of_a_floating_bond_floats():
    own = floating(issue_date="2025-01-17", table=TABLE)
    assert [p.coupon for p in payouts(own, "2026-01-01", "2027-12-31")] == [F("7.3"), F("7.1175")]


def test_with_no_issue_date_a_table_starts_one_period_before_its_first_row():
    own = bond(table=TABLE)
    assert accrued(own, "2025-01-17", "2025-01-18") == [0, F("0.02")]
    with pytest.raises(OutsideTable) as raised:
        accrued(own, "2025-01-16")
    assert raised.value.day == date(2025, 1, 16)
    assert dates(bond(table=TABLE, coupons_a_year=2))[0] == "2025-07-17"


def test_past_the_end_of_a_table_that_leaves_something_owed_nothing_is_guessed():
    part, dated = bond(table=TABLE[:1]), bond(table=TABLE[:1], maturity="2028-01-17")
    assert (accrued(part, "2026-01-17"), outstanding(part, "2090-01-01")) == ([0], [65])
    for each, on in ((part, "2026-01-18"), (dated, "2028-01-16")):
        with pytest.raises(OutsideTable):
            accrued(each, on)
    assert (accrued(dated, "2028-01-17"), outstanding(dated, "2028-01-16", "2028-01-17")) == ([0], [65, 0])


@st.composite
def any_bond(draw):
    years = draw(st.integers(1, 8))
    maturity = draw(st.dates(date(2020, 1, 1), date(2035, 12, 31)))
    return bond(
        issue_date=add_months(maturity, -12 * years) + timedelta(draw(st.integers(-200, 200))),
        maturity=maturity,
        coupons_a_year=draw(st.sampled_from(COUPONS_A_YEAR)),
        instalments=draw(st.integers(1, years)),
        instalment=draw(st.sampled_from([None, D("12.3")])),
        day_count=draw(st.sampled_from(["actual", "365"])),
        roll=draw(st.sampled_from(["none", "following"])),
    )


@given(any_bond())
def test_periods_join_and_instalments_add_up_to_the_nominal(any):
    table = periods(any)
    assert (table[0].start, table[0].outstanding) == (any.terms.issue_date, 100)
    assert sum(period.repayment for period in table) == 100
    assert sum(bool(period.repayment) for period in table) == any.terms.instalments
    for one, following in pairwise(table):
        assert one.start < one.end == following.start
        assert one.outstanding - one.repayment == following.outstanding


@given(any_bond(), st.integers(-40, 3300))
def test_the_table_is_the_same_from_whatever_day_it_is_read(any, days):
    on = any.terms.issue_date + timedelta(days)
    assert list(any.periods_after(on)) == [period for period in periods(any) if period.end > on]
