"""Fails that cross a coupon, an instalment or a dividend. 1,000 of the loan at par cost 85,808."""

from decimal import Decimal as D

import pytest
from django.core.management import CommandError
from django.db import connection

from clearing.corrections import record_late_fail, record_late_settlement, withdraw_fail
from clearing.models import Charge, Fail, Fill
from matching.models import Trade
from tests.portal.helpers import statement
from tests.remembering import remembered
from tests.securities.story import FIFTHS, LOAN, charged, failing, loan, monthly_rates, projected
from tests.story import BOND, SHARE, close, day, load, report, run
from tests.tampering import lift_guards

CLAIM = "corporate_action"


@remembered
def across_the_coupon():
    """100 come the day before it, 200 on the day, 400 are bought in at 104, and 300 are rescinded."""
    loan(**FIFTHS)
    failing(LOAN)
    load("settlements", "2026-02-05,T1,settled,100", "2026-02-06,T1,settled,200")
    load("offers", f"2026-02-10,09:00,{LOAN},B03,400,104")
    close("2026-02-12")


def test_each_part_is_charged_for_how_and_when_it_ended(verified):
    across_the_coupon()
    assert sorted(report("charges", "date kind payee amount")) == [
        "2026-02-04 penalty EXCHANGE 100.000",
        "2026-02-05 damages B02 3.571",
        "2026-02-06 corporate_action B02 5168.000",  # 200 × (5.840 + 20)
        "2026-02-06 damages B02 14.282",
        "2026-02-10 buy_in_costs EXCHANGE -10624.000",  # 400 × (0.048 − 5.808 − 104% × 20)
        "2026-02-10 buy_in_difference EXCHANGE 1280.000",  # 400 × 4% × 80
        "2026-02-10 corporate_action B02 10336.000",
        "2026-02-10 damages B02 85.694",
        "2026-02-10 indemnity B02 3346.512",  # 13% of 25,742.400
    ]


def test_the_exchange_neither_gains_nor_loses_on_the_buy_in(verified):
    across_the_coupon()
    # 400 × (104% × 60 + 0.048)
    sales = statement("settlement", "B03").lines("buy_in_sales", "accrued_interest amount")
    assert sales == ["19.200 24979.200"]
    from_defaulter = Charge.objects.filter(kind__in=["buy_in_difference", "buy_in_costs"])
    assert 400 * D("85.808") + sum(charge.amount for charge in from_defaulter) == Fill.objects.get().amount


def test_before_any_coupon_the_defaulter_owes_the_interest_since_settlement(verified):
    failing(BOND, 73)
    load("offers", f"2026-02-10,09:00,{BOND},B03,73,104")
    close("2026-02-10")
    # 73 × 65 × 6/365
    assert (charged("buy_in_costs"), charged(CLAIM)) == (["2026-02-10 78.000"], [])


def test_a_buy_in_on_the_coupon_date(verified):
    loan(maturity="2030-02-10")
    failing(LOAN, 10)
    load("offers", f"2026-02-10,09:00,{LOAN},B03,10,104")
    close("2026-02-10")
    assert (charged("buy_in_costs"), charged(CLAIM)) == (["2026-02-10 -71.800"], ["2026-02-10 73.000"])
    assert Fill.objects.get().amount == 1040


def test_a_bond_that_matures_during_the_fail_is_claimed_whole(verified):
    loan(maturity="2026-02-06")
    failing(LOAN, 10)
    load("settlements", "2026-02-09,T1,settled,4")
    load("offers", f"2026-02-10,09:00,{LOAN},B03,5,104")
    close("2026-02-12")
    assert charged(CLAIM) == ["2026-02-09 429.200", "2026-02-10 536.500"]
    # What was bought is worth nothing, so the defaulter is credited the buyer's 536.300 and its own 20.
    assert (Fill.objects.get().amount, charged("buy_in_costs")) == (0, ["2026-02-10 -556.300"])
    assert report("trades", "status") == ["rescinded"]


@pytest.mark.parametrize(("coupon", "claims"), [("02", []), ("03", ["2026-02-05 73.000"])])
def test_a_coupon_is_claimed_if_it_fell_after_the_trade_date(verified, coupon, claims):
    loan(maturity=f"2030-02-{coupon}")
    failing(LOAN, 10)
    load("settlements", "2026-02-05,T1,settled")
    close("2026-02-05")
    assert charged(CLAIM) == claims


@pytest.mark.parametrize(("roll", "coupon"), [("none", "73.000"), ("following", "73.400")])
def test_a_coupon_on_a_saturday(verified, roll, coupon):
    loan(maturity="2030-02-07", roll=roll)
    failing(LOAN, 15)
    load("settlements", "2026-02-06,T1,settled,5", "2026-02-09,T1,settled")
    close("2026-02-09")
    assert charged(CLAIM) == [f"2026-02-09 {coupon}"]


def test_a_floating_coupon_is_claimed_at_the_rate_of_its_own_date(verified):
    monthly_rates("7.49")
    load("rates", "2026-02-06,8.21", "2026-02-09,9")
    loan(maturity="2030-02-06", coupon_rate="", margin="1.21")
    failing(LOAN, 10)
    load("settlements", "2026-02-09,T1,settled")
    close("2026-02-09")
    assert charged(CLAIM) == ["2026-02-09 87.600"]


