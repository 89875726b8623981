"""The log of runs, the alert, the probes, the metrics and the logs, in this process."""

import json
import logging
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from django.contrib.auth.models import Group, User
from django.core.management import CommandError
from django.db import OperationalError, connection
from django.db.migrations.recorder import MigrationRecorder
from django.utils import timezone
from prometheus_client.parser import text_string_to_metric_families

from bonnefin import runs
from bonnefin.models import CloseRun
from bonnefin.operations.alerts import alert_if_overdue
from bonnefin.operations.logs import JsonFormatter
from market.models import Mail
from tests.story import SHARE, close, day, load, run, worked_example


def at(date, hour, minute=0):
    return datetime(2026, 2, date, hour, minute, tzinfo=ZoneInfo("Africa/Tunis"))


@pytest.fixture
def traded(market):
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,1000,12.500")


def no_database():
    def refuse(*_):
        raise OperationalError("no route to db.internal")

    return connection.execute_wrapper(refuse)


def logged_runs():
    return list(CloseRun.objects.order_by("id").values_list("outcome", "days_closed", "attempts"))


def test_ticks_that_stop_alike_share_a_row_for_the_night(traded):
    for minute in range(0, 20, 5):
        runs.close_what_is_due(at(4, 20, minute))
    runs.close_what_is_due(at(5, 20))
    assert logged_runs() == [("stopped", 2, 4), ("stopped", 0, 1)]
    close("2026-02-04")
    runs.close_what_is_due(at(5, 20, 5))
    assert logged_runs()[2:] == [("done", 1, 1)]


def test_a_close_asked_for_long_ago_is_given_up_and_not_carried_out(traded):
    long_ago = timezone.now() - timedelta(minutes=16)
    stale = CloseRun.objects.create(through=day("2026-02-02"), origin="console", started_at=long_ago)
    assert runs.close_what_is_due(at(2, 12)) is None
    runs.carry_out(stale)
    assert logged_runs() == [("failed", 0, 1)]


@pytest.mark.parametrize("page", ["/admin/", "/admin/bonnefin/closerun/{}/change/"])
def test_the_console_finds_a_dead_run_with_no_schedule(traded, admin_client, page):
    dead = CloseRun.objects.create(through=day("2026-02-02"), origin="console", outcome="running")
    assert "The process stopped in mid-run." in admin_client.get(page.format(dead.pk)).text


def test_those_who_can_close_are_alerted_once_a_day_is_an_hour_late(traded):
    for name, role, active in [("a", "operator", True), ("b", "auditor", True), ("c", "supervisor", False)]:
        user = User.objects.create_user(name, f"{name}@exchange.example", is_staff=True, is_active=active)
        user.groups.set(Group.objects.filter(name=role))
    assert alert_if_overdue(at(2, 20, 59)) is None
    alert = alert_if_overdue(at(2, 21))
    assert alert.to == "a@exchange.example"
    assert "No close has begun" in alert.body
    assert alert_if_overdue(at(3, 23)) == alert

    runs.close_what_is_due(at(4, 20))
    assert "report for 2026-02-04 has not been declared complete" in alert_if_overdue(at(4, 21)).body
    assert Mail.objects.filter(key__startswith="day-open").count() == 2


def test_no_alert_on_a_weekend_or_before_the_first_trade(market):
    assert alert_if_overdue(at(2, 23)) is None
    worked_example()
    close("2026-02-06")
    assert alert_if_overdue(at(8, 23)) is None


def test_the_watchdog_sends_the_alert_itself(traded, settings, mailoutbox):
    settings.ALERT_ADDRESSES = ["night@exchange.example"]
    for _look in range(2):
        with pytest.raises(CommandError, match="is still not closed"):
            run("watchdog", "--once")
    assert [mail.to for mail in mailoutbox] == [["night@exchange.example"]]


def test_probes_answer_any_host_and_reveal_nothing(client, db):
    def answers():
        got = [client.get(path, headers={"host": "10.0.0.7"}) for path in ("/health/", "/ready/")]
        return [(answer.status_code, answer.text) for answer in got]

    assert answers() == [(200, "ok\n"), (200, "ok\n")]
    MigrationRecorder.Migration.objects.filter(app="clearing").delete()
    assert answers() == [(200, "ok\n"), (503, "not ready\n")]
    with no_database():
        assert answers() == [(200, "ok\n"), (503, "not ready\n")]


@pytest.mark.parametrize(("token", "header"), [("", ""), ("", "Bearer "), ("s3", ""), ("s3", "Bearer é")])
def test_metrics_need_their_token(admin_client, settings, token, header):
    settings.METRICS_TOKEN = token
    assert admin_client.get("/metrics/", headers={"authorization": header}).status_code == 401


def test_metrics_tell_of_the_books_and_of_their_absence(market, client, settings):
    def scrape():
        text = client.get("/metrics/", headers={"authorization": "Bearer s3"}).text
        return {s.name: s.value for family in text_string_to_metric_families(text) for s in family.samples}

    settings.METRICS_TOKEN = "s3"
    assert scrape()["bonnefin_day_overdue_seconds"] == 0
    worked_example()
    close("2026-02-03")
    assert scrape()["bonnefin_open_day_trades_due"] == 1
    close("2026-02-04")
    figures = scrape()
    assert figures["bonnefin_open_cases"] == figures["bonnefin_last_close_trades_failed"] == 1
    assert figures["bonnefin_closed_through_timestamp_seconds"] == 1_770_163_200
    late = (timezone.now() - at(5, 20)).total_seconds()
    assert figures["bonnefin_day_overdue_seconds"] == pytest.approx(late, abs=300)
    with no_database():
        assert scrape()["bonnefin_books_readable"] == 0


def test_a_failed_request_is_logged_as_json_under_its_id(admin_client, monkeypatch, caplog):
    def fail():
        raise RuntimeError("two\nlines")

    monkeypatch.setattr("bonnefin.console.admin.days.end_abandoned_runs", fail)
    admin_client.raise_request_exception = False
    caplog.set_level(logging.INFO, "bonnefin")
    monkeypatch.setattr(caplog.handler, "formatter", JsonFormatter())
    answer = admin_client.get("/admin/bonnefin/closerun/?q=private")
    error, request = map(json.loads, caplog.text.splitlines())
    assert "RuntimeError: two\nlines" in error["exception"]
    assert error["request_id"] == request["request_id"] == answer["X-Request-ID"]
    assert (request["status"], request["user"]) == (500, "admin")

    admin_client.get("/sign-in/reset/MQ/private/")
    assert len(caplog.text.splitlines()) == 3 and "private" not in caplog.text
