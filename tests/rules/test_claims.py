"""1,000 are traded on Monday 2 February 2026 for Wednesday 4, and fail. Days are those of that month."""

from dataclasses import replace
from datetime import date
from decimal import Decimal as D
from fractions import Fraction as F

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rulebook.bonds import Payout
from rulebook.calendar import Calendar
from rulebook.charges import EndedPart, Entitlement, FailedTrade, Tariff
from rulebook.entitlements import entitlements_from
from rulebook.events import Event
from rulebook.money import Currency
from rulebook.terms import Ending
from rulebook.tunis import TUNIS
from rulebook.version import Rules

DINAR = Currency("TND", 3)
WEEKDAYS = Calendar(frozenset({5, 6}), {}, lambda _year: ())


def feb(day):
    return date(2026, 2, day)


SHARES = FailedTrade(feb(2), feb(4), "equity", 1000, D(100), None, D(100_000), 1000, claims_on_delivery=True)
AT_RECORD_DATE = replace(SHARES, claims_on_delivery=False)
# At par on 80 outstanding, with 5.808 of interest.
BONDS = FailedTrade(feb(2), feb(4), "debt", 1000, D(100), F(80), D(85_808), 1000, F("5.808"), True)


def tariff(venue="central", side="securities", year=2026):
    version = Rules(TUNIS.versions).on(date(year, 2, 2))
    return Tariff(version, version.ladder(venue, side), DINAR, lambda _day: D(0))


def delivered(day, quantity=1000, ending=Ending.SETTLED):
    return EndedPart(feb(day), ending, quantity)


def dividend(ex, record, value="0.5"):
    return Entitlement(feb(ex), feb(record), D(value))


def coupon(day, value="0.5"):
    return Entitlement(feb(day), feb(day), F(value), is_payout=True)


def claims(parts, *missed, trade=SHARES, **ladder):
    return [(c.date.day, c.amount) for c in tariff(**ladder).claims(trade, parts, missed, WEEKDAYS)]


@pytest.mark.parametrize(
    ("missed", "last_in_time"),
    [
        (dividend(5, 5), 5),
        (dividend(3, 5), 5),
        (dividend(3, 4), 4),
        (dividend(3, 3), 4),
        (coupon(6), 5),
        (coupon(5), 4),
        (coupon(4), 4),
        (coupon(3), 4),
    ],
)
def test_a_claim_is_for_a_part_that_arrives_too_late_and_on_that_day(missed, last_in_time):
    assert claims([delivered(last_in_time)], missed) == []
    assert claims([delivered(last_in_time + 1)], missed) == [(last_in_time + 1, 500)]


@pytest.mark.parametrize("trade", [SHARES, AT_RECORD_DATE])
@pytest.mark.parametrize("missed", [dividend(2, 5), dividend(1, 5), coupon(2)])
def test_a_trade_made_on_the_ex_date_or_later_misses_nothing(trade, missed):
    assert claims([delivered(9)], missed, trade=trade) == []


def test_what_is_bought_in_gives_a_claim_and_what_is_rescinded_or_still_missing_none():
    parts = [delivered(9, 100), delivered(10, 200), delivered(10, 300, Ending.BOUGHT_IN)]
    assert claims([*parts, delivered(10, 350, Ending.RESCINDED)], dividend(5, 6)) == [(9, 50), (10, 250)]


def test_one_days_claims_are_added_up_before_rounding():
    missed = [dividend(5, 5, "0.0001"), coupon(6, F(1, 7))]
    (claim,) = tariff().claims(SHARES, [delivered(9, 9)], missed, WEEKDAYS)
    assert (claim.amount, claim.formula) == (D("1.287"), "9 × 0.0001 + 9 × 0.142857…")
    assert (claim.kind, claim.article, claim.quantity) == ("corporate_action", "11.1.6", 9)
    assert not claim.to_exchange
    assert claims([delivered(9, 4)], missed[0]) == []


@pytest.mark.parametrize(
    "ladder", [{"year": 2008}, {"venue": "off_market"}, {"venue": "block"}, {"side": "cash"}]
)
def test_only_a_central_securities_fail_since_2017_gives_claims(ladder):
    assert claims([delivered(9)], dividend(5, 6), **ladder) == []
    assert claims([delivered(9)], dividend(5, 6), year=2018) == [(9, 500)]


@pytest.mark.parametrize(
    ("missed", "parts", "expected"),
    [
        (dividend(5, 6), [delivered(5, 100), delivered(6, 200), delivered(9, 300)], [(6, 350)]),
        (dividend(5, 6), [delivered(6)], []),
        (dividend(5, 8), [], [(6, 500)]),  # a Sunday
        (dividend(3, 3), [delivered(4, 100), delivered(5, 100)], [(4, 450)]),
        (dividend(5, 10), [delivered(10, ending=Ending.RESCINDED)], [(10, 500)]),
        (dividend(5, 11), [delivered(10, ending=Ending.RESCINDED)], []),
        (coupon(6), [delivered(5, 100), delivered(6, 200)], [(6, 450)]),
        (coupon(7), [delivered(6, 100), delivered(9, 200)], [(9, 450)]),  # a Saturday
        (coupon(3), [], [(4, 500)]),
    ],
)
def test_at_the_record_date_the_claim_is_on_all_that_is_then_missing(missed, parts, expected):
    assert claims(parts, missed, trade=AT_RECORD_DATE) == expected


PAYOUT = Payout(feb(16), F(4), F(20))


