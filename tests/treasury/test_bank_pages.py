import io
import re

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse
from openpyxl import load_workbook

from bonnefin.approvals.decisions import approve
from bonnefin.models import Upload
from clearing.models import Payment
from market.models import Broker, Proposal
from tests import story
from tests.console.conftest import signed_in, staff
from tests.treasury import banking
from tests.treasury.bank_files import mt940
from tests.treasury.banking import EXCHANGE, feb, line, load, payments, penalty_reference, statuses, terms
from treasury.models import BankAccount, BankLine, BankStatement, Match

LINES, RECONCILIATION = "/admin/bank/lines/", "/admin/bank/reconciliation/"


@pytest.fixture
def operator(market):
    banking.penalty()
    client = signed_in("operator")
    client.defaults["HTTP_ACCEPT_LANGUAGE"] = "en"
    return client


def as_drawn(client):
    """The form with every line ticked and its first suggestion chosen."""
    page = client.get(LINES).text
    chosen = re.findall(r'<select name="(target-\d+)"[^>]*><option value="([^"]+)"', page)
    return {"part": re.findall(r'name="part" value="([^"]+)"', page), **dict(chosen)}


def line_page(number, name="change"):
    return reverse(f"admin:treasury_bankline_{name}", args=[BankLine.objects.get(number=number).pk])


def test_a_statement_is_uploaded_checked_and_loaded(operator, settings, tmp_path):
    settings.HOME = settings.MEDIA_ROOT = tmp_path
    file = SimpleUploadedFile("feb.sta", mt940(EXCHANGE, "0", [line(5, "100", penalty_reference())]))
    page = operator.post("/admin/upload/", {"kind": "bank_statements", "file": file}, follow=True)
    assert "Bank lines matched: 1." in page.text and payments() == []
    operator.post(reverse("admin:bonnefin_upload_load", args=[Upload.objects.get().pk]))
    assert payments() == ["5 B01 charges 100.000"]
    address = reverse("admin:treasury_bankstatement_change", args=[BankStatement.objects.get().pk])
    assert "feb.sta" in operator.get(address).text


def test_suggestions_are_accepted_for_many_lines_and_only_once(operator):
    load([line(5, "100", "<b>VIR</b>"), line(5, "7"), line(5, "-7")])
    assert "&lt;b&gt;VIR" in operator.get(LINES).text
    form = as_drawn(operator) | {"action": "suggested"}
    assert "dealt with: 3" in operator.post(LINES, form, follow=True).text
    assert "no longer waiting" in operator.post(LINES, form).text
    assert (payments(), terms(5)) == (["5 B01 charges 100.000"], {"uncounted": "100.000"})


def test_ticked_lines_are_set_aside_or_paid_in_and_a_slip_is_undone(operator):
    load([line(5, "3"), line(5, "4")])
    form = as_drawn(operator)
    for wrong in ({"action": "set_aside"}, {"action": "payment", "broker": "x"}, {"part": "part:1:NaN"}):
        assert "callout" in operator.post(LINES, form | wrong).text
    assert statuses() == ["3.000 unmatched", "4.000 unmatched"]
    operator.post(LINES, form | {"action": "set_aside", "reason": "Interest."})
    listed = operator.get(reverse("admin:treasury_bankline_changelist"), {"status": "set_aside", "q": "BL-2"})
    assert "BL-0000002" in listed.text and "BL-0000001" not in listed.text
    undo = re.search(r'href="([^"]+/undo/[^"]+)"', operator.get(line_page(1)).text)[1]
    operator.post(undo, {"reason": "It is B02's."})
    broker = Broker.objects.get(code="B02").pk
    operator.post(LINES, as_drawn(operator) | {"action": "payment", "broker": broker, "purpose": "charges"})
    assert (statuses(), payments()) == (["3.000 matched", "4.000 set_aside"], ["5 B02 charges 3.000"])
    story.close("2026-02-05")
    reversal = reverse("admin:propose_reversal", args=[Payment.objects.get().pk])
    assert reversal in operator.get(line_page(1)).text


