"""Trades of Monday 2 February 2026 settle on the 4th. S+1 to S+6 are the 5th, 6th and 9th to 12th."""

from decimal import Decimal

import pytest

from clearing.interventions import cancel_for_default, enter_buy_in_costs, reopen_access
from clearing.models import Case, CaseNote, Charge, Fill, Notice
from documents.problems import Refused
from market.access import standing_closures
from market.models import Broker
from tests.story import BOND, OTHER_SHARE, SHARE, close, load, report, worked_example

pytestmark = pytest.mark.usefixtures("market")


def steps():
    return report("steps", "date step")


def charges():
    return report("charges", "date kind payee amount")


def fail(status, venue="central", terms=f"{SHARE},B02,B01,1000,12.500"):
    load("trades", f"T1,2026-02-02,{terms},{venue}")
    load("settlements", f"2026-02-04,T1,{status}_fail")


def test_the_worked_example():
    worked_example()
    close("2026-02-10")

    assert report("steps", "date step article") == [
        "2026-02-04 formal_notice 11.1.2",
        "2026-02-09 buy_in_announced 11.1.3",
        "2026-02-10 rescinded 11.1.4",
    ]
    assert report("buy_ins", "date price sought filled") == ["2026-02-10 15.450 800 500"]
    assert report("charges", "date kind payee amount article formula") == [
        "2026-02-04 penalty EXCHANGE 100.000 11.1.5 100.000",
        "2026-02-06 damages B02 2.081 11.1.5 12500.000 × 200/1000 × 2 × 7.49% × 2/360",
        "2026-02-10 buy_in_difference EXCHANGE 1475.000 11.1.5 500 × (15.450 − 12.500)",
        "2026-02-10 damages B02 15.604 11.1.5 12500.000 × 500/1000 × 2 × 7.49% × 6/360",
        "2026-02-10 indemnity B02 2250.000 11.1.4 12500.000 × 300/1000 × 60%",
    ]
    assert report("trades", "status") == ["rescinded"]
    assert Fill.objects.get().amount == 500 * Decimal("15.450")


def test_who_is_told():
    worked_example()
    close("2026-02-10")

    def told(**about):
        return [
            f"{n.recipient} {n.broker or ''}".strip()
            for n in Notice.objects.filter(**about).order_by("number")
        ]

    assert told(step__name="rescinded") == ["defaulter B01", "counterparty B02", "regulator", "depository"]
    assert told(buy_in__isnull=False) == [f"broker B0{n}" for n in range(1, 6)]
    facts = Notice.objects.earliest("number").step.facts
    assert (facts["next_step"], facts["next_deadline"]) == ("buy_in_announced", "2026-02-09")


def test_one_case_and_one_penalty_cover_many_trades_and_fills_go_by_time_then_id_as_text():
    load(
        "trades",
        f"T9,2026-02-02,{SHARE},B02,B01,10,10,central,10:00:00",
        f"T10,2026-02-02,{SHARE},B03,B01,10,10,central,10:00:00",
        f"T11,2026-02-02,{SHARE},B04,B01,10,10,central,09:00:00",
    )
    load("settlements", *(f"2026-02-04,T{n},securities_fail" for n in (9, 10, 11)))
    load("offers", f"2026-02-10,09:00:00,{SHARE},B01,99,12", f"2026-02-10,09:00:01,{SHARE},B02,20,12")
    close("2026-02-10")

    assert report("charges", "kind").count("penalty") == Case.objects.count() == 1
    assert sorted(report("trades", "trade_id status")) == ["T10 bought_in", "T11 bought_in", "T9 rescinded"]
    assert report("offers", "broker filled rejection") == ["B01 0 defaulter", "B02 20"]


def test_a_later_central_trade_is_the_last_price_but_a_block_is_not():
    fail("securities")
    load("prices", f"2026-02-05,{SHARE},13")
    load("trades", f"T2,2026-02-06,{SHARE},B03,B04,1,14", f"T3,2026-02-09,{SHARE},B03,B04,1,20,block")
    close("2026-02-09")
    assert report("buy_ins", "price") == ["16.800"]


