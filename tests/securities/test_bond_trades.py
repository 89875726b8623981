"""A trade of Monday 2 February 2026 settles on Wednesday 4."""

from decimal import Decimal as D

import pytest

from clearing.corrections import correct_rate, record_late_trade
from documents.problems import BadInput, Refused
from market.models import AuditEntry, Coupon, Security
from matching.models import Valuation
from tests.portal.helpers import statement
from tests.securities.story import FIFTHS, LOAN, coupons, loan, monthly_rates, rows
from tests.story import BOND, SHARE, close, day, load, report

pytestmark = pytest.mark.usefixtures("verified")

FROM_20_JANUARY = {"maturity": "2030-01-20"}  # 15 days by 4 February
FLOATING = FROM_20_JANUARY | {"coupon_rate": "", "margin": "1.21"}


def buy(on="2026-02-02", quantity=1000, price="100", name="T1"):
    return load("trades", f"{name},{on},{LOAN},B02,B01,{quantity},{price}")


def amounts():
    return report("trades", "amount")


@pytest.mark.parametrize(
    ("terms", "amount"),
    [
        ({"issue_date": "2026-01-25", "maturity": "2031-09-30", "first_coupon": "2026-09-30"}, "99200.000"),
        # 65 days from 1 December, through an anniversary that pays nothing.
        ({"issue_date": "2025-12-01", "maturity": "2031-01-10", "first_coupon": "2027-01-10"}, "100300.000"),
        ({"maturity": "2030-03-31", "coupons_a_year": "4"}, "99700.000"),  # 35 days from 31 December
        (FIFTHS, "85008.000"),  # 99% of 80, and 363 days
        (FROM_20_JANUARY | {"instalments": "7"}, "56742.857"),  # 4/7 of 99,300
        (FROM_20_JANUARY | {"instalments": "7", "instalment": "14.3"}, "56700.300"),  # 57.1% of it
        (FROM_20_JANUARY | {"outstanding": "40"}, "99300.000"),
        (FROM_20_JANUARY | {"quote": "unit", "nominal": "200"}, "99600.000"),
        (FROM_20_JANUARY | {"coupon_rate": ""}, "99000.000"),
        ({"quote": "percent", "coupon_date": "2000-01-20", "outstanding": "40"}, "39720.000"),
        ({"maturity": "2030-01-17", "roll": "following", "day_count": "365"}, "99320.000"),  # from Monday 19
        ({"maturity": "2030-01-17", "day_count": "365"}, "99360.000"),
    ],
)
def test_the_amount_of_1000_at_99(terms, amount):
    loan(**terms)
    buy(price="99")
    assert amounts() == [amount]


def test_interest_is_rounded_once_and_reported_per_unit():
    load("trades", f"T1,2008-07-09,{BOND},B02,B01,10000,100")
    # 10,000 × 65 × 126/365 is 224,383.562.
    assert report("trades", "accrued amount") == ["22.438 10224383.562"]
    lines = statement("settlement", "B02", "2008-07-14", "2008-07-14").lines("trades", "accrued_interest")
    assert lines == ["224383.562"]


def test_trades_around_a_coupon_and_an_instalment():
    loan(**FIFTHS)
    for date in (3, 4, 5, 6):
        buy(f"2026-02-0{date}", name=f"T{date}")
    # 80 and 364 days; 80 and the coupon; 80, the coupon and 3 days on 60; 60 and 4 days.
    assert amounts() == ["85824.000", "85840.000", "85876.000", "60048.000"]


def test_a_coupon_rolls_over_a_holiday_of_the_calendar_held_and_no_other():
    load("calendar", "2026-01-05,yes", "2026-01-19,no")
    loan(maturity="2030-01-17", roll="following")
    buy()
    # New Year's Day is before the calendar held, so interest runs from it: 34 days.
    loan(isin="TN8000000052", maturity="2030-01-01", roll="following")
    load("trades", "T2,2026-02-02,TN8000000052,B02,B01,1000,100")
    assert amounts() == ["100300.000", "100680.000"]