@pytest.mark.parametrize(
    "row",
    [
        "dividend,2026-02-04,2026-02-05,5.840",
        "dividend,2026-02-06,2026-02-06,5.840",
        "dividend,2026-02-06,2026-02-10,5.840",
        "other,2026-02-06,2026-02-06,25.840",
    ],
)
def test_a_coupon_that_staff_entered_is_claimed_once(verified, row):
    loan(**FIFTHS)
    failing(LOAN, 10)
    load("corporate_actions", f"{LOAN},{row}")
    load("settlements", "2026-02-09,T1,settled")
    close("2026-02-11")
    assert charged(CLAIM) == ["2026-02-09 258.400"]


def test_a_coupon_entered_after_it_was_claimed_changes_nothing(verified):
    across_the_coupon()
    load("corporate_actions", f"{LOAN},dividend,2026-02-06,2026-02-06,5.840")
    close("2026-02-13")
    assert charged(CLAIM) == ["2026-02-06 5168.000", "2026-02-10 10336.000"]


def test_a_later_correction_of_the_terms_leaves_what_was_charged(verified):
    across_the_coupon()
    before = report("charges", "kind amount")
    loan(coupon_rate="9", replace=True)
    close("2026-02-13")
    assert report("charges", "kind amount") == before


def test_a_dividend_loaded_late_is_claimed_on_what_came_after_its_record_date(verified):
    failing(SHARE)
    load("settlements", "2026-02-05,T1,settled,100", "2026-02-06,T1,settled,200")
    close("2026-02-11")
    load("corporate_actions", f"{SHARE},dividend,2026-02-04,2026-02-05,0.5")
    close("2026-02-12")
    assert charged(CLAIM) == ["2026-02-12 100.000"]
    assert Charge.objects.get(kind=CLAIM).value_date == day("2026-02-06")


@pytest.mark.parametrize(("venue", "status"), [("off_market", "securities"), ("central", "cash")])
def test_no_other_ladder_claims_a_coupon(verified, venue, status):
    loan(**FIFTHS)
    load("trades", f"T1,2026-02-02,{LOAN},B02,B01,10,100,{venue}")
    load("settlements", f"2026-02-04,T1,{status}_fail", "2026-02-06,T1,settled")
    close("2026-02-06")
    assert (charged(CLAIM), charged("damages")) == ([], ["2026-02-06 0.714"])


@pytest.mark.parametrize(("found", "claims"), [("05", []), ("09", ["2026-02-13 2584.000"])])
def test_a_rescinded_part_found_to_have_been_delivered(verified, found, claims):
    across_the_coupon()
    record_late_settlement(Fail.objects.get(), day(f"2026-02-{found}"), 100, "Found", None)
    assert charged(CLAIM)[2:] == claims
    close("2026-02-13")


def test_a_fail_withdrawn_takes_its_claims_back(verified):
    loan(**FIFTHS)
    failing(LOAN, 10)
    load("settlements", "2026-02-06,T1,settled")
    close("2026-02-06")
    withdraw_fail(Fail.objects.get(), "In error", None)
    assert charged(CLAIM) == ["2026-02-06 258.400", "2026-02-09 -258.400"]


def test_a_fail_reported_after_the_coupon_still_claims_it(verified):
    loan(**FIFTHS)
    load("trades", f"T1,2026-02-02,{LOAN},B02,B01,10,100")
    close("2026-02-09")
    record_late_fail(Trade.objects.get(), "securities_fail", None, "Found", None)
    load("settlements", "2026-02-10,T1,settled")
    close("2026-02-10")
    assert charged(CLAIM) == ["2026-02-10 258.400"]


def test_the_prospects_count_a_coupon_still_to_come(verified):
    loan(**FIFTHS)
    failing(LOAN, 400)
    close("2026-02-04")
    bought = {CLAIM: "10336.000", "buy_in_difference": "1280.000", "buy_in_costs": "-10624.000"}
    assert projected() == {
        "settled_late": (None, {"damages": "14.282"}),
        "bought_in": (104, bought | {"damages": "85.694"}),
        "rescinded": (None, {"indemnity": "4462.016"}),
    }


@pytest.mark.parametrize(
    ("tampering", "named"),
    [
        ("UPDATE matching_valuation SET accrued = '58081/10000'", "trade T1"),
        ("UPDATE matching_valuation SET nominal = '100'", "not those of its valuation"),
        ("UPDATE matching_trade SET accrued = accrued + 1", "not those of its valuation"),
        ("UPDATE clearing_part SET accrued = '1/20' WHERE quantity = 400", "the facts give -10623.200"),
        ("UPDATE clearing_part SET nominal = '80' WHERE quantity = 400", "the facts give -2304.000"),
        ("UPDATE clearing_part SET ratio = '2' WHERE quantity = 400", "not what the failed trades received"),
        ("UPDATE clearing_fill SET amount = amount + 1", "24979.200"),
        ("UPDATE clearing_missedpayout SET coupon = '6'", "the facts give 5200.000"),
        ("DELETE FROM clearing_missedpayout", "the facts give 0"),
    ],
)
def test_tampering_is_named(market, tampering, named):
    across_the_coupon()
    lift_guards()
    with connection.cursor() as cursor:
        cursor.execute(tampering)
        assert cursor.rowcount
    with pytest.raises(CommandError, match=named):
        run("verify")


def test_a_coupon_whose_date_is_corrected_during_the_fail_is_claimed_once(verified):
    loan(**FIFTHS)
    failing(LOAN)
    close("2026-02-06")
    loan(replace=True, **FIFTHS | {"issue_date": "2024-02-09", "maturity": "2029-02-09"})
    load("settlements", "2026-02-10,T1,settled")
    close("2026-02-10")
    assert charged(CLAIM) == ["2026-02-10 25840.000"]  # 1,000 × (5.840 + 20)
