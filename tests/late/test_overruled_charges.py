"""In the worked example 300 shares worth 3,750 are rescinded on 10 February, for an indemnity of 2,250."""

from decimal import Decimal as D

import pytest
from django.urls import reverse

from bonnefin.approvals import decisions
from bonnefin.approvals.contests import propose_answer
from clearing import corrections
from clearing.models import Fail
from clearing.overruling import choosing
from clearing.restating import standing_charges
from documents.problems import Refused
from market.models import Broker, Mail, Proposal
from portal.contests import answer_contest, contest_charge
from tests.controls.conftest import client_of
from tests.late.conftest import posted_on
from tests.story import SHARE, close, day, load

pytestmark = pytest.mark.usefixtures("verified")


def standing(kind):
    return [str(charge.amount) for charge in standing_charges().filter(kind=kind).order_by("value_date")]


def last(kind):
    return standing_charges().filter(kind=kind).latest("value_date")


def found(quantity, date="2026-02-09"):
    corrections.record_late_settlement(Fail.objects.get(), day(date), quantity, "Found", None)


def rate(percent):
    corrections.correct_rate(day("2007-01-02"), D(percent), "Mistyped", None)


def approve_delivery(people, quantity):
    fail = Fail.objects.get()
    arguments = {"trade": fail.trade_id, "date": "2026-02-09", "quantity": quantity}
    proposal = decisions.submit("record_late_settlement", arguments, fail.case, "Found", people.operator)
    return decisions.approve(proposal, people.supervisor)


def substituted():
    """The fund pays 12,500 on 6 February, with damages of 12,500 × 14.98% × 2/360 = 10.403."""
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,1000,12.500")
    load("settlements", "2026-02-04,T1,cash_fail")
    close("2026-02-06")
    return last("damages")


@pytest.mark.parametrize(
    ("choice", "amount"),
    [("proportion", "1200.000"), ("keep", "1800.000"), ("difference", "1050.000"), ("rules", "1500.000")],
)
def test_an_agreed_indemnity_follows_a_delivery_as_staff_choose(example, choice, amount):
    agreed = corrections.correct_charge(last("indemnity"), D(1800), "Agreed", None)
    with choosing({agreed.reference: choice}):
        found(100)
    assert standing("indemnity") == [amount]
    rate(8)  # which has no bearing on it
    assert standing("indemnity") == [amount]
    found(100)
    assert standing("indemnity") == [f"{D(amount) / 2}"]
    found(100)
    assert standing("indemnity") == []


def test_agreed_damages_follow_the_rate_and_come_back_with_it(example):
    corrections.correct_charge(last("damages"), D("7.802"), "Half of 15.604", None)
    rate(9)  # 2,500 × 18% × 2/360, and half of 6,250 × 18% × 6/360
    assert standing("damages") == ["2.500", "9.375"]
    rate("7.49")
    assert standing("damages") == ["2.081", "7.802"]


def test_a_correction_that_was_only_ahead_of_the_facts_is_not_made_twice(example):
    corrections.correct_charge(last("indemnity"), D(1500), "100 had come", None)
    found(100)
    assert standing("indemnity") == ["1500.000"]


def test_a_waiver_moves_with_the_part_and_no_later_fact_undoes_it():
    corrections.waive_charge(substituted(), "Outage", None)
    found(400, "2026-02-05")
    rate(9)
    found(None, "2026-02-05")
    close("2026-02-12")
    assert standing("damages") == []


def test_an_agreed_amount_is_shared_between_the_days_that_its_part_is_split_over():
    agreed = corrections.correct_charge(substituted(), D(4), "Agreed", None)
    with choosing({agreed.reference: "keep"}):
        found(400, "2026-02-05")
    assert standing("damages") == ["1.000", "3.000"]  # as 2.081 to 6.242


def test_a_waiver_does_not_spread_to_another_part(example):
    corrections.waive_charge(last("damages"), "Outage", None)
    found(100)
    assert standing("damages") == ["2.081", "2.601"]


def test_a_waived_claim_does_not_swallow_an_event_that_a_later_close_counts():
    load("corporate_actions", f"{SHARE},dividend,2026-02-04,2026-02-05,0.5")
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,100,10")
    load("settlements", "2026-02-04,T1,securities_fail", "2026-02-06,T1,settled")
    close("2026-02-06")
    corrections.waive_charge(last("corporate_action"), "Paid directly", None)
    load("corporate_actions", f"{SHARE},right,2026-02-04,2026-02-05,0.2")
    close("2026-02-10")
    assert standing("corporate_action") == ["20.000"]


def test_the_proposer_is_asked_and_the_approver_told(example):
    agreed = corrections.correct_charge(last("indemnity"), D(1800), "Agreed", None)
    client, url = (
        client_of(example.operator),
        reverse("admin:propose_late_settlement", args=[agreed.fail.trade_id]),
    )
    given = {"date": "2026-02-09", "quantity": "100", "reason": "Found"}
    for answer in ({}, {agreed.reference: "anything"}):
        asked = client.post(url, given | answer)
        assert list(dict(asked.context["form"].fields[agreed.reference].choices)) == [
            *("keep", "rules", "proportion", "difference")
        ]
        assert not Proposal.objects.exists()

    page = client.post(url, given | {agreed.reference: "rules"}, follow=True)
    assert "As the rules now give" in page.text and "Staff decided on" in page.text
    decisions.approve(Proposal.objects.get(), example.supervisor)
    assert posted_on("2026-02-11")[2:] == ["indemnity -1800.000", "indemnity 1500.000", "damages 2.601"]


def contest(charge):
    return contest_charge(Broker.objects.get(pk=charge.payer_id), charge, "We delivered.", None)[0]


@pytest.mark.parametrize(
    ("outcome", "amount", "left"), [("waived", None, []), ("corrected", D(900), ["900.000"])]
)
def test_an_open_contest_bears_on_the_charge_that_took_the_place_of_its_own(example, outcome, amount, left):
    objection = contest(last("indemnity"))
    early = propose_answer(objection, outcome, "Agreed", amount, example.operator)
    (told,) = approve_delivery(example, 100).effect["contests"]
    assert (told["status"], told["amount"]) == ("open", "1500.000")
    with pytest.raises(Refused, match="worked out again"):
        decisions.approve(early, example.supervisor)

    decisions.withdraw(early, example.operator)
    decisions.approve(
        propose_answer(objection, outcome, "Agreed", amount, example.operator), example.supervisor
    )
    assert standing("indemnity") == left


def test_a_contest_with_nothing_left_to_contest_is_answered(example):
    objection, other = contest(last("indemnity")), contest(last("damages"))
    assert len(approve_delivery(example, None).effect["contests"]) == 1
    objection.refresh_from_db(), other.refresh_from_db()
    assert (objection.status, other.status) == ("waived", "open")
    assert "contre-passation intégrale" in Mail.objects.get(key=f"contest:{objection.number}").body


def test_an_answer_follows_later_facts_like_any_correction(example):
    answer_contest(contest(last("indemnity")), "corrected", "Agreed", None, D(1800))
    (told,) = approve_delivery(example, 100).effect["contests"]
    assert (told["status"], told["amount"]) == ("corrected", "1200.000")


def test_a_contest_follows_a_charge_that_is_split_over_two_days():
    objection = contest(substituted())
    found(400, "2026-02-05")
    with pytest.raises(Refused, match="several charges"):
        answer_contest(objection, "corrected", "Agreed", None, D(1))
    answer_contest(objection, "waived", "Agreed", None)
    assert standing("damages") == []
