"""After an approved opening. The figures are those of the worked example in docs/rules.md."""

from datetime import date
from decimal import Decimal

import pytest
from django.contrib.auth.models import User

from auctions.models import Bulletin
from bonnefin.approvals.decisions import approve
from bonnefin.mail.collecting import collect
from bonnefin.opening.state import State, opening_state
from bonnefin.verification import faults
from clearing import corrections
from clearing.models import BuyIn, Case, Charge, Fail, Notice, Repayment
from clearing.revising.terms import correct_buy_in_price
from documents.problems import BadInput, Refused
from fgm.models import Assessment, Call, Holding, Liquidation, Refund
from market.models import AccessClosure, Broker, BrokerUser, ClosedDay, Mail
from matching.models import Trade
from portal.loading import KINDS, load_records
from portal.statements.drawing import draw_statement
from portal.statements.period import Period
from portal.statements.ready import ready_days, ready_months
from portal.tokens.issuing import issue_token
from tests.controls.conftest import client_of
from tests.opening.story import AT_S2, content, open_at_s2, person, propose
from tests.story import OTHER_SHARE, SHARE, balance, close, load, report
from treasury.reconciliation import reconcile

pytestmark = pytest.mark.usefixtures("market")
CASH_FAIL = {
    "trades": [f"T1,2026-02-02,,{SHARE},B01,B02,1000,12.500"],
    "cases": ["40,T1,,,cash,1000,fund_substituted,,,12500,2500,1000"],
    "deliveries": [],
    "debts": [],
    "access": ["B01,2026-02-06,40,11.2.2"],
}


@pytest.fixture(autouse=True)
def books_verify(market):
    yield
    assert list(faults()) == []


def test_a_case_goes_on_from_its_step_and_nothing_is_charged_or_mailed_again():
    open_at_s2()
    collect()
    assert not Notice.objects.exists() and not Mail.objects.filter(status="queued").exists()
    assert report("movements", "amount") == report("payment_orders", "amount") == []

    load("prices", f"2026-02-09,{SHARE},12.870")
    load("offers", f"2026-02-10,09:02:00,{SHARE},B03,500,15.450")
    load("settlements", "2026-02-10,T2,cash_fail")
    close("2026-02-10")
    assert report("buy_ins", "date price sought filled") == ["2026-02-10 15.450 800 500"]
    assert [row for row in report("charges", "payer date kind amount") if row.startswith("B01")] == [
        "B01 2026-02-04 penalty 100.000",
        "B01 2026-02-06 damages 2.081",
        "B01 2026-02-10 buy_in_difference 1475.000",
        "B01 2026-02-10 damages 15.604",
        "B01 2026-02-10 indemnity 2250.000",
    ]
    assert sorted(Case.objects.values_list("number", flat=True)) == [40, 42]
    assert Notice.objects.earliest("number").number == 321
    assert sorted(Bulletin.objects.values_list("number", flat=True)) == [901, 902]


def test_the_first_bulletin_leaves_out_what_the_old_system_cancelled():
    # Off the market, a cash fail is cancelled at S+5: the 11th for T1, and the 12th for T2.
    open_at_s2(
        general=["2026-02-11,900,41,320"],
        trades=[f"T{n},2026-02-0{n + 1},,{SHARE},B0{n},B05,{n}00,12.500,off_market" for n in (1, 2)],
        cases=["40,T1,,,cash,100,cancelled", "41,T2,,,cash,200,formal_notice"],
        deliveries=[],
        debts=[],
    )
    close("2026-02-12")
    assert [line["quantity"] for line in Bulletin.objects.get().content["cancellations"]] == [200]


def test_each_party_sees_the_steps_that_the_old_system_told_it_of():
    # B03 has its shares on S+1, so the announcement at S+3 concerns B02 alone.
    open_at_s2(
        general=["2026-02-09,900,41,320"],
        trades=[*AT_S2["trades"], f"T3,2026-02-02,,{SHARE},B03,B01,10,12.500"],
        cases=[f"40,{each},buy_in_announced,,15" for each in ("T1,,,securities,1000", "T3,,,securities,10")],
        deliveries=["T3,,,2026-02-05,settled_late,10"],
        debts=[],
    )
    both = ["formal_notice", "buy_in_announced"]
    for code, steps in {"B01": both, "B02": both, "B03": both[:1]}.items():
        user = User.objects.create_user(code)
        BrokerUser.objects.create(user=user, broker=Broker.objects.get(code=code))
        client, secret = client_of(user), issue_token("broker", "Books", user=user)[1]
        case = client.get("/api/v1/cases/40/", headers={"Authorization": f"Bearer {secret}"}).json()
        assert [step["name"] for step in case["steps"]] == steps
        page = client.get("/portal/fails/40/").text
        assert ("11.1.2" in page, "11.1.3" in page) == (True, steps == both)


