"""Proposals that load a file, and the other slow pages, as jobs. The test plays the worker."""

# ruff: noqa: F811
import re

import pytest
from django.contrib.auth.models import Group, User
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client
from django.urls import reverse

from bonnefin.models import Upload
from clearing.models import Fail
from market.models import AuditEntry, ClosedDay, Price, Proposal
from market.progress import Stage
from tests.console.conftest import signed_in
from tests.console.test_long_work import BROWSER, ask, jobs, queue, work  # noqa: F401
from tests.console.test_upload_approval import price, upload_and_load
from tests.opening.story import AT_S2, content
from tests.story import SHARE, close, load
from tests.treasury import banking


def hidden(name, page):
    return re.search(rf'name="{name}" value="([^"]+)"', page.text)[1]


def through_a_job(client, jobs, path, data=None):
    """The result, which only a worker can have given."""
    asked = client.post(path, data, headers=BROWSER) if data else client.get(path, headers=BROWSER)
    assert "Waiting to start" in client.get(asked.url).text
    work(jobs[-1])
    return client.get(asked.url)


def approval(client, jobs):
    page = f"/admin/market/proposal/{Proposal.objects.get().pk}/"
    seen = hidden("seen", through_a_job(client, jobs, f"{page}change/"))
    return f"{page}decide/", {"decision": "approve", "seen": seen}


def last_price():
    return Price.objects.get(security__isin=SHARE).price


@pytest.fixture
def supervisor(operator, queue):
    """A price of 12 is held, and the operator has proposed a file that makes it 13."""
    load("prices", f"2026-02-02,{SHARE},12")
    upload_and_load(operator, "prices", price(13), replace="on")
    return signed_in("supervisor")


def test_an_approval_is_carried_out_once_whatever_is_doubled(supervisor, queue):
    decide, form = approval(supervisor, queue)
    address = supervisor.post(decide, form, headers=BROWSER).url
    assert supervisor.post(decide, form, headers=BROWSER).url == address
    supervisor.post(decide, form | {"comment": "Again"}, headers=BROWSER)
    _rehearsal, first, second = queue
    assert last_price() == 12

    for job in (first, first, second):
        work(job)
    assert first.stages()[:2] == [Stage.BOOKS, Stage.ROWS]
    assert "approved, and has taken effect" in supervisor.get(address, follow=True, headers=BROWSER).text
    assert "already been decided" in supervisor.get(f"{decide}?job={second.name}", follow=True).text
    entries = AuditEntry.objects.filter(action__in=["approve", "load_upload"])
    assert [entry.user.username for entry in entries] == ["supervisor", "supervisor"]
    assert (last_price(), len(queue)) == (13, 3)


@pytest.mark.parametrize("fault", ["own proposal", "right lost", "withdrawn", "effect not read"])
def test_an_approval_is_judged_when_it_is_carried_out(operator, supervisor, queue, fault):
    decide, form = approval(supervisor, queue)
    if fault == "own proposal":
        User.objects.get(username="operator").groups.add(Group.objects.get(name="supervisor"))
    approver = operator if fault == "own proposal" else supervisor
    approver.post(decide, form | ({"seen": ""} if fault == "effect not read" else {}), headers=BROWSER)
    if fault == "right lost":
        User.objects.get(username="supervisor").groups.set(Group.objects.filter(name="operator"))
    elif fault == "withdrawn":
        operator.post(decide, {"decision": "withdraw"})
    work(queue[1])
    assert queue[1].outcome()["status"] == (403 if fault == "right lost" else 302)
    assert (last_price(), Proposal.objects.filter(status="approved").exists()) == (12, False)


def test_an_opening_workbook_is_checked_proposed_and_approved_by_jobs(operator, jobs):
    file = SimpleUploadedFile("opening.xlsx", content(**AT_S2))
    checked = hidden("checked", through_a_job(operator, jobs, "/admin/opening/", {"file": file}))
    through_a_job(operator, jobs, "/admin/opening/", {"checked": checked, "reason": "Going live"})
    supervisor = signed_in("supervisor")
    decision = approval(supervisor, jobs)
    assert not ClosedDay.objects.exists()
    through_a_job(supervisor, jobs, *decision)
    assert str(ClosedDay.objects.get().date) == "2026-02-06"


def test_a_file_of_late_facts_is_tried_proposed_and_approved_by_jobs(operator, queue):
    close("2026-02-04")
    file = SimpleUploadedFile("late.csv", b"date,trade_id,status\n2026-02-04,T1,securities_fail\n")
    page = through_a_job(operator, queue, "/admin/propose/file/", {"kind": "settlements", "file": file}).url
    assert "1 added" in through_a_job(operator, queue, page).text
    through_a_job(operator, queue, page, {"reason": "Sent again"})
    supervisor = signed_in("supervisor")
    through_a_job(supervisor, queue, *approval(supervisor, queue))
    assert Fail.objects.get().trade.trade_id == "T1"


def test_the_funds_balance_sheet_and_the_reconciliation_are_written_by_jobs(operator, jobs):
    banking.penalty()
    banking.load([banking.line(5, "41.255", "Unknown")], opening="500")
    for path, name in (
        ("/admin/fund/balance-sheet/?", "fund_balance_sheet"),
        ("/admin/bank/reconciliation/?house=EXCHANGE&", "reconciliation_EXCHANGE"),
    ):
        ready = through_a_job(operator, jobs, f"{path}day=2026-02-05&format=xlsx")
        file = operator.get(ready["Refresh"].removeprefix("0; url="))
        assert f"{name}_2026-02-05.xlsx" in file["Content-Disposition"]
        assert file.getvalue().startswith(b"PK")


@pytest.mark.parametrize(("page", "field"), [("check_market_makers", "orders"), ("compare_charges", "file")])
def test_a_job_names_the_file_that_it_refuses(queue, page, field):
    close("2026-02-02")
    client, file = Client(), SimpleUploadedFile("wrong.csv", b"a,b\n1,2\n")
    client.force_login(User.objects.create_superuser("root"))
    assert "wrong.csv" in through_a_job(client, queue, reverse(f"admin:{page}"), {field: file}).text


def test_an_uploads_errors_are_written_by_a_job(operator, queue):
    upload_and_load(operator, "prices", price("dear"))
    ready = through_a_job(operator, queue, f"/admin/bonnefin/upload/{Upload.objects.get().pk}/errors/")
    assert "The file is ready" in ready.text
