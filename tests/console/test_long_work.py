"""Long work as a job. The test plays the worker, so that it can look at each moment."""

import re
import shutil
import time
from io import BytesIO
from queue import Queue
from types import SimpleNamespace

import pytest
from django.contrib.auth.models import User
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.signals import request_finished
from django.db import close_old_connections
from django.test import Client
from django.utils import translation
from django.utils.module_loading import import_string
from kombu.exceptions import OperationalError
from openpyxl import load_workbook

from bonnefin.models import Upload
from market.audit import audit
from market.progress import Stage
from matching.models import Trade
from portal.jobs import answering, asking, pages, store
from portal.jobs.store import Job
from tests.console.conftest import signed_in
from tests.portal.helpers import client_of
from tests.story import SHARE, close, load

BROWSER = {"Accept": "text/html,application/xhtml+xml,*/*;q=0.8"}
PREVIEW, EXPORT = "/admin/tonight/", "/admin/matching/trade/export.xlsx"
TRADES = f"trade_id,trade_date,isin,buyer,seller,quantity,price\nT2,2026-02-02,{SHARE},B02,B01,10,12.500\n"
FIGURES = "This is what the close would do now"


@pytest.fixture
def jobs(market, monkeypatch, settings, tmp_path):
    """The jobs started. None is done until the test says so."""
    settings.HOME, started = tmp_path, []
    monkeypatch.setattr(pages, "other_threads_see_the_database", lambda: True)
    monkeypatch.setattr(pages, "PATIENCE_SECONDS", 0)
    monkeypatch.setattr(asking, "_start", started.append)
    return started


@pytest.fixture
def queue(jobs):
    """The same, on books that hold a trade."""
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,1000,12.500")
    return jobs


def work(job):
    request_finished.disconnect(close_old_connections)  # As the test client does.
    try:
        with translation.override("en"):
            answering.carry_out(job.name)
    finally:
        request_finished.connect(close_old_connections)


def later(monkeypatch, seconds):
    clock = SimpleNamespace(time=lambda: time.time() + seconds, monotonic=time.monotonic)
    monkeypatch.setattr(store, "time", clock)
    monkeypatch.setattr(pages, "time", clock)


def ask(client, path):
    return client.get(path, headers=BROWSER).url


def send(client):
    file = SimpleUploadedFile("day.csv", TRADES.encode())
    return client.post("/admin/upload/", {"kind": "trades", "file": file}, headers=BROWSER).url


def trades_in(response):
    sheet = load_workbook(BytesIO(b"".join(response.streaming_content))).active
    return [cell for row in sheet.values for cell in row if cell in ("T1", "T2")]


def test_a_program_gets_the_file_itself(operator, queue):
    assert trades_in(operator.get(EXPORT, headers={"Accept": "text/html, */*"})) == ["T1"]
    assert queue == []


def test_quick_work_goes_straight_to_its_result(operator, queue, monkeypatch):
    monkeypatch.setattr(asking, "_start", work)
    assert trades_in(operator.get(EXPORT, headers=BROWSER)) == ["T1"]
    assert FIGURES in operator.get(PREVIEW, headers=BROWSER).text


def test_an_upload_is_checked_and_loaded_once_whatever_is_doubled(operator, queue):
    address = send(operator)
    assert send(operator) == address
    waiting = operator.get(address)
    assert "Waiting to start" in waiting.text
    assert waiting["Refresh"] == "1"
    (check,) = queue
    work(check)
    work(check)
    assert check.stages() == [Stage.BOOKS, Stage.ROWS, Stage.DOUBTS, Stage.SUMMARY]
    upload = Upload.objects.get()
    assert (upload.status, upload.name, Trade.objects.count()) == ("checked", "day.csv", 1)
    page = f"/admin/bonnefin/upload/{upload.pk}/"
    assert operator.get(address)["Location"] == f"{page}change/"

    address = operator.post(f"{page}load/", headers=BROWSER).url
    work(queue[1])
    assert operator.get(address)["Location"] == f"{page}change/"
    assert (Upload.objects.get().loaded_by.username, Trade.objects.count()) == ("operator", 2)

    address = operator.post(f"{page}load/", headers=BROWSER).url
    work(queue[2])
    assert "This file has already been loaded." in operator.get(address, follow=True).text


