import re
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from threading import Barrier

import pytest
from django.core.exceptions import PermissionDenied
from django.db import IntegrityError, connection, transaction
from django.urls import reverse
from django.utils import timezone

from bonnefin.approvals import decisions
from bonnefin.approvals.action import Action
from bonnefin.approvals.actions import ACTIONS, SUPERVISORS
from clearing import parameters
from clearing.corrections import correct_rate
from clearing.models import Case, Charge, Notice, Transfer
from documents.problems import Refused
from market.access import standing_closures
from market.models import AccessClosure, AuditEntry, Broker, Mail, Proposal, RuleParameter
from market.proposals import propose
from matching.models import Trade
from rulebook.exchanges import EXCHANGES
from tests.browser import browser, page, sign_in  # noqa: F401
from tests.console.conftest import PASSWORD
from tests.controls.conftest import client_of
from tests.story import SHARE, close, day, load, report, run


def penalty():
    return Charge.objects.get(kind="penalty", reverses=None)


def waiver(by):
    return decisions.submit("waive_charge", {"charge": penalty().number}, penalty(), "Outage.", by)


def posted_on_the_open_day():
    return [row[11:] for row in report("charges", "date kind amount") if row.startswith("2026-02-11")]


def send(user, name, /, *args, **fields):
    return client_of(user).post(reverse(f"admin:{name}", args=args), {"reason": "Found since.", **fields})


def opened(user, proposal):
    """A function that presses a button of the proposal's page, as it was when opened."""
    client = client_of(user)
    text = client.get(reverse("admin:market_proposal_change", args=[proposal.pk])).text
    seen = re.search(r'name="seen" value="(\w*)"', text)[1]
    url = reverse("admin:market_proposal_decide", args=[proposal.pk])
    return lambda decision, **more: client.post(
        url, {"decision": decision, "seen": seen, **more}, follow=True
    )


def through_the_pages(people, name, /, *args, **fields):
    answer = send(people.operator, name, *args, **fields)
    assert answer.status_code == 302, answer.context["form"].errors
    assert "has taken effect" in opened(people.supervisor, Proposal.objects.latest("id"))("approve").text


def test_nothing_is_posted_until_a_second_person_approves_and_then_once(example):
    counts = [model.objects.count() for model in (Charge, Transfer, Notice)]
    proposal = waiver(example.operator)
    press = opened(example.supervisor, proposal)
    assert [model.objects.count() for model in (Charge, Transfer, Notice)] == counts
    assert [row["amount"] for row in decisions.rehearse(proposal, example.supervisor)["charges"]] == [
        "-100.000"
    ]
    press("approve")
    assert "has already been decided" in press("approve").text
    assert posted_on_the_open_day() == ["penalty -100.000"]
    assert list(
        AuditEntry.objects.exclude(user=None).order_by("id").values_list("user__username", "action")
    ) == [
        ("operator", "propose"),
        ("supervisor", "waive_charge"),
        ("supervisor", "approve"),
    ]


def test_a_superuser_cannot_approve_their_own_proposal_even_in_the_database(example):
    proposal = waiver(example.admin)
    assert "a different person must decide" in opened(example.admin, proposal)("approve").text
    for decided_by in (example.admin, None):
        with pytest.raises(IntegrityError), transaction.atomic():
            Proposal.objects.update(status="approved", decided_by=decided_by, decided_at=timezone.now())
    assert posted_on_the_open_day() == []


@pytest.mark.django_db(transaction=True)
def test_two_approvers_at_once_run_it_once(people, monkeypatch):
    if connection.vendor != "postgresql":
        pytest.skip("the test database of SQLite is not shared between threads")
    runs, together = [], Barrier(2)
    monkeypatch.setitem(ACTIONS, "count", Action("Count", SUPERVISORS, lambda *given: runs.append(given)))
    proposal = propose("count", {}, "x", "To count.", people.operator)

    def approve(user):
        together.wait()
        try:
            return decisions.approve(proposal, user).status
        except Refused:
            return "refused"
        finally:
            connection.close()

    with ThreadPoolExecutor(2) as pool:
        assert sorted(pool.map(approve, [people.supervisor, people.admin])) == ["approved", "refused"]
    assert len(runs) == 1