def test_a_floating_rate_is_fixed_on_the_trade_date():
    monthly_rates("7.49")
    load("rates", "2026-02-02,8.21", "2026-02-03,9")
    loan(**FLOATING)
    buy()
    assert amounts() == ["100360.000"]  # 7.55 + 1.21 is 0.024 a day


def test_with_eleven_rates_a_floating_trade_is_refused():
    monthly_rates("7.49", range(3, 13))
    loan(**FLOATING)
    with pytest.raises(BadInput, match=f"{LOAN}.*Only 11 are held up to 2026-02-02"):
        buy()
    assert (amounts(), Valuation.objects.count()) == ([], 0)


def test_a_trade_outside_the_issuers_table_is_refused():
    loan(issue_date="2025-01-20", maturity="2028-01-20")
    assert "repay 60 of a nominal of 100" in coupons("2026-01-20,,60").remarks[0]
    with pytest.raises(BadInput, match="no period for 2026-02-04"):
        buy()
    assert not coupons("2027-01-20,3.65,", "2028-01-20,,40").remarks
    buy()
    assert amounts() == ["40060.000"]


def test_trades_as_a_bond_matures():
    loan(maturity="2026-02-04")
    assert "settle once it has been repaid" in buy().remarks[0]
    assert amounts() == ["107300.000"]
    with pytest.raises(BadInput, match="repaid in full by 2026-02-04"):
        buy("2026-02-04", name="T2")


def test_debt_with_neither_quote_nor_maturity_is_per_unit_and_the_load_says_so():
    (remark,) = loan(coupon_date="2000-01-20", nominal="200").remarks
    assert "per unit" in remark and LOAN in remark
    buy()
    assert amounts() == ["100600.000"]
    assert not loan(isin="TN8000000052", coupon_date="2000-01-20", quote="unit").remarks
    assert not loan(isin="TN8000000060", **FIFTHS).remarks


@pytest.mark.parametrize(
    ("terms", "column"),
    [
        ({"nominal": ""}, "nominal"),
        ({"outstanding": "100.001"}, "outstanding"),
        ({"coupon_rate": "100"}, "coupon_rate"),
        ({"margin": "1"}, "margin"),
        ({"margin": "100", "coupon_rate": ""}, "margin"),
        ({"maturity": ""}, "coupon_date"),
        ({"coupon_date": "2026-02-07"}, "coupon_date"),
        ({"coupons_a_year": "5"}, "coupons_a_year"),
        ({"instalments": "6"}, "instalments"),
        ({"instalments": "9999"}, "instalments"),
        ({"instalments": "5", "first_coupon": "2026-02-06"}, "instalments"),
        ({"instalments": "5", "instalment": "25"}, "instalment"),
        ({"instalments": "5", "instalment": "-1"}, "instalment"),
        ({"instalment": "20"}, "instalment"),
        ({"instalments": "5", "maturity": "", "coupon_date": "2026-02-06"}, "maturity"),
        ({"instalment": "20", "maturity": "", "coupon_date": "2026-02-06"}, "maturity"),
        ({"maturity": "2024-02-06"}, "maturity"),
        ({"maturity": "2929-02-06"}, "maturity"),
        ({"kind": "equity"}, "maturity"),
        ({"first_coupon": "2024-02-06"}, "first_coupon"),
        ({"first_coupon": "2029-02-07"}, "first_coupon"),
        ({"first_coupon": "2025-02-06", "issue_date": ""}, "issue_date"),
        ({"line": "subscription_right"}, "line"),
        ({"day_count": "360"}, "day_count"),
        ({"roll": "preceding"}, "roll"),
    ],
)
def test_terms_that_contradict_each_other_name_the_column(terms, column):
    with pytest.raises(BadInput) as refusal:
        loan(**{"issue_date": "2024-02-06", "maturity": "2029-02-06"} | terms)
    assert [problem.column for problem in refusal.value.problems] == [column]
    assert not Security.objects.filter(isin=LOAN).exists()