def test_a_file_is_its_users_alone_and_expires(operator, queue, monkeypatch):
    address = ask(operator, EXPORT)
    work(queue[0])
    file = operator.get(address)["Refresh"].removeprefix("0; url=")
    assert trades_in(operator.get(file)) == ["T1"]
    assert signed_in("supervisor").get(file).url == EXPORT
    assert operator.get(file.replace(EXPORT, PREVIEW)).url == PREVIEW
    store.remove_expired_jobs()
    assert queue[0].folder.exists()

    later(monkeypatch, 3601)
    assert operator.get(file).url == EXPORT
    store.remove_expired_jobs()
    assert not queue[0].folder.exists()


def test_rights_are_those_of_the_moment(operator, queue):
    export, _upload = ask(operator, EXPORT), send(operator)
    work(queue[0])
    User.objects.get(username="operator").groups.clear()
    work(queue[1])
    assert operator.get(export + pages.FETCH).status_code == 403
    assert (queue[1].outcome()["status"], Upload.objects.count()) == (403, 0)


def test_the_preview_is_in_its_users_language_and_its_button_works(operator, queue):
    strict = Client(enforce_csrf_checks=True, headers={"Accept-Language": "ar"})
    strict.force_login(User.objects.get(username="operator"))
    address = ask(strict, PREVIEW)
    work(queue[0])
    page = strict.get(address).text
    assert 'lang="ar"' in page
    token = re.search(r'name="csrfmiddlewaretoken" value="(\w+)"', page)[1]
    assert strict.post(address, {"csrfmiddlewaretoken": token, "day": "2020-01-01"}).url == PREVIEW


def test_a_waiting_message_is_shown_on_the_page_that_a_job_draws(operator, queue):
    operator.post(PREVIEW, {"day": "2020-01-01"})
    for job, times in ((0, 1), (1, 0)):
        address = ask(operator, PREVIEW)
        work(queue[job])
        assert operator.get(address).text.count("That day has been closed meanwhile") == times


@pytest.mark.parametrize("since", ["seen", "a while", "a change"])
def test_a_stale_preview_is_worked_out_again(operator, queue, monkeypatch, since):
    address = ask(operator, PREVIEW)
    work(queue[0])
    if since == "seen":
        assert FIGURES in operator.get(address).text
    elif since == "a while":
        later(monkeypatch, 11)
    else:
        audit(User.objects.get(username="operator"), "load", "a file")
    assert operator.get(address).url == PREVIEW


def test_a_lost_message_ends_in_an_error_and_never_starts_later(operator, queue, monkeypatch):
    address = send(operator)
    later(monkeypatch, 301)
    work(queue[0])
    page = operator.get(address)
    assert "No worker took up this work" in page.text
    assert not page.has_header("Refresh")
    assert not Upload.objects.exists()


def test_a_job_runs_for_as_long_as_its_process_lives(operator, queue):
    address = ask(operator, PREVIEW)
    with Job(queue[0].name).claim():
        queue[0].reach(Stage.CASES)
        assert "Working through the cases" in operator.get(address).text
    assert "The process stopped" in operator.get(address).text
    assert ask(operator, PREVIEW) != address


def test_an_unexpected_error_is_the_result(operator, queue, monkeypatch):
    monkeypatch.setattr("bonnefin.console.closing.rehearse", lambda: 1 / 0)
    address = ask(operator, PREVIEW)
    work(queue[0])
    page = operator.get(address)
    assert (page.status_code, "The server failed" in page.text) == (500, True)