def test_only_the_proposer_withdraws_and_a_rejection_needs_its_reason(example, monkeypatch):
    told = []
    action = Action(
        "Try", SUPERVISORS, lambda *_: None, dropped=lambda proposal, _: told.append(proposal.status)
    )
    monkeypatch.setitem(ACTIONS, "try", action)
    first = propose("try", {"n": 1}, "x", "Why not.", example.operator)
    with pytest.raises(Refused, match="The same proposal"):
        propose("try", {"n": 1}, "x", "Twice.", example.supervisor)
    with pytest.raises(PermissionDenied):
        decisions.withdraw(first, example.supervisor)
    opened(example.operator, first)("withdraw")
    press = opened(example.supervisor, propose("try", {"n": 1}, "x", "Again.", example.operator))
    assert "Say why" in press("reject").text
    press("reject", comment="No.")
    assert "has already been decided" in press("approve").text
    assert told == ["withdrawn", "rejected"]


def test_a_proposal_overtaken_by_another_cannot_be_approved(example):
    stale = waiver(example.operator)
    press = opened(example.supervisor, stale)
    through_the_pages(example, "propose_correction", penalty().pk, amount="40")
    assert "has been reversed" in press("approve").text
    assert posted_on_the_open_day() == ["penalty -100.000", "penalty 40.000"]
    assert Proposal.objects.get(pk=stale.pk).is_pending


def test_an_effect_other_than_the_one_read_is_refused(example):
    send(example.operator, "propose_late_settlement", Trade.objects.get().pk, date="2026-02-09")
    press = opened(example.supervisor, Proposal.objects.get())
    correct_rate(day("2026-02-09"), Decimal(8), "Missed.", None)
    assert "The books have changed" in press("approve").text
    assert Proposal.objects.get().is_pending


def test_a_delivery_that_had_been_made(example):
    through_the_pages(example, "propose_late_settlement", Trade.objects.get().pk, date="2026-02-09")
    # 3,750 × 14.98% × 5/360
    assert sorted(posted_on_the_open_day()) == ["damages 7.802", "indemnity -2250.000"]
    run("verify")


def test_a_wrong_rate(example):
    through_the_pages(example, "propose_rate", published="2007-01-02", rate="9")
    # 2,500 × 18% × 2/360 and 6,250 × 18% × 6/360
    assert sorted(posted_on_the_open_day()) == [
        *("damages -15.604", "damages -2.081", "damages 18.750", "damages 2.500")
    ]


def test_a_rate_changed_since_the_proposal_is_not_overwritten(example):
    send(example.operator, "propose_rate", published="2007-01-02", rate="9")
    correct_rate(day("2007-01-02"), Decimal(8), "Other.", None)
    with pytest.raises(Refused, match="has changed since"):
        decisions.approve(Proposal.objects.get(), example.supervisor)


def test_a_late_trade_then_its_late_fail_then_the_fail_withdrawn(example):
    trade = {
        "trade_id": "L1",
        "isin": SHARE,
        "buyer": "B03",
        "seller": "B04",
        "quantity": "10",
        "price": "12",
    }
    assert "still open" in send(example.operator, "propose_late_trade", trade_date="2026-02-11", **trade).text
    through_the_pages(example, "propose_late_trade", trade_date="2026-02-03", time="10:15:00", **trade)
    late = Trade.objects.get(trade_id="L1")
    assert (late.settlement_date, late.amount) == (day("2026-02-11"), 120)
    close("2026-02-11")
    through_the_pages(example, "propose_late_fail", late.pk, status="securities_fail", quantity="4")
    assert (late.fail.missing, late.fail.case.opened_on) == (4, day("2026-02-12"))
    found = client_of(example.operator).get(reverse("admin:late_facts"), {"q": late.fail.case.reference})
    assert reverse("admin:propose_withdrawal", args=[late.pk]) in found.text
    through_the_pages(example, "propose_withdrawal", late.pk)
    assert [charge.amount for charge in Case.objects.get(number=2).charges.order_by("id")] == [100, -100]
    run("verify")


def test_what_could_not_be_carried_out_is_not_proposed(example):
    trade = Trade.objects.get().pk
    for answer, cause in [
        (send(example.operator, "propose_withdrawal", trade), "really bought"),
        (
            send(example.operator, "propose_late_settlement", trade, date="2026-02-09", quantity="301"),
            "At most 300",
        ),
        (send(example.operator, "propose_correction", penalty().pk, amount="-1"), "above zero"),
        (send(example.operator, "propose_waiver", penalty().pk, reason=" "), "required"),
        (send(example.operator, "propose_rate", published="2026-02-02", rate="100"), "percentage"),
        (send(example.operator, "propose_reopening", Broker.objects.first().pk), "is not closed"),
    ]:
        assert cause in answer.text
    assert not Proposal.objects.exists()