def test_no_statement_is_offered_for_the_old_systems_days():
    open_at_s2(general=["2026-01-30,900,41,320"], turnover=[], trades=[], cases=[], deliveries=[], debts=[])
    assert (list(ready_days()), ready_months()) == ([], [])
    close("2026-02-02")
    assert (list(ready_days()), ready_months()) == ([date(2026, 2, 2)], [])


def test_a_statement_starts_after_the_opening_with_the_workbooks_balances():
    open_at_s2()
    close("2026-02-09")
    broker = Broker.objects.get(code="B01")
    journal = draw_statement("journal", broker, Period.month_of(date(2026, 2, 9)), coded=True)
    assert {row[0]: row[1] for row in journal.sections[0].rows} == {
        "charges": Decimal("-2.081"),
        "charges_to_fund": -100,
        "contribution": 50000,
        "provision": 10000,
    }
    with pytest.raises(Refused, match="the old system's"):
        draw_statement("settlement", broker, Period(date(2026, 2, 4), date(2026, 2, 6)))


def test_the_first_night_keeps_a_provision_that_the_unsettled_trades_need():
    open_at_s2()
    close("2026-02-09")
    # 925,000 bought, one day from settling, lose 6%.
    assert Assessment.objects.get(date="2026-02-09", broker__code="B03").risk == 55500
    assert not Refund.objects.exists()


def test_with_no_trades_listed_provisions_are_kept_for_one_cycle():
    open_at_s2(trades=[], cases=[], deliveries=[], debts=[])
    close("2026-02-10")
    assert list(Refund.objects.values_list("date", "amount")) == [(date(2026, 2, 10), 60000)]


def test_past_turnover_sets_the_contribution_and_a_standing_call_is_not_made_again():
    open_at_s2(deposits=["B01,0,0"], calls=["B01,contribution,2026-02-05,12360"])
    close("2026-02-09")
    # 500,000 over six days, × (1.06² − 1).
    assert Assessment.objects.get(date="2026-02-09", broker__code="B01").contribution_required == 10300
    assert [call.unpaid for call in Call.objects.filter(broker__code="B01", kind="contribution")] == [10300]


def test_a_payment_goes_to_the_oldest_debt_even_of_a_case_that_is_not_listed():
    open_at_s2(debts=[*AT_S2["debts"], "7,B01,indemnity,2025-03-04,,B05,900,400,,X9,securities,off_market"])
    load("payments", "2026-02-09,V1,B01,charges,450")
    close("2026-02-09")
    assert report("payment_orders", "payer payee amount") == ["EXCHANGE FUND 50.000", "EXCHANGE B05 400.000"]
    assert (balance("charges_to_fund", "B01"), balance("charges", "B01")) == (50, Decimal("2.081"))


def test_an_announced_buy_in_is_held_at_its_announced_price():
    at_s3 = {
        "general": ["2026-02-09,900,41,320"],
        "cases": ["40,T1,,,securities,1000,buy_in_announced,,15.450"],
    }
    proposal = open_at_s2(**at_s3)
    assert [key for key, _subject in proposal.arguments["summary"]["remarks"]] == ["other_price"]
    load("offers", f"2026-02-10,09:02:00,{SHARE},B03,500,15.450")
    close("2026-02-10")
    assert report("buy_ins", "date price sought filled") == ["2026-02-10 15.450 800 500"]


def test_an_advance_that_is_not_repaid_ends_in_liquidation_and_one_that_is_frees_the_securities():
    open_at_s2(**CASH_FAIL)
    assert (balance("fund_call", "B01"), balance("fund_cash")) == (10000, 170000)
    close("2026-02-10")
    assert (Liquidation.objects.get().opened_on, Holding.objects.get().held) == (date(2026, 2, 10), 1000)
    load("payments", "2026-02-11,V1,B01,fund_call,10000")
    load("trades", f"T9,2026-02-11,{SHARE},B01,B02,1,12.500")
    close("2026-02-11")
    assert Holding.objects.get().held == 0
    assert AccessClosure.objects.count() == 1 and Trade.objects.get(trade_id="T9").access_closed


def test_a_late_fact_takes_back_what_the_old_system_had_paid_out():
    open_at_s2(debts=[])
    corrections.withdraw_fail(Fail.objects.get(), "It had settled", None)
    close("2026-02-09")
    assert balance("charges_credit", "B01") == Decimal("-102.081")
    assert list(Repayment.objects.values_list("broker__code", "amount")) == [("B02", Decimal("2.081"))]


def test_what_the_old_system_charged_or_waived_stands():
    open_at_s2(debts=["40,B01,penalty,2026-02-04,,,0,0", "40,B01,damages,2026-02-06,,B02,2.100,2.100"])
    close("2026-02-09")
    assert balance("charges", "B01") == Decimal("2.100")
    corrections.withdraw_fail(Fail.objects.get(), "It had settled", None)
    assert balance("charges", "B01") == balance("charges_credit", "B01") == 0