def test_a_brokers_statement_is_the_same_file_and_no_other_brokers(queue):
    close("2026-02-02")
    broker, path = (
        client_of("B01"),
        "/portal/statements/?kind=journal&first=2026-02-02&last=2026-02-02&format=csv",
    )
    address = ask(broker, path)
    assert "Waiting to start" in broker.get(address).text
    work(queue[0])
    file, direct = broker.get(address + pages.FETCH), broker.get(path)
    assert file["Content-Disposition"] == direct["Content-Disposition"]
    assert b"B01,Broker 1,2026-02-02" in (content := file.getvalue())
    assert content == direct.getvalue()
    assert client_of("B02").get(address + pages.FETCH).url == path


def test_a_preview_follows_a_change_of_language(operator, queue):
    address = ask(operator, PREVIEW)
    work(queue[0])
    assert operator.get(address, headers={"Accept-Language": "fr"}).get("Location") == PREVIEW


def test_two_browsers_do_not_share_a_page_whose_button_fits_one(operator, queue):
    other = Client()
    other.force_login(User.objects.get(username="operator"))
    assert ask(operator, PREVIEW) == ask(operator, PREVIEW) != ask(other, PREVIEW)


@pytest.mark.parametrize("job", ["waits", "was under way", "dies", "goes stale"])
def test_a_refusal_is_not_lost_with_the_page_that_was_to_show_it(operator, queue, monkeypatch, job):
    if job == "was under way":
        ask(operator, PREVIEW)
    operator.post(PREVIEW, {"day": "2020-01-01"})
    address = ask(operator, PREVIEW)
    if job == "was under way":
        operator.get(address)
    elif job == "dies":
        queue[0].reach(Stage.CASES)
    elif job == "goes stale":
        work(queue[0])
        later(monkeypatch, 11)
        address = ask(operator, operator.get(address).url)
    assert operator.get(address).text.count("That day has been closed meanwhile") == 1


def test_work_cut_by_a_power_failure_is_neither_run_again_nor_said_to_be_undone(operator, queue):
    address = send(operator)
    (queue[0].folder / "stages.json").touch()
    work(queue[0])
    assert not Upload.objects.exists()
    assert "whole or not at all" in operator.get(address).text


def test_a_job_removed_by_another_process_stops_no_sweep(operator, queue, monkeypatch):
    ask(operator, EXPORT)
    later(monkeypatch, 3601)

    def found_and_then_removed(name):
        shutil.rmtree(queue[0].folder)
        return Job(name)

    monkeypatch.setattr(Job, "named", found_and_then_removed)
    store.remove_expired_jobs()
    assert not queue[0].folder.exists()


def test_a_job_that_cannot_be_cleared_away_does_not_stop_the_nights_close(operator, queue, monkeypatch):
    ask(operator, EXPORT)
    later(monkeypatch, 3601)
    (queue[0].folder / "outcome.draft").mkdir()  # So it cannot be written, as on a full disk.
    closes = []
    monkeypatch.setattr("bonnefin.runs.close_what_is_due", closes.append)
    import_string("bonnefin.tasks.close_due_days")()
    assert len(closes) == 1


@pytest.mark.parametrize("broker", ["down", "up with no worker"])
def test_work_that_no_worker_takes_is_done_in_the_process(settings, monkeypatch, broker):
    def publish(*args, **kwargs):
        if broker == "down":
            raise OperationalError

    settings.CELERY_TASK_ALWAYS_EAGER, done = False, Queue()
    monkeypatch.setattr(asking, "WORKERS_TURN_SECONDS", 60 if broker == "down" else 0.01)
    monkeypatch.setattr(asking, "import_string", lambda name: SimpleNamespace(apply_async=publish))
    monkeypatch.setattr(asking, "carry_out", done.put)
    asking._start(Job("a job"))
    assert done.get(timeout=30) == "a job"


def test_whoever_comes_second_neither_does_the_work_nor_waits_for_it(operator, queue, monkeypatch):
    send(operator)
    with queue[0].claim() as is_mine:
        queue[0].reach(Stage.ROWS)
        monkeypatch.setattr(store, "locked", None)
        work(queue[0])
    assert (is_mine, Upload.objects.count()) == (True, 0)