def test_reopening_lifts_only_the_closures_that_the_proposer_knew_of(example):
    broker = Broker.objects.get(code="B01")
    closure = {"broker": broker, "closed_on": day("2026-02-10"), "bars_floor": False, "case_number": 1}
    AccessClosure.objects.create(**closure)
    send(example.operator, "propose_reopening", broker.pk)
    AccessClosure.objects.create(**closure)
    with pytest.raises(Refused, match="closed again"):
        decisions.approve(Proposal.objects.get(), example.supervisor)
    through_the_pages(example, "propose_reopening", broker.pk)
    assert not standing_closures().exists()
    assert Mail.objects.get(key__startswith="access-reopened").to == "b01@broker.example"


def test_a_new_cycle_moves_the_trades_from_its_day_and_no_other(example):
    load("trades", f"A,2026-02-11,{SHARE},B02,B01,1,10", f"B,2026-02-12,{SHARE},B02,B01,1,10")
    through_the_pages(example, "propose_parameter", name="cycle", value="1", trades_from="2026-02-12")
    assert report("trades", "trade_id settlement_date")[1:] == ["A 2026-02-13", "B 2026-02-13"]
    assert "1 from 2026-02-12" in client_of(example.auditor).get(reverse("admin:figures")).text


def test_a_figure_must_be_sensible_and_start_on_an_open_day(example):
    for name, value, start in [
        *(("cycle", value, "2026-02-11") for value in ("0", "1.5", "11", "2")),
        ("charge_due_days", "0", "2026-02-11"),
        ("buy_in_tick", "0", "2026-02-11"),
        ("damages_year_days", "0", "2026-02-11"),
        ("penalty", "0.0001", "2026-02-11"),
        ("central_indemnity_equity", "-1", "2026-02-11"),
        ("penalty", "150", "2026-02-10"),
    ]:
        answer = send(example.operator, "propose_parameter", name=name, value=value, trades_from=start)
        assert answer.context["form"].non_field_errors(), (name, value)
    send(example.operator, "propose_parameter", name="penalty", value="150", trades_from="2026-02-11")
    close("2026-02-11")
    with pytest.raises(Refused, match="2026-02-11 is closed"):
        decisions.approve(Proposal.objects.get(), example.supervisor)
    assert not RuleParameter.objects.exists()


def test_every_figure_of_every_market_has_a_title_and_lies_within_its_own_scale():
    for exchange in EXCHANGES.values():
        for version in exchange.versions:
            for name, value in version.figures.items():
                assert parameters.title_of(name)
                parameters.require_sensible(name, value)


def test_a_supervisor_takes_a_waiver_through_the_browser(page, example):  # noqa: F811
    sign_in(page, "operator", PASSWORD)
    page.goto(reverse("admin:clearing_case_change", args=[penalty().case_id]))
    page.click(f"#charges >> text={penalty().reference}")
    page.click("text=Propose a waiver")
    page.fill("[name=reason]", "The depository's link was down.")
    page.click("button:text-is('Propose')")
    page.wait_for_selector("text=Nothing is stored yet")
    assert page.locator("button[value=approve]").count() == 0

    page.context.clear_cookies()
    sign_in(page, "supervisor", PASSWORD)
    page.click(".callout:has-text('Proposals awaiting approval: 1') a")
    page.click("#result_list tbody th a")
    assert "-100.000" in page.inner_text("#charges tfoot")
    assert posted_on_the_open_day() == []
    page.click("button[value=approve]")
    page.wait_for_selector("text=has taken effect")
    assert posted_on_the_open_day() == ["penalty -100.000"]

    page.click(f".facts >> text={penalty().reference}")
    page.click(".page-head >> text=Audit log")
    page.wait_for_selector("#result_list")
    assert "from 100.000 to 0" in page.inner_text("#result_list")


def test_the_proposer_is_warned_that_the_payee_reads_the_reason(example):
    damages = Charge.objects.filter(kind="damages").earliest("number")
    form = client_of(example.operator).get(
        reverse("admin:propose_waiver", args=[damages.pk]), headers={"accept-language": "en"}
    )
    assert "the payee of each charge read this" in form.text
