"""Trades of Monday 2 February are due on the 4th."""

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from bonnefin.approvals import decisions
from bonnefin.models import Upload
from clearing import corrections
from clearing.inputs.late_rows import late_kind
from clearing.models import Case, Fail, Notice, SettlementReport
from documents.problems import BadInput, Refused
from market.intake import load_records
from market.models import Doubt, Proposal
from tests.controls.conftest import client_of
from tests.late.conftest import posted_on
from tests.story import HEADERS, OTHER_SHARE, SHARE, close, day, load, report

pytestmark = pytest.mark.usefixtures("verified")


def traded(count, through="2026-02-04", isin=SHARE):
    load("trades", *(f"T{n},2026-02-02,{isin},B02,B01,100,10" for n in range(1, count + 1)))
    close(through)


def late(*lines):
    names = HEADERS["settlements"].split(",")
    records = [dict(zip(names, line.split(","), strict=False)) for line in lines]
    return load_records(late_kind("settlements", "Found"), records)


def send(user, kind, *lines):
    file = SimpleUploadedFile("retard.csv", "\n".join(lines).encode())
    return client_of(user).post(reverse("admin:send_late_file"), {"kind": kind, "file": file}, follow=True)


def propose(user, **answers):
    url = reverse("admin:propose_late_file", args=[Upload.objects.latest("id").pk])
    return client_of(user).post(url, {"reason": "Le dépositaire a renvoyé son état.", **answers}, follow=True)


def test_two_hundred_fails_make_one_proposal_one_case_and_one_penalty(people):
    traded(200)
    rows = (f"04/02/2026;T{n};défaut titres;vu" for n in range(1, 201))
    assert "200 added" in send(people.operator, "settlements", "Date;trade_id;Statut;Visa", *rows).text
    page = propose(people.operator)
    assert [total[1] for total in page.context["effect"]["totals"]] == [200, 1, 1]
    assert "Columns not read: Visa." in page.text
    assert not Fail.objects.exists()

    decisions.approve(Proposal.objects.get(), people.supervisor, seen=page.context["seen"])
    close("2026-02-05")
    assert (Case.objects.get().fails.count(), posted_on("2026-02-05")) == (200, ["penalty 100.000"])
    assert Notice.objects.count() == 3
    upload = client_of(people.auditor).get(
        reverse("admin:bonnefin_upload_change", args=[Upload.objects.get().pk])
    )
    assert upload.context["row"].status == "loaded"
    assert "already been loaded" in propose(people.operator).text


def test_the_queries_do_not_grow_with_the_rows():
    def queries(numbers):
        rows = [
            f"2026-02-0{d},T{n},{status}"
            for n in numbers
            for d, status in ((4, "securities_fail"), (5, "settled,9"))
        ]
        with CaptureQueriesContext(connection) as made:
            late(*rows)
        return len(made)

    traded(44, "2026-02-05")
    queries([1, 2])
    assert queries([3, 4]) == queries(range(5, 45))


def test_fails_come_with_their_deliveries_on_closed_and_on_open_days():
    traded(2, "2026-02-06")
    rows = ["2026-02-06,T1,settled,40", "2026-02-09,T1,settled", "2026-02-04,T1,securities_fail"]
    assert late(*rows, "2026-02-04,T2,settled").counts == {"added": 3, "held": 1, "replaced": 0, "skipped": 0}
    close("2026-02-09")
    # 400 × 14.98% × 2/360, and 600 × 14.98% × 5/360
    assert posted_on("2026-02-09") == ["penalty 100.000", "damages 0.333", "damages 1.248"]
    assert report("steps", "step") == ["formal_notice", "resolved"]
    with pytest.raises(BadInput, match="no new row"):
        late(*rows)


def test_a_fail_that_the_same_file_cures_is_noticed_and_resolved_with_its_claim():
    load("corporate_actions", f"{SHARE},dividend,2026-02-04,2026-02-05,0.5")
    traded(1, "2026-02-12")
    late("2026-02-04,T1,securities_fail", "2026-02-12,T1,settled")
    # 100 × 0.5, and 1,000 × 14.98% × 8/360
    assert posted_on("2026-02-13") == ["penalty 100.000", "corporate_action 50.000", "damages 3.329"]
    assert report("steps", "step") == ["formal_notice", "resolved"]


