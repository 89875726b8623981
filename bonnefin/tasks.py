"""Background jobs. Each asks the database what is due, so a lost or doubled message does no harm."""

import math

from django.conf import settings
from django.utils import timezone

from bonnefin import runs
from bonnefin.celery import app
from bonnefin.mail import collecting, sending
from bonnefin.mail.nudging import nudge
from bonnefin.models import CloseRun
from bonnefin.operations import pulse
from bonnefin.regulator.job import ask_for_reports, store_due_reports
from portal import reminders
from portal.jobs.answering import carry_out
from portal.jobs.store import remove_expired_jobs
from portal.statements import announcing

MAIL_A_TASK = 25


@app.task
def close_due_days() -> None:
    pulse.note_tick()
    remove_expired_jobs()
    if runs.close_what_is_due(timezone.now()):
        nudge(math.inf)
    ask_for_reports()


@app.task
def carry_out_run(run_id: int) -> None:
    if run := CloseRun.objects.filter(pk=run_id, finished_at=None).first():
        runs.carry_out(run)
        nudge(math.inf)
        ask_for_reports()


@app.task
def carry_out_job(name: str) -> None:
    carry_out(name)


@app.task
def store_regulator_reports() -> None:
    store_due_reports()


@app.task
def collect_mail() -> None:
    """Shares the mail out in small tasks. Those not begun by the next tick lapse, and it shares out again."""
    collecting.collect()
    for _share in range(math.ceil(sending.due().count() / MAIL_A_TASK)):
        send_mail.apply_async(expires=max(settings.MAIL_TICK_SECONDS, 10))


@app.task
def send_mail() -> None:
    sending.send_due(most=MAIL_A_TASK)


@app.task
def announce_statements() -> None:
    remind_brokers.delay()
    for broker_id in announcing.brokers_to_tell().values_list("pk", flat=True):
        announce_statements_to.delay(broker_id)


@app.task
def announce_statements_to(broker_id: int) -> None:
    announcing.tell_broker(broker_id)


@app.task
def remind_brokers() -> None:
    reminders.remind_brokers()