def test_a_bond_takes_the_lower_percentages_and_its_difference_leaves_out_interest():
    fail("securities", terms=f"{BOND},B02,B01,10,100")
    load("offers", f"2026-02-10,09:00:00,{BOND},B03,4,104")
    close("2026-02-10")

    # 65 × 331/365 = 58.945205… accrued, and it is not rounded per bond.
    assert report("trades", "amount") == ["10589.452"]
    assert "2026-02-10 buy_in_difference EXCHANGE 160.000" in charges()
    assert "2026-02-10 indemnity B02 825.977" in charges()


def test_a_fail_cured_the_same_day_bears_the_penalty_and_no_damages():
    fail("securities")
    load("settlements", "2026-02-04,T1,settled")
    close("2026-02-11")
    assert steps() == ["2026-02-04 formal_notice", "2026-02-04 resolved"]
    assert charges() == ["2026-02-04 penalty EXCHANGE 100.000"]


def test_a_delivery_dated_on_a_closed_weekend_ends_on_monday():
    fail("securities")
    load("settlements", "2026-02-07,T1,settled,400", "2026-02-09,T1,settled")
    close("2026-02-09")
    assert charges()[1:] == ["2026-02-09 damages B02 26.007"]  # 12,500 × 14.98% × 5/360


def test_when_both_sides_fail_the_securities_fail_governs():
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,1000,12.500")
    load("settlements", "2026-02-04,T1,cash_fail", "2026-02-04,T1,securities_fail,400")
    close("2026-02-04")
    case = Case.objects.get()
    assert (case.side, case.defaulter.code) == ("securities", "B01")
    assert list(case.fails.values_list("missing", "cash_failed_too")) == [(400, True)]


def test_two_buy_ins_in_2007_and_a_delivery_that_the_first_overtook():
    load("trades", f"T1,2008-07-01,{SHARE},B02,B01,100,10")
    load("settlements", "2008-07-04,T1,securities_fail", "2008-07-18,T1,settled,100")
    load("offers", f"2008-07-17,09:00:00,{SHARE},B03,30,12")
    close("2008-07-18")

    assert report("buy_ins", "date price sought filled") == [
        "2008-07-17 12.000 100 30",
        "2008-07-18 14.400 70 0",
    ]
    assert steps()[-1] == "2008-07-18 resolved"
    assert "70 counted" in CaseNote.objects.get().text


@pytest.mark.parametrize("loaded_after", ["2026-01-30", "2026-02-11"])
def test_a_dividend_is_claimed_once_for_what_came_after_the_record_date(loaded_after):
    worked_example()
    close(loaded_after)
    load("corporate_actions", f"{SHARE},dividend,2026-02-05,2026-02-08,0.575")  # a Sunday, so the 6th
    close("2026-02-16")
    # On the 500 bought in. The 200 came in time, and the 300 rescinded give no claim.
    claim = Charge.objects.get(kind="corporate_action")
    assert (str(claim.value_date), str(claim.amount)) == ("2026-02-10", "287.500")


def test_no_claim_for_a_trade_made_on_the_ex_date():
    fail("securities")
    load("corporate_actions", f"{SHARE},dividend,2026-02-02,2026-02-04,0.575")
    close("2026-02-10")
    assert not Charge.objects.filter(kind="corporate_action")


def test_staff_enter_the_costs_of_a_buy_in():
    worked_example()
    close("2026-02-06")
    with pytest.raises(Refused, match="No buy-in"):
        enter_buy_in_costs(Case.objects.get(), Decimal(45), "Commission", None)
    close("2026-02-10")
    enter_buy_in_costs(Case.objects.get(), Decimal(45), "Commission", None)
    assert charges()[-1] == "2026-02-11 buy_in_costs EXCHANGE 45.000"


