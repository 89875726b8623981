"""Which reports the job stores, and when."""

from decimal import Decimal

import pytest
from django.utils import timezone

from bonnefin import tasks
from bonnefin.celery import app
from bonnefin.console.regulator_reports.reminders import report_reminders
from bonnefin.mail.collecting import as_history
from bonnefin.models import RegulatorReport
from bonnefin.regulator import storing
from bonnefin.regulator.figures import differences, stored_figures, work_out, work_out_again
from bonnefin.regulator.job import ask_for_reports, store_due_reports
from bonnefin.regulator.periods import periods_due
from bonnefin.regulator.submitting import reports_to_send, send
from clearing.completeness import declare_reports_complete
from documents.problems import Refused
from market.models import Limit, Mail, ParallelRun
from portal.statements.period import Period
from tests.opening.story import open_at_s2
from tests.regulator.story import FEBRUARY, february_closed, february_stored, stored
from tests.story import SHARE, close, day, load, run

MARCH = Period.month_of(day("2026-03-01"))


@pytest.fixture
def close_day(django_capture_on_commit_callbacks):
    def command(through):
        declare_reports_complete(day(through))
        with django_capture_on_commit_callbacks(execute=True):
            return run("close_day", through)

    return command


def test_the_months_last_close_stores_its_figures_and_sends_nothing(market, close_day):
    february_closed("2026-02-25")
    close_day("2026-02-26")
    assert stored() == []
    close_day("2026-02-27")
    report = RegulatorReport.objects.get()
    assert (report.period, report.first_close, report.last_close) == (
        FEBRUARY,
        day("2026-02-02"),
        day("2026-02-27"),
    )
    total = stored_figures(report).tables["summary"].rows[0]
    names = ("trades_due", "value_due", "value_failed", "rate_by_number", "rate_by_value")
    assert [total[name] for name in names] == [3, 50_000, 12_500, Decimal("33.33"), 25]
    assert not Mail.objects.filter(key__startswith="regulator-report").exists()


def test_missed_runs_are_made_up_for_and_a_doubled_one_adds_nothing(market):
    load("trades", f"T1,2025-11-27,{SHARE},B02,B01,10,12")
    close("2026-01-05")
    tasks.store_regulator_reports()
    tasks.store_regulator_reports()
    assert stored() == ["2025-11-R1", "2025-12-R1", "2025-R1"]


def test_of_two_jobs_at_once_one_stores(market, monkeypatch):
    february_closed()

    def overtaken(period):
        monkeypatch.undo()
        store_due_reports()
        return work_out(period)

    monkeypatch.setattr(storing, "work_out", overtaken)
    assert storing.store_if_due(FEBRUARY) is None
    assert stored() == ["2026-02-R1"]


def test_a_job_that_fails_leaves_the_close_done_and_is_tried_again(market, close_day, monkeypatch, caplog):
    february_closed("2026-02-25")
    monkeypatch.setattr(storing, "work_out", lambda period: 1 / 0)
    assert "2026-02-27 closed" in close_day("2026-02-27")
    assert stored() == [] and "could not be stored" in caplog.text
    assert [each.message for each in report_reminders()] == [
        "Reports for the CMF not stored yet: February 2026."
    ]
    monkeypatch.undo()
    close_day("2026-03-02")
    assert stored() == ["2026-02-R1"]


def test_a_broker_that_is_down_fails_nothing(
    market, settings, monkeypatch, caplog, django_capture_on_commit_callbacks
):
    def refuse(*arguments, **options):
        raise ConnectionError("no broker")

    february_closed()
    settings.CELERY_TASK_ALWAYS_EAGER = False
    monkeypatch.setattr(app, "send_task", refuse)
    with django_capture_on_commit_callbacks(execute=True):
        ask_for_reports()
    assert "no broker" in caplog.text and periods_due() == [FEBRUARY]


def test_a_holiday_declared_on_the_last_day_ends_the_month_and_its_withdrawal_revises_it(market):
    february_closed("2026-02-26")
    assert periods_due() == []
    load("calendar", "2026-02-27,no")
    store_due_reports()
    first = RegulatorReport.objects.get()
    assert first.last_close == day("2026-02-26")

    load("calendar", "2026-02-27,yes", replace=True)
    assert periods_due() == []
    with pytest.raises(Refused, match="February 2026 still has a trading day to close"):
        send(first, "fr", None)
    close("2026-02-27")
    store_due_reports()
    assert stored() == ["2026-02-R1", "2026-02-R2"]
    assert [report.last_close for report in reports_to_send()] == [day("2026-02-27")]


def test_ordinary_life_after_the_month_changes_none_of_its_figures(market):
    february_closed("2026-02-24")
    load("trades", f"T4,2026-02-25,{SHARE},B02,B05,100,12", f"T5,2026-02-27,{SHARE},B03,B04,900,12")
    load("settlements", "2026-02-27,T4,securities_fail")
    close("2026-02-27")
    store_due_reports()
    load("settlements", "2026-03-02,T4,settled")
    load("payments", "2026-03-02,P1,B01,charges,500", "2026-03-02,P2,B03,contribution,50000")
    load("prices", f"2026-03-03,{SHARE},6")
    load("brokers", "B01,A new name,b01@broker.example", replace=True)
    Limit.objects.create(name="systematic_days", value=100)
    close("2026-03-06")
    report = RegulatorReport.objects.get()
    assert list(differences(report, work_out_again(report))) == []
    # B05 had a poor day of its two, which marks it at 10% and not at 100%.
    assert {each.row for each in differences(report, work_out(FEBRUARY))} == {"B05"}


def test_replayed_history_is_passed_over_and_can_be_stored_on_request(market, tmp_path):
    (tmp_path / "trades.csv").write_text(
        f"trade_id,trade_date,isin,buyer,seller,quantity,price\nT1,2026-02-25,{SHARE},B02,B01,10,12\n"
    )
    run("replay", tmp_path, "--through", "2026-03-30")
    assert periods_due() == []
    close("2026-03-31")
    assert periods_due() == [MARCH]
    assert storing.store_period(FEBRUARY, None) == storing.store_period(FEBRUARY, None)
    assert stored() == ["2026-02-R1"]


def test_a_replay_does_not_pass_over_a_report_that_the_job_owes(market):
    february_closed()
    with as_history():
        close("2026-03-02")
    assert periods_due() == [FEBRUARY]


def test_books_from_an_opening_workbook_report_only_their_own_closes(market, settings, tmp_path):
    settings.MEDIA_ROOT = tmp_path
    open_at_s2()
    with pytest.raises(Refused, match="closed no day of February 2026"):
        work_out(FEBRUARY)
    close("2026-02-27")
    store_due_reports()
    assert RegulatorReport.objects.get().first_close == day("2026-02-09")


def test_a_parallel_runs_reports_are_stored_and_left_to_the_old_system(market):
    report = february_stored()
    ParallelRun.objects.create()
    assert not reports_to_send()
    with pytest.raises(Refused, match="parallel run"):
        send(report, "fr", None)
    ParallelRun.objects.update(ended_at=timezone.now(), last_day=day("2026-02-27"))
    assert not reports_to_send()
    ParallelRun.objects.update(last_day=day("2026-02-26"))
    assert list(reports_to_send()) == [report]


def test_empty_books_have_no_report(db):
    store_due_reports()
    assert (stored(), list(report_reminders())) == ([], [])