def entitled(value, kind="dividend", record=PAYOUT.date):
    event = Event(1, kind, min(record, feb(13)), record, D(value))
    return [(each.value, each.is_payout) for each in entitlements_from([(event, F(1))], [PAYOUT])]


def test_a_coupon_and_an_instalment_need_no_row():
    assert entitlements_from([], [PAYOUT, Payout(feb(17), F(0), F(5))]) == [
        *(coupon(16, 4), coupon(16, 20), coupon(17, 5))
    ]


@pytest.mark.parametrize(
    ("value", "kind", "expected"),
    [
        ("24", "dividend", ["24"]),
        ("24", "other", ["24"]),
        ("4", "other", ["4", "20"]),
        ("20", "other", ["20", "4"]),
        ("20", "dividend", ["20", "4"]),
        ("3.2", "dividend", ["3.2", "20"]),
        ("4.019", "other", ["4.019", "20"]),
        ("3.981", "other", ["3.981", "20"]),
        ("4.02", "other", ["4.02", "4", "20"]),
        ("3.98", "other", ["3.98", "4", "20"]),
        ("4", "right", ["4", "4", "20"]),
    ],
)
def test_a_row_entered_for_a_payout_takes_its_place(value, kind, expected):
    assert [value for value, _is_payout in entitled(value, kind)] == list(map(F, expected))


@pytest.mark.parametrize(
    ("record", "expected"),
    [
        (feb(1), [(24, False), (4, True), (20, True)]),
        (feb(2), [(24, False)]),
        (feb(15), [(24, False)]),
        (feb(16), [(24, True)]),
        (date(2026, 3, 2), [(24, True)]),
        (date(2026, 3, 3), [(24, False), (4, True), (20, True)]),
    ],
)
def test_such_a_row_is_within_two_weeks_and_never_puts_off_the_claim(record, expected):
    assert entitled("24", record=record) == expected


def test_a_row_stands_for_one_payout_and_a_payout_for_one_row():
    row = Event(1, "dividend", feb(13), feb(16), D(4))
    payouts = [Payout(feb(16), F(4), F(0)), Payout(feb(17), F(4), F(0))]
    assert entitlements_from([(row, F(1))], payouts) == [coupon(16, 4), coupon(17, 4)]
    assert entitlements_from([(row, F(1))] * 2, payouts[:1]) == [coupon(16, 4), dividend(13, 16, 4)]


def test_a_dividend_after_a_split_is_for_each_new_unit():
    events = [
        (Event(1, "split", feb(5), feb(5), ratio=F(10)), F(1)),
        (Event(1, "dividend", feb(6), feb(9), D("0.05")), F(10)),
    ]
    assert entitlements_from(events, []) == [dividend(6, 9, "0.5")]


def bought(quantity, price, **terms):
    return EndedPart(feb(10), Ending.BOUGHT_IN, quantity, D(price), **terms)


def charged(trade, *parts, **ladder):
    return {str(a.kind): (a.amount, a.formula) for a in tariff(**ladder).for_parts(trade, parts)}


def test_the_defaulter_owes_the_interest_since_settlement():
    assert charged(BONDS, bought(400, "104", accrued=F("5.904"), nominal=F(80))) == {
        "buy_in_difference": (1280, "400 × (104 − 100)% × 80"),
        "buy_in_costs": (D("38.4"), "400 × (5.904 − 5.808)"),
    }


def test_after_a_coupon_and_an_instalment_the_costs_are_a_credit():
    part = bought(400, "104", accrued=F("0.048"), nominal=F(60))
    assert charged(BONDS, part) == {
        "buy_in_difference": (1280, "400 × (104 − 100)% × 80"),
        "buy_in_costs": (-10_624, "400 × (0.048 − 5.808 − 104% × 20)"),
    }
    assert [each.to_exchange for each in tariff().for_parts(BONDS, [part])] == [True, True]


def test_a_bond_quoted_per_unit_has_only_its_interest_in_the_costs():
    found = charged(replace(BONDS, nominal=None), bought(10, "100", accrued=F(0)))
    assert found == {"buy_in_costs": (D("-58.08"), "10 × (0 − 5.808)")}


def test_the_difference_after_a_split_is_in_new_units():
    assert charged(SHARES, bought(1000, "12", ratio=F(10))) == {
        "buy_in_difference": (20_000, "10000 × (12 − 100 × 1/10)")
    }
    assert charged(SHARES, bought(1000, "1200", ratio=F(1, 10))) == {
        "buy_in_difference": (20_000, "100 × (1200 − 100 × 10)")
    }


@pytest.mark.parametrize(("price", "difference"), [("9.999", []), ("10", []), ("10.001", [D("0.1")])])
def test_a_replacement_owes_only_an_excess_price_and_to_the_buyer(price, difference):
    part = EndedPart(feb(11), Ending.REPLACED, 10, D(price), D(7), F(10))
    found = tariff("off_market").for_parts(SHARES, [part])
    assert [each.amount for each in found] == [*difference, 7]
    assert not any(each.to_exchange for each in found)


@given(st.integers(1, 1000), st.integers(10_000, 12_000), st.integers(0, 7), st.fractions(0, 8))
def test_rounding_apart_the_exchange_neither_gains_nor_loses(quantity, cents, sevenths, accrued):
    price, nominal = D(cents) / 100, F(80 * sevenths, 7)
    charges = tariff().for_parts(BONDS, [bought(quantity, price, accrued=accrued, nominal=nominal)])
    received = F("85.808") * quantity + F(sum(charge.amount for charge in charges))
    assert abs(received - quantity * (F(price) / 100 * nominal + accrued)) <= F(1, 1000)
