"""B01 sells to B02 on 2 February, for the 4th. T1 is reported in time, and the others late."""

from decimal import Decimal

import pytest

from clearing import corrections
from clearing.daily_list import draw
from clearing.docket import Docket
from clearing.models import Case, FundCall, SettlementReport
from clearing.stages.opening import open_cases_for
from market.models import AccessClosure
from matching.models import Trade
from matching.schedule import open_day
from tests.late.conftest import posted_on
from tests.story import SHARE, close, day, load, report, run

pytestmark = pytest.mark.usefixtures("verified")


def first_fails(side, through, venue="central"):
    load("trades", *(f"T{n},2026-02-02,{SHARE},B02,B01,100,10,{venue}" for n in (1, 2, 3)))
    if venue == "off_market":
        load("settlements", "2026-02-04,T2,settled", "2026-02-04,T3,settled")
    load("settlements", f"2026-02-04,T1,{side}_fail")
    close(through)


def late(trade_id, side):
    return corrections.record_late_fail(
        Trade.objects.get(trade_id=trade_id), f"{side}_fail", None, "Late", None
    )


def steps():
    return [row[8:] for row in report("steps", "date step")]


def test_fails_proposed_one_by_one_make_one_case_one_penalty_and_one_notice():
    load("trades", *(f"T{n},2026-02-02,{SHARE},B02,B01,100,10" for n in range(3)))
    close("2026-02-04")
    assert len({late(f"T{n}", "securities") for n in range(3)}) == 1
    close("2026-02-05")
    assert (steps(), posted_on("2026-02-05")) == (["05 formal_notice"], ["penalty 100.000"])


def test_a_fail_that_joins_an_open_case_has_its_deadlines_and_its_buy_in():
    first_fails("securities", "2026-02-09")
    assert late("T2", "securities") == Case.objects.get()
    load("offers", f"2026-02-10,09:00,{SHARE},B03,150,12")
    close("2026-02-10")
    assert steps() == ["04 formal_notice", "09 buy_in_announced", "10 corrected", "10 rescinded"]
    assert report("buy_ins", "sought filled") == ["100 150"]
    # T2 gets the last 50 at 12, with damages of 500 × 14.98% × 6/360, and 60% of the other 500.
    assert posted_on("2026-02-10")[2:] == ["buy_in_difference 100.000", "damages 1.248", "indemnity 300.000"]


def test_a_case_that_had_ended_starts_again_for_the_fail_that_joins_it():
    first_fails("securities", "2026-02-10")
    late("T2", "securities"), late("T3", "securities")
    load("settlements", "2026-02-16,T3,settled")
    close("2026-02-17")
    assert steps()[3:] == ["11 corrected", "11 formal_notice", "16 buy_in_announced", "17 rescinded"]
    assert report("buy_ins", "date sought") == ["2026-02-10 100", "2026-02-17 100"]
    assert report("charges", "kind amount") == [
        *("penalty 100.000", "indemnity 600.000"),
        *("damages 4.993", "indemnity 600.000"),  # 1,000 × 14.98% × 12/360
    ]


def test_a_late_cash_fail_is_no_second_fail_and_gets_its_own_two_days():
    first_fails("cash", "2026-02-06")
    load("payments", "2026-02-09,P1,B02,fund_call,1000")
    late("T2", "cash")
    close("2026-02-12")
    assert steps()[3:] == ["09 corrected", "09 formal_notice", "11 access_closed", "11 fund_substituted"]
    call = FundCall.objects.get()
    assert (call.amount, call.unpaid, Case.objects.get().next_step) == (2000, Decimal(1000), "liquidation")
    close("2026-02-13")
    assert steps()[7:] == ["13 liquidation"]


def test_joining_does_not_put_off_the_liquidation_that_an_unpaid_call_brings():
    first_fails("cash", "2026-02-06")
    late("T2", "cash")
    close("2026-02-16")
    assert [step for step in steps() if "liquidation" in step] == ["10 liquidation"]


def test_a_late_cash_fail_of_another_day_is_a_second_fail():
    load("trades", f"U1,2026-02-03,{SHARE},B02,B01,100,10")
    first_fails("cash", "2026-02-06")
    late("U1", "cash")
    close("2026-02-09")
    assert "09 liquidation" in steps()


def test_off_market_a_late_row_does_not_close_access():
    first_fails("cash", "2026-02-06", "off_market")
    late("T2", "cash")
    close("2026-02-10")
    assert (Case.objects.count(), AccessClosure.objects.count()) == (1, 0)


def test_a_withdrawn_case_is_not_joined():
    first_fails("securities", "2026-02-04")
    corrections.withdraw_fail(Trade.objects.get(trade_id="T1").fail, "It was T2", None)
    late("T2", "securities")
    assert (Case.objects.count(), posted_on("2026-02-05")) == (2, ["penalty -100.000", "penalty 100.000"])


def test_a_case_that_an_earlier_release_opened_for_a_late_fail_is_no_second_fail_either():
    first_fails("cash", "2026-02-06")
    trade, docket = Trade.objects.get(trade_id="T2"), Docket(open_day(), closing=False)
    row = {"date": trade.settlement_date, "status": "cash_fail", "quantity": 100, "counted_on": docket.day}
    (opened,) = open_cases_for(docket, [SettlementReport.objects.create(trade=trade, **row)])
    docket.save()
    assert late("T3", "cash") == opened.case
    close("2026-02-09")
    assert steps()[3:] == ["09 formal_notice"]


def test_what_was_said_of_closed_days_stays_as_it_was(tmp_path):
    def as_sent():
        period = ("--from", "2026-02-02", "--to", "2026-02-05", "--output", tmp_path / "statement.csv")
        run("statement", "settlement", "B02", *period)
        moved = [row for row in report("movements", "date payer amount") if row < "2026-02-06"]
        return (tmp_path / "statement.csv").read_text(), draw(day("2026-02-05"), "csv"), moved

    first_fails("securities", "2026-02-05")
    before = as_sent()
    late("T2", "securities")
    close("2026-02-06")
    assert as_sent() == before
    assert "2026-02-06 settlement B01 1000.000" in report("movements", "date reason payer amount")