@pytest.mark.parametrize(
    ("line", "column"),
    [
        ("2024-02-06,,", "date"),
        ("2025-02-06,100,", "rate"),
        ("2025-02-06,,-1", "repayment"),
        ("2025-02-06,,100.001", "repayment"),
    ],
)
def test_a_row_of_coupons_that_contradicts_the_bond_names_the_column(line, column):
    loan(**FIFTHS)
    with pytest.raises(BadInput) as refusal:
        coupons(line)
    assert ([problem.column for problem in refusal.value.problems], Coupon.objects.count()) == ([column], 0)


def test_a_share_has_no_coupons_and_a_bond_cannot_be_corrected_against_its_own():
    loan(**FIFTHS)
    coupons("2029-02-06,,100")
    with pytest.raises(BadInput, match="repay 100, and its nominal is 50"):
        loan(nominal="50", replace=True)
    with pytest.raises(BadInput, match="only a bond"):
        rows("coupons", "isin,date", f"{SHARE},2026-02-06")


def test_corrected_terms_price_again_the_open_trades_alone():
    loan(**FROM_20_JANUARY, coupon_rate="3.65")
    buy()
    buy("2026-02-03", name="T2")
    close("2026-02-04")
    before = ["100150.000", "100160.000"]

    remarks = loan(replace=True, dry_run=True).remarks
    assert (amounts(), Valuation.objects.count()) == (before, 2)
    assert not AuditEntry.objects.filter(action="reprice_trades").exists()

    assert loan(replace=True).remarks == remarks
    assert "priced again: 1" in remarks[0] and "keep their amounts: 1" in remarks[1]
    assert report("trades", "accrued amount") == ["0.150 100150.000", "0.320 100320.000"]
    entry = AuditEntry.objects.get(action="reprice_trades")
    assert ([*entry.before.values()], [*entry.after.values()]) == (["100160.000"], ["100320.000"])
    close("2026-02-05")


def test_a_trade_reported_late_has_the_corrected_terms():
    loan(**FROM_20_JANUARY, coupon_rate="3.65")
    buy()
    close("2026-02-04")
    loan(replace=True)
    late = {"trade_id": "T2", "trade_date": "2026-02-02", "isin": LOAN, "quantity": 1000, "price": "100"}
    record_late_trade(late | {"buyer": "B02", "seller": "B01"}, "Found", None)
    assert amounts() == ["100150.000", "100300.000"]
    assert (buy().held, amounts()) == (1, ["100150.000", "100300.000"])


def test_a_table_of_coupons_prices_again_and_so_does_its_correction():
    loan(issue_date="2025-01-20", maturity="2027-01-20")
    buy()
    coupons("2026-01-20,,50", "2027-01-20,,50")
    assert amounts() == ["50150.000"]
    coupons("2027-01-20,14.6,50", replace=True)
    assert amounts() == ["50300.000"]


def test_a_rate_added_or_corrected_prices_floating_trades_again():
    monthly_rates("7.49")
    loan(**FLOATING)
    buy()
    assert amounts() == ["100357.534"]  # 8.7% for 15 days
    assert not load("rates", "2026-02-03,9").remarks
    assert "priced again: 1" in load("rates", "2026-01-13,8.21").remarks[0]
    assert amounts() == ["100360.000"]
    correct_rate(day("2026-01-13"), D("7.49"), "Mistyped", None)
    assert amounts() == ["100357.534"]


def test_a_correction_that_leaves_an_open_trade_without_a_figure_is_refused_whole():
    loan(**FROM_20_JANUARY)
    buy()
    with pytest.raises(Refused, match="floating rate"):
        loan(**FLOATING, replace=True)
    assert (Security.objects.get(isin=LOAN).margin, amounts()) == (None, ["100300.000"])


def test_a_holiday_moves_the_settlement_and_not_the_amount():
    loan(**FROM_20_JANUARY)
    buy()
    load("calendar", "2026-02-04,no")
    loan(name="Renamed", replace=True)
    assert report("trades", "settlement_date amount") == ["2026-02-05 100300.000"]
    loan(coupon_rate="14.6", replace=True)
    assert amounts() == ["100600.000"]
    close("2026-02-05")