@pytest.mark.parametrize(("paid", "last_step"), [("12500", "fund_substituted"), ("12499.999", "liquidation")])
def test_a_fund_call_must_be_paid_to_the_millime(paid, last_step):
    fail("cash")
    load("payments", f"2026-02-10,P1,B02,fund_call,{paid}", "2026-02-09,P2,B02,charges,99999")
    close("2026-02-12")

    assert steps()[:3] == [
        "2026-02-04 formal_notice",
        "2026-02-06 access_closed",
        "2026-02-06 fund_substituted",
    ]
    assert steps()[-1].endswith(last_step)
    assert charges() == ["2026-02-04 penalty EXCHANGE 100.000", "2026-02-06 damages B01 10.403"]


def test_a_second_cash_case_liquidates_even_if_the_call_is_paid():
    fail("cash")
    load("payments", "2026-02-09,P1,B02,fund_call,12500")
    load("trades", f"T2,2026-02-05,{OTHER_SHARE},B02,B03,1,5,block")
    load("settlements", "2026-02-09,T2,cash_fail")
    close("2026-02-12")
    assert [step for step in steps() if "liquidation" in step] == ["2026-02-09 liquidation"]


def test_trades_made_while_access_is_closed_are_kept_and_flagged():
    fail("cash")
    load("trades", f"T2,2026-02-06,{SHARE},B02,B03,1,5", f"T3,2026-02-09,{SHARE},B03,B02,1,5")
    close("2026-02-09")
    load("trades", f"T4,2026-02-10,{SHARE},B02,B03,1,5", f"T5,2026-02-10,{SHARE},B04,B03,1,5")
    close("2026-02-10")
    reopen_access(Broker.objects.get(code="B02"), "Paid", None)
    load("trades", f"T6,2026-02-11,{SHARE},B02,B03,1,5")
    assert [row for row in report("trades", "trade_id access_closed") if "yes" in row] == ["T3 yes", "T4 yes"]


@pytest.mark.parametrize("pays", [True, False])
def test_off_market_securities(pays):
    fail("securities", "off_market")
    load("replacements", "2026-02-11,T1,400,13,45.5", "2026-02-11,T1,100,12")
    if pays:
        load("payments", "2026-02-13,P1,B01,charges,5000")
    close("2026-02-17")

    assert steps()[:5] == [
        "2026-02-04 suspended",
        "2026-02-06 default_report",
        "2026-02-06 formal_notice",
        "2026-02-10 buy_in_authorised",
        "2026-02-12 rescinded",
    ]
    assert steps()[5:] == ([] if pays else ["2026-02-13 access_closed_unpaid"])
    assert [closure.bars_floor for closure in standing_closures()] == ([] if pays else [True])
    assert charges() == [
        "2026-02-04 penalty EXCHANGE 100.000",
        "2026-02-11 buy_in_difference B02 200.000",
        "2026-02-11 buy_in_costs B02 45.500",
        "2026-02-11 damages B02 18.205",  # 6,250 × 14.98% × 7/360
        "2026-02-12 damages B02 20.806",
        "2026-02-12 indemnity B02 625.000",
    ]


def test_off_market_cash():
    fail("cash", "off_market")
    close("2026-02-17")
    assert steps()[3:] == ["2026-02-11 resale_authorised", "2026-02-11 cancelled", "2026-02-11 access_closed"]
    assert charges() == ["2026-02-11 damages B01 36.410"]


def test_a_block_has_no_deadline_and_no_charge_until_staff_cancel_it():
    fail("securities", "block")
    close("2026-02-26")
    cancel_for_default(Case.objects.get(), "The seller cannot deliver.", None)
    close("2026-02-27")
    assert steps() == ["2026-02-04 notified", "2026-02-27 cancelled"]
    assert (charges(), report("trades", "status")) == ([], ["cancelled_for_default"])


def test_staff_cannot_cancel_a_case_that_has_a_ladder():
    fail("securities")
    close("2026-02-04")
    with pytest.raises(Refused, match="follows its deadlines"):
        cancel_for_default(Case.objects.get(), "", None)