def test_deliveries_undo_a_rescission_and_one_already_proposed_is_not_counted_twice(example):
    corrections.record_late_settlement(Fail.objects.get(), day("2026-02-05"), 100, "Found", None)
    held = ("2026-02-04,T1,securities_fail", "2026-02-05,T1,settled,100", "2026-02-06,T1,settled,200")
    tally = late(*held, "2026-02-09,T1,settled,50", "2026-02-10,T1,settled,50")
    assert (tally.added, tally.held) == (2, 3)
    # The last 100 are still rescinded, at 60% of 1,250.
    assert [row for row in posted_on("2026-02-11") if "indemnity" in row][-2:] == [
        *("indemnity -1500.000", "indemnity 750.000")
    ]
    assert report("steps", "step").count("corrected") == 2


def test_a_reused_id_is_not_taken_for_the_trade_that_was_due_that_day():
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,100,10", f"T1,2026-02-03,{OTHER_SHARE},B02,B01,100,10")
    load("settlements", "2026-02-04,T1,securities_fail")
    close("2026-02-10")
    with pytest.raises(BadInput, match="several trades"):
        late("2026-02-05,T1,settled")


def test_every_fault_is_named_and_nothing_is_stored(people):
    load("trades", f"C1,2026-02-02,{SHARE},B02,B01,100,10")
    load("settlements", "2026-02-04,C1,cash_fail")
    traded(5, "2026-02-09")
    rows = {
        "2026-02-04,T1,securities_fail,": None,
        "2026-02-04,<b>X,securities_fail,": "unknown trade",
        "2026-02-05,T2,cash_fail,": "dated on the trade's settlement date",
        "2026-02-04,T3,securities_fail,101": "more than the trade's 100",
        "2026-02-05,T1,settled,101": "At most 100",
        "2026-02-03,T1,settled,1": "before the settlement date",
        "2026-02-05,T4,settled,": "no fail was reported",
        "2026-02-04,C1,cash_fail,7": "contradicts the row already held",
        "2026-02-04,C1,securities_fail,": "already recorded",
        "2026-02-09,C1,settled,": "date the row on the open day",
        "2026-02-04,T5,lost,": "",
    }
    page = send(people.operator, "settlements", "date,trade_id,status,quantity", *rows)
    causes = {fault.line: fault.cause for fault in page.context["faults"]}
    expected = {line: cause for line, cause in enumerate(rows.values(), start=2) if cause is not None}
    assert causes.keys() == expected.keys() and all(expected[line] in causes[line] for line in causes)
    assert "retard.csv" in page.context["heading"] and "<b>X" not in page.text
    propose(people.operator)
    assert (SettlementReport.objects.count(), Case.objects.count(), Proposal.objects.count()) == (1, 1, 0)


def test_late_trades_are_judged_and_approval_confirms_their_doubts(people):
    traded(1)
    rows = (f"T{n},2026-02-02,{SHARE},B02,B01,100,{price}" for n, price in ((1, 10), (2, 10), (3, 10000)))
    send(people.operator, "trades", "trade_id,trade_date,isin,buyer,seller,quantity,price", *rows)
    page = propose(people.operator)
    assert page.context["effect"]["totals"][0][1:] == (2, 1_001_000)
    assert "Approval confirms them" in page.text and not Doubt.objects.exists()

    decisions.approve(Proposal.objects.get(), people.supervisor, seen=page.context["seen"])
    assert list(Doubt.objects.values_list("status", "decided_by")) == [("confirmed", people.supervisor.pk)]
    close("2026-02-05")
    assert report("trades", "trade_id settlement_date")[1:] == ["T2 2026-02-05", "T3 2026-02-05"]


def test_only_the_file_that_was_proposed_is_loaded(people):
    traded(1)
    send(people.operator, "settlements", "date,trade_id,status", "2026-02-04,T1,cash_fail")
    propose(people.operator)
    Upload.objects.get().path.write_text("date,trade_id,status\n2026-02-04,T1,securities_fail")
    with pytest.raises(Refused, match="altered"):
        decisions.approve(Proposal.objects.get(), people.supervisor)


def test_a_file_with_nothing_late_goes_the_usual_way_and_an_auditor_sends_none(people):
    traded(1, "2026-02-03")
    lines = ("date,trade_id,status", "2026-02-04,T1,cash_fail")
    assert "Load the file" in send(people.operator, "settlements", *lines).text
    assert send(people.auditor, "settlements", *lines).status_code == 403
    assert propose(people.auditor).status_code == 403