def test_a_line_is_split_on_its_own_page(operator):
    load([line(5, "130")])
    address = f"{line_page(1, 'split')}?part={Match.objects.get().pk}"
    payer = re.search(r'value="(new:[^"]+)">B01', operator.get(address).text)[1]
    form = {"amount0": "100", "target0": payer, "amount1": "30", "reason": "Rent."}
    assert "both its amount" in operator.post(address, form).text
    operator.post(address, form | {"target1": "set_aside"})
    assert terms(5) == {"uncounted": "100.000", "set_aside": "30.000"}


def test_an_auditor_reads_and_changes_nothing(operator):
    load([line(5, "100")])
    form, auditor = as_drawn(operator) | {"action": "suggested"}, signed_in("auditor")
    assert "BL-0000001" in (page := auditor.get(LINES).text) and 'name="part"' not in page
    assert auditor.post(LINES, form).status_code == 403
    for address in (line_page(1, "split"), line_page(1, "undo"), f"{RECONCILIATION}opening/"):
        assert auditor.get(address).status_code == 403


def test_a_late_line_offers_the_corrections_that_fit(operator):
    story.close("2026-02-06")
    load([line(6, "100", penalty_reference())])
    page = operator.get(LINES).text
    assert "The fund paid charge" in page and "/waive/" in page
    assert "before a step was taken: 1." in operator.get("/admin/").text


def test_a_payment_that_a_command_found_taken_back_is_asked_for_and_reversed(operator):
    load([line(5, "100", penalty_reference())])
    story.close("2026-02-05")
    load([line(6, "-100", penalty_reference())], opening="100")
    assert "to be reversed: 1." in operator.get("/admin/").text
    operator.post(re.search(r'href="([^"]+/reverse/)"', operator.get(LINES).text)[1], {"reason": "Recalled."})
    approve(Proposal.objects.get(), staff("supervisor"))
    assert (terms(6), "to be reversed" in operator.get("/admin/").text) == ({}, False)


def test_today_shows_what_is_out_of_balance_and_what_waits(operator):
    story.close("2026-02-06")
    load([line(5, "1")], opening="500")
    load([line(9, "2")], opening="531")
    page = operator.get("/admin/").text
    for told in (
        "out of balance by 30.000",
        "difference of 500.000",
        "is missing",
        "assigned: 2.",
        "prepare: 1.",
    ):
        assert told in page
    BankAccount.objects.filter(house="FUND").delete()
    assert "lack a bank account: 1." in (page := operator.get("/admin/").text) and "to prepare" not in page


def test_the_reconciliation_lists_every_term_and_proposes_the_opening_difference(operator):
    assert "has none by that day" in operator.get(RECONCILIATION).text
    load([line(5, "41.255", "=SUM(A1)")], opening="500")
    page = operator.get(RECONCILIATION).text
    assert "In balance" in page and "BL-0000001" in page and "still open" in page
    download = operator.get(RECONCILIATION, {"house": "EXCHANGE", "day": feb(5), "format": "xlsx"})
    summary, items, *_facts = load_workbook(io.BytesIO(download.getvalue()))
    figures = dict(summary.iter_rows(min_row=2, values_only=True))
    assert (figures["Lines not yet matched"], figures["Opening difference"], figures["Difference"]) == (
        41.255,
        500,
        0,
    )
    assert (items["E2"].value, items["E2"].data_type) == ("=SUM(A1)", "s")
    operator.post(f"{RECONCILIATION}opening/?house=EXCHANGE", {"reason": "Our own money."})
    approve(Proposal.objects.get(), staff("supervisor"))
    assert terms(5) == {"unmatched": "41.255"}
    for day in ("0001-01-01", "9999-12-31", "soon"):
        assert operator.get(RECONCILIATION, {"day": day}).status_code == 200
