from decimal import Decimal

import pytest
from django.urls import reverse

from bonnefin.approvals.decisions import approve
from documents.problems import BadInput, Problems
from market.doubts import doubt_on
from market.intake import loading
from market.limits import limit
from market.models import Doubt, Proposal
from matching.models import Trade
from portal.loading import KINDS
from tests.controls.conftest import client_of, people  # noqa: F401
from tests.doubts.story import doubted, judged, trades
from tests.messages.samples import advice, status
from tests.story import SHARE, close, report, run


@pytest.fixture
def staff(people):  # noqa: F811
    judged("prices", f"2026-01-30,{SHARE},57.200")
    trades("57.250", "57200", "57300")
    return people


def url(page, *args):
    return reverse(f"admin:market_doubt_{page}", args=args or [Doubt.objects.earliest("id").pk])


def test_today_names_the_doubts_that_block_the_close_and_those_to_come(staff):
    judged("corporate_actions", f"{SHARE},dividend,2026-03-04,2026-03-05,450")
    today = client_of(staff.operator).get(reverse("admin:index"))
    assert (
        sum("57200.000" in each.message or "57300.000" in each.message for each in today.context["blockers"])
        == 2
    )
    assert any("450.000" in each.message for each in today.context["cautions"])
    assert "The close is blocked" in today.text and url("change") in today.text


def test_one_doubt_is_corrected_and_the_rest_of_its_file_confirmed(staff):
    desk = client_of(staff.operator)
    assert "Confirm all 2 of this file" in desk.get(url("change")).text
    given = desk.get(url("correct")).context["form"].initial | {"price": "57.200", "time": ""}
    assert desk.post(url("correct"), given).status_code == 302
    assert report("trades", "amount") == ["57250.000", "57200.000", "57300000.000"]
    desk.post(url("confirm") + "?file=all", {"reason": "The engine confirms it."})
    assert (doubted("corrected"), doubted("confirmed")) == (
        ["trade_price 57200.000"],
        ["trade_price 57300.000"],
    )
    assert Doubt.objects.filter(decided_by=staff.operator).count() == 2
    assert "no row left to correct" in desk.get(url("correct")).text


def test_withdrawing_takes_one_doubt_unless_the_file_is_chosen(staff):
    client_of(staff.operator).post(url("withdraw"), {"reason": "A slip."})
    assert report("trades", "trade_id") == ["T1", "T3"]


@pytest.mark.parametrize("page", ["confirm", "correct", "withdraw"])
def test_an_auditor_reads_doubts_and_decides_none(staff, page):
    desk = client_of(staff.auditor)
    assert url(page) not in desk.get(url("change")).text
    assert desk.post(url(page), {"reason": "x"}).status_code == 403


def test_the_list_is_narrowed_to_one_load(staff):
    judged("rates", "2026-02-01,0.0749")
    listing = reverse("admin:market_doubt_changelist")
    page = client_of(staff.auditor).get(listing, {"load": Doubt.objects.latest("id").load}).text
    assert "0.0749" in page and "57200" not in page


def test_a_limit_changes_under_four_eyes(staff):
    desk = client_of(staff.operator)
    desk.post(reverse("admin:propose_limit"), {"name": "rate_jump", "value": "1.5", "reason": "Calm years."})
    assert limit("rate_jump") == 3
    approve(Proposal.objects.get(), staff.supervisor)
    assert limit("rate_jump") == Decimal("1.5")
    assert "1.5" in desk.get(reverse("admin:limits")).text


def test_staff_say_what_became_of_a_rejected_instruction(people, tmp_path):  # noqa: F811
    trades("12.500")
    (path := tmp_path / "advice.xml").write_text(advice(status("PrcgSts/Rjctd", "DSEC")))
    assert "hold up the close" in run("load", "settlements", path, "--confirm")
    desk = client_of(people.operator)
    for page in ("confirm", "withdraw"):
        assert "what became of the trade" in desk.post(url(page), {"reason": "x"}).text
    assert "no row left to correct" in desk.get(url("correct")).text
    desk.post(url("answer"), {"status": "securities_fail", "quantity": 300, "reason": "By telephone."})
    close("2026-02-10")
    assert report("charges", "kind amount")[-1] == "indemnity 2250.000"


def test_a_message_about_a_held_trade_lets_nobody_change_it_alone(people):  # noqa: F811
    trades("12.500")
    trade = Trade.objects.get()
    with loading(KINDS["settlements"], Problems("advice.xml")) as intake:
        facts = {"day": trade.settlement_date, "subject": "T1", "value": "2026-02-09", "ruled": "2026-02-04"}
        intake.tally.doubts.append(doubt_on(trade, Doubt.Kind.SETTLEMENT_DATE, "other_date", **facts))
    assert "already held" in client_of(people.operator).post(url("withdraw"), {"reason": "x"}).text
    with pytest.raises(BadInput, match="contradicts"):
        trades("1.250", replace=True)