def test_a_buy_in_held_before_the_opening_is_corrected_by_its_charges():

    open_at_s2(
        general=["2026-02-10,900,41,320"],
        cases=["40,T1,,,securities,1000,rescinded"],
        deliveries=[*AT_S2["deliveries"], "T1,,,2026-02-10,bought_in,500,15.450"],
        debts=["40,B01,buy_in_difference,2026-02-10,,,1475,1475"],
    )
    with pytest.raises(Refused, match="Correct the charges instead"):
        correct_buy_in_price(BuyIn.objects.get(), Decimal("15.000"), "Mistyped", None)
    corrections.correct_charge(Charge.objects.get(kind="buy_in_difference"), Decimal(1250), "Mistyped", None)
    assert balance("charges", "B01") == 1250


def test_the_first_bank_statement_reconciles():
    iban = "TN5910006035183598478831"
    open_at_s2()

    load_records(KINDS["bank_accounts"], [{"holder": "EXCHANGE", "iban": iban}])
    line = {"account": iban, "date": "2026-02-09", "amount": "-1", "text": "Fee", "balance": "4999"}
    load_records(KINDS["bank_statements"], [line])
    close("2026-02-09")
    found = reconcile("EXCHANGE", date(2026, 2, 9))
    assert (found.books, found.difference, found.terms["opening"].total) == (5000, 0, 0)


def test_a_day_that_a_case_has_counted_cannot_become_a_holiday():
    open_at_s2()
    with pytest.raises(BadInput, match="a closed day never changes"):
        load("calendar", "2026-02-05,no")


def test_it_takes_a_second_person_and_books_with_no_closed_day():
    proposal = propose(content(**AT_S2))
    assert opening_state().state == State.PROPOSED
    assert not (Trade.objects.exists() or Charge.objects.exists() or ClosedDay.objects.exists())
    with pytest.raises(Refused, match="a different person"):
        approve(proposal, person("operator"))
    with pytest.raises(Refused, match="awaits a second person"):
        propose(content(**AT_S2 | {"cash": []}))
    load("trades", f"T7,2026-02-02,{OTHER_SHARE},B01,B02,1,37")
    close("2026-02-02")
    with pytest.raises(Refused, match="no closed day"):
        approve(proposal, person("supervisor"))
    assert opening_state().state == State.TOO_LATE


def test_the_approver_gets_the_figures_that_were_proposed_or_nothing():
    proposal = propose(content(**AT_S2))
    load("prices", f"2026-02-06,{OTHER_SHARE},30")
    with pytest.raises(Refused, match="The books have moved"):
        approve(proposal, person("supervisor"))
    assert not Trade.objects.exists()


@pytest.mark.parametrize("closed_through", ["2026-02-06", "2026-02-09"])
def test_a_corrected_workbook_posts_its_differences_on_the_open_day(closed_through):
    open_at_s2()
    close(closed_through)
    open_at_s2(
        cash=["EXCHANGE,5000", "FUND,165000"],
        deposits=["B01,45000,10000", *AT_S2["deposits"][1:]],
        turnover=["B01,2026-02-02,2026-02-06,700000"],
        debts=[*AT_S2["debts"], "7,B01,damages,2025-03-04,,B05,100,0,60,,cash"],
    )
    assert report("payment_orders", "amount") == []
    assert (balance("contribution", "B01"), balance("fund_cash")) == (-45000, 165000)
    assert (balance("charges", "B01"), balance("charges_to_fund", "B01")) == (Decimal("2.081"), 160)
    close("2026-02-10")
    assert Assessment.objects.get(date="2026-02-10", broker__code="B01").contribution_required == 12360


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({}, "says the same"),
        ({"general": ["2026-02-06,900,45,320"]}, "“General”, line 2: This row is new or has changed"),
        ({"debts": AT_S2["debts"][:1]}, "“Debts”, Line 3 of the approved workbook is missing"),
    ],
)
def test_a_second_workbook_brings_nothing_in_twice(changes, cause):
    open_at_s2()
    with pytest.raises(Refused, match=cause):
        open_at_s2(**changes)


def test_a_deposit_that_has_been_refunded_cannot_be_corrected_away():
    open_at_s2()
    close("2026-02-10")
    with pytest.raises(Refused, match=r"B03 · Provision would be overdrawn by 54000\.000"):
        open_at_s2(deposits=[*AT_S2["deposits"][:2], "B03,0,6000"])


def test_a_case_with_no_deadline_may_be_years_old(django_assert_max_num_queries):
    block = {"trades": [f"T1,2019-05-20,,{SHARE},B02,B01,1000,12.500,block"], "debts": []}
    proposal = propose(content(**AT_S2 | block | {"cases": ["3,T1,,,securities,1000,notified"]}))
    with django_assert_max_num_queries(500):
        approve(proposal, person("supervisor"))
    assert Fail.objects.get().missing == 800
