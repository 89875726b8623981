from decimal import Decimal

import pytest

from bonnefin.verification import faults
from clearing import corrections
from clearing.models import Charge, Fail, FundCall
from documents.problems import BadInput, Refused
from matching.models import Trade
from tests.story import SHARE, balance, close, day, load, report, worked_example

pytestmark = pytest.mark.usefixtures("market")


@pytest.fixture(autouse=True)
def books_still_verify(market):
    yield
    assert list(faults()) == []


def posted_on(date):
    rows = report("charges", "date kind amount")
    return [row.removeprefix(f"{date} ") for row in rows if row.startswith(date)]


def fail(status, through):
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,1000,12.500")
    load("settlements", f"2026-02-04,T1,{status}_fail")
    close(through)
    return Fail.objects.get()


def test_a_delivery_found_after_rescission_reverses_the_indemnity_and_leaves_history():
    worked_example()
    close("2026-02-12")
    history = report("charges", "charge date amount")
    corrections.record_late_settlement(Fail.objects.get(), day("2026-02-09"), 100, "Found", None)

    assert report("charges", "charge date amount")[:5] == history
    # 1,250 × 14.98% × 5/360, and 60% of the 200 shares still rescinded.
    assert posted_on("2026-02-13") == ["indemnity -2250.000", "damages 2.601", "indemnity 1500.000"]
    # The fund had paid the old indemnity, so it has paid the new one, and B02 owes it the rest.
    assert balance("charges_to_fund", "B01") == Decimal("1592.685") + 1500
    assert balance("owed_back_to_fund", "B02") == 750


def test_a_buy_in_stands():
    worked_example()
    close("2026-02-12")
    with pytest.raises(Refused, match="At most 300"):
        corrections.record_late_settlement(Fail.objects.get(), day("2026-02-09"), 301, "Found", None)
    with pytest.raises(Refused, match="really bought"):
        corrections.withdraw_fail(Fail.objects.get(), "In error", None)


def test_a_delivery_found_in_time_resolves_the_case_and_stops_its_ladder():
    corrections.record_late_settlement(
        fail("securities", "2026-02-06"), day("2026-02-05"), None, "Found", None
    )
    close("2026-02-12")
    assert report("steps", "step") == ["formal_notice", "corrected", "resolved"]
    assert posted_on("2026-02-09") == ["damages 5.201"]


def test_a_payment_found_after_the_fund_stepped_in_gives_the_fund_its_money_back():
    failed = fail("cash", "2026-02-06")
    load("payments", "2026-02-09,P1,B02,fund_call,12500")
    close("2026-02-09")
    corrections.record_late_settlement(failed, day("2026-02-05"), 400, "Found", None)
    assert (FundCall.objects.get().amount, balance("fund_call_credit", "B02")) == (7500, -5000)
    assert posted_on("2026-02-10") == ["damages -10.403", "damages 2.081", "damages 6.242"]


def test_a_fail_reported_in_error_leaves_nobody_out_of_pocket():
    failed = fail("securities", "2026-02-04")
    load("payments", "2026-02-05,P1,B01,charges,100")
    close("2026-02-12")
    corrections.withdraw_fail(failed, "In error", None)
    close("2026-02-20")

    assert sorted(posted_on("2026-02-13")) == ["indemnity -7500.000", "penalty -100.000"]
    assert [row for row in report("balances", "broker account balance") if not row.endswith(" 0.000")] == [
        "exchange_cash 100.000",
        "B01 charges_credit -100.000",
    ]
    assert report("trades", "status") == ["settled"]


def test_a_fail_reported_late_gets_its_full_notice_and_damages_from_s():
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,1000,12.500")
    close("2026-02-10")
    corrections.record_late_fail(Trade.objects.get(), "securities_fail", None, "Reported late", None)
    load("settlements", "2026-02-17,T1,settled")
    close("2026-02-17")
    assert report("steps", "date step due_date") == [
        "2026-02-11 formal_notice 2026-02-04",
        "2026-02-16 buy_in_announced 2026-02-04",
        "2026-02-17 resolved 2026-02-04",
    ]
    assert posted_on("2026-02-17") == ["damages 67.618"]  # 12,500 × 14.98% × 13/360


def test_a_trade_reported_late_settles_on_the_open_day():
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,1,1")
    close("2026-02-05")
    record = {"trade_id": "T2", "trade_date": "2026-02-02", "isin": SHARE, "buyer": "B03", "seller": "B04"}
    corrections.record_late_trade(record | {"quantity": 10, "price": "12.5"}, "Left out", None)
    assert report("trades", "trade_id settlement_date")[1] == "T2 2026-02-06"


def test_a_missed_rate_prices_again_only_the_days_it_governs():
    worked_example()
    close("2026-02-10")
    with pytest.raises(BadInput, match="rate correction"):
        load("rates", "2026-02-09,8")
    corrections.correct_rate(day("2026-02-09"), Decimal(8), "Missed", None)
    assert posted_on("2026-02-11") == ["damages -15.604", "damages 16.667"]  # 6,250 × 16% × 6/360


def test_a_rate_of_zero_has_been_used_although_it_left_no_charge():
    load("rates", "2026-02-02,0")
    worked_example()
    close("2026-02-06")
    with pytest.raises(BadInput, match="rate correction"):
        load("rates", "2026-02-05,7.49")
    corrections.correct_rate(day("2026-02-02"), Decimal("7.49"), "Mistyped", None)
    assert posted_on("2026-02-09") == ["damages 2.081"]


def test_a_waiver_survives_a_later_correction_and_cannot_be_repeated():
    worked_example()
    close("2026-02-06")
    damages = Charge.objects.get(kind="damages")
    corrections.waive_charge(damages, "Force majeure", None)
    corrections.correct_rate(day("2007-01-02"), Decimal(8), "Mistyped", None)
    assert posted_on("2026-02-09") == ["damages -2.081"]
    with pytest.raises(Refused, match="reversed"):
        corrections.waive_charge(damages, "Again", None)


def test_what_was_paid_on_a_corrected_charge_meets_the_new_one():
    load("payments", "2026-02-04,P1,B01,charges,100")
    fail("securities", "2026-02-04")
    corrections.correct_charge(Charge.objects.get(), Decimal(60), "Agreed", None)
    assert report("charges", "amount status") == ["100.000 reversed", "-100.000 reversal", "60.000 paid"]
    assert balance("charges_credit", "B01") == -40
