from decimal import Decimal

import pytest

from bonnefin.approvals.contests import propose_answer
from bonnefin.approvals.decisions import approve, rehearse, reject
from clearing.corrections import waive_charge
from documents.problems import Refused
from market.models import Mail, Proposal
from portal.contests import contest_charge
from portal.models import Contest
from tests.portal.helpers import broker, charge, client_of, drawn, staff, statement
from tests.shared_stories import example_closed
from tests.story import close


@pytest.fixture(autouse=True)
def books(market):
    example_closed("2026-02-10")


def contest(kind="indemnity"):
    return contest_charge(broker("B01"), charge(kind), "We delivered.", None)[0]


@pytest.mark.parametrize(
    ("outcome", "amount", "balance"),
    [("waived", "", "1592.685"), ("corrected", "2000", "3592.685"), ("rejected", "", "3842.685")],
)
def test_the_answer_takes_four_eyes_and_shows_on_the_next_statement(outcome, amount, balance):
    client, path = client_of("B01"), f"/portal/charges/{charge('indemnity').number}/"
    assert [client.post(path, {"reason": "=We <b>delivered"}).status_code for _ in range(2)] == [302, 302]
    assert "=We &lt;b&gt;delivered" in client.get(path).text
    close("2026-02-11")
    before = drawn("penalties", "B01", "2026-02-11", "2026-02-11")

    answer = {"outcome": outcome, "amount": amount, "answer": "Between us."}
    client_of(staff("operator")).post(f"/admin/portal/contest/{Contest.objects.get().pk}/answer/", answer)
    rehearse(Proposal.objects.get(), staff("supervisor"))
    assert Contest.objects.get().is_open
    approve(Proposal.objects.get(), staff("supervisor"))

    assert drawn("penalties", "B01", "2026-02-11", "2026-02-11") == before
    following = statement("penalties", "B01", "2026-02-12", "2026-02-12")
    assert following.lines("contests", "reference outcome answer") == [f"R-000001 {outcome} Between us."]
    assert following.rows("summary")[-1]["balance"] == balance
    assert statement("penalties", "B01", "2026-02-13").rows("contests") == []
    assert "Between us." in Mail.objects.get(key="contest:1", to="b01@broker.example").body
    for text in (
        drawn("penalties", "B02", "2026-02-01", "2026-02-28").decode(),
        client_of("B02").get(path).text,
    ):
        assert "Between us" not in text and "&gt;delivered" not in text and "=We" not in text


@pytest.mark.parametrize(
    ("code", "reason", "cause"),
    [
        ("B02", "Not mine.", "only a charge that you owe"),
        ("B01", " \r\n", "Give a reason"),
        ("B01", "x" * 2001, "at most 2000"),
        ("B01", "a\0", "not text"),
    ],
)
def test_contests_that_are_refused(code, reason, cause):
    with pytest.raises(Refused, match=cause):
        contest_charge(broker(code), charge("penalty"), reason, None)


def test_a_charge_is_contested_once_and_only_while_it_stands():
    contest()
    with pytest.raises(Refused, match="already contested"):
        contest_charge(broker("B01"), charge("indemnity"), "Another reason.", None)
    assert contest_charge(broker("B02"), charge("indemnity"), "Too little.", None)[1]
    waive_charge(charge("penalty"), "Goodwill.", None)
    with pytest.raises(Refused, match="reversed"):
        contest("penalty")


def test_one_answer_waits_at_a_time_and_a_rejected_one_leaves_the_contest_open():
    made, operator = contest(), staff("operator")
    with pytest.raises(Refused, match="Give a new amount"):
        propose_answer(made, "waived", "Yes.", Decimal(1), operator)
    first = propose_answer(made, "rejected", "No.", None, operator)
    with pytest.raises(Refused, match="already awaiting"):
        propose_answer(made, "waived", "Yes.", None, operator)
    reject(first, staff("supervisor"), "Look again.")
    # Reversed meanwhile by another route, it is not reversed twice.
    waive_charge(made.charge, "Goodwill.", None)
    approve(propose_answer(made, "waived", "Yes.", None, operator), staff("supervisor"))
    assert statement("penalties", "B01").rows("summary")[-1]["balance"] == "1592.685"
    with pytest.raises(Refused, match="already been answered"):
        propose_answer(made, "rejected", "No.", None, operator)


def test_an_auditor_reads_contests_and_cannot_answer():
    client, path = client_of(staff("auditor")), f"/admin/portal/contest/{contest().pk}/"
    assert "We delivered." in client.get(f"{path}change/").text
    assert client.post(f"{path}answer/", {"outcome": "waived", "answer": "Yes."}).status_code == 403
