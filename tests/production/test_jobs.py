"""Faults of beat, Redis, workers and the mail server. Each test starts ten nights behind."""

import os
import re
import signal
from random import Random

import pytest

from tests.production.fortnight import CLOSE, CLOSE_WRITES, DAY_CLOSED, DAYS, load
from tests.production.site import until

ASK_FOR_A_CLOSE = """
from datetime import date
from bonnefin.launching import launch_close
launch_close(date(2025, 2, {day}), None)
"""


@pytest.fixture
def engine():
    return "postgresql"


@pytest.fixture
def stack(new_stack, site):
    return new_stack(site)


def caught_up(site):
    until(lambda: site.count("bonnefin_closerun WHERE outcome = 'stopped'"), "the schedule to catch up")


def test_two_beats_make_up_the_missed_nights_in_order(stack, site, prepared):
    stack.start("redis")
    beats = [stack.start("beat"), stack.start("beat")]
    until(lambda: all(beat.output.count("close-due-days") > 3 for beat in beats), "ticks to pile up")
    worker = stack.start("worker")
    caught_up(site)

    assert [str(day) for (day,) in site.sql("SELECT date FROM market_closedday ORDER BY id")] == DAYS
    until(lambda: site.sql("SELECT SUM(attempts) FROM bonnefin_closerun")[0][0] > 12, "more ticks")
    # Two ticks may have met at the start, and midnight may pass, but a dozen have not made a dozen rows.
    assert site.count("bonnefin_closerun WHERE finished_at IS NOT NULL") <= 4
    assert site.books() == prepared.undisturbed

    # With the rest of February declared closed, the month has ended, and both beats ask for its report.
    assert not site.count("bonnefin_regulatorreport")
    site.run(load(site, "calendar", *(f"2025-02-{day},no" for day in range(17, 29))))
    until(lambda: re.search(r"store_regulator_reports\S+ succeeded", worker.output), "the report's job")
    until(lambda: site.count("bonnefin_regulatorreport"), "the report")
    due = "tables #>> '{summary,rows,0,1,trades_due}'"
    # The three named trades, and a hundred for each of the eight days from the 3rd to the 12th.
    assert site.sql(f"SELECT last_close::text, {due} FROM bonnefin_regulatorreport") == [(DAYS[-1], "803")]


def test_a_worker_killed_in_mid_task(stack, site, prepared):
    random, share = Random(3), prepared.writes_of_close // 3
    stack.start("redis")
    stack.start("beat")
    wire = site.wire(CLOSE_WRITES, random.randint(1, share))
    worker = stack.start("worker", wire)
    wire.tripped(worker)
    assert worker.kill() == -signal.SIGKILL

    # Now only the child that does the work, as when memory runs out.
    wire = site.wire(CLOSE_WRITES, random.randint(1, share))
    worker = stack.start("worker", wire)
    child = wire.tripped(worker)["pid"]
    assert child != worker.popen.pid == os.getpgid(child)
    os.kill(child, signal.SIGKILL)

    caught_up(site)
    killed = "FROM bonnefin_closerun WHERE outcome = 'failed' AND cause LIKE 'The process stopped%'"
    until(lambda: site.sql(f"SELECT SUM(attempts) {killed}") == [(2,)], "both runs to be given up")
    assert site.books() == prepared.undisturbed


def test_a_task_delivered_twice(stack, site, prepared):
    stack.start("redis")
    stack.in_shell(ASK_FOR_A_CLOSE.format(day=14))
    (message,) = stack.redis.lrange("celery", 0, -1)
    wire = site.wire(DAY_CLOSED, 4)
    worker = stack.start("worker", wire)
    wire.tripped(worker)

    def done(times):
        until(lambda: len(re.findall(r"carry_out_run\S+ succeeded", worker.output)) == times, "the task")

    stack.redis.lpush("celery", message)
    done(1)
    assert site.runs() == [("running", 3)]
    wire.let_go()
    done(2)
    stack.redis.lpush("celery", message)
    done(3)
    assert site.runs() == [("done", 10)]
    assert site.books() == prepared.undisturbed


def test_redis_emptied_loses_a_message_and_no_close(stack, site, prepared):
    stack.start("redis")
    stack.in_shell(ASK_FOR_A_CLOSE.format(day=5))
    assert stack.redis.llen("celery") == 1
    stack.redis.flushall()

    wire = site.wire(DAY_CLOSED, 3)
    stack.start("beat")
    wire.tripped(stack.start("worker", wire))
    stack.redis.flushall()  # Again, under a worker and a beat that are running.
    wire.let_go()
    caught_up(site)
    assert site.runs()[0] == ("done", 3)
    assert site.books() == prepared.undisturbed


def test_redis_down_raises_the_alert_and_is_made_up_for(stack, site, prepared):
    redis, wire = stack.start("redis"), site.wire(DAY_CLOSED, 3)
    stack.in_shell(ASK_FOR_A_CLOSE.format(day=5))
    beat, worker = stack.start("beat"), stack.start("worker", wire)
    wire.tripped(worker)
    until(lambda: "close-due-days" in beat.output, "beat to connect")
    redis.kill()
    wire.let_go()
    until(lambda: site.runs()[0] == ("done", 3), "the close in hand to finish")

    stack.in_shell(ASK_FOR_A_CLOSE.format(day=6))
    assert site.count("bonnefin_closerun WHERE cause LIKE 'The job queue cannot be reached%'") == 1
    stack.spawn("web", ["bonnefin", "close_day", "2025-02-06"]).succeeds()
    stack.start("watchdog")
    until(lambda: any("is still not closed" in mail["Subject"] for mail in stack.mail.messages), "the alert")

    stack.start("redis")
    caught_up(site)
    assert beat.alive and worker.alive
    assert site.books() == prepared.undisturbed


def test_a_worker_outlives_its_database_connections(stack, site, prepared):
    stack.start("redis")
    stack.start("beat")
    wire = site.wire(CLOSE_WRITES, Random(4).randint(1, prepared.writes_of_close))
    worker = stack.start("worker", wire)
    assert (wire.tripped(worker)["backend"],) in site.cut_connections()
    wire.let_go()
    caught_up(site)
    until(lambda: site.count("bonnefin_closerun WHERE outcome = 'failed'"), "the cut run's outcome")
    assert site.books() == prepared.undisturbed


def test_mail_refused_leaves_later_and_once_from_two_workers(stack, site, prepared):
    stack.mail.refusing = True
    for name in ("redis", "beat", "worker", "worker"):
        stack.start(name)
    caught_up(site)
    told = "portal_statementmailing WHERE told_through >= '2025-02-14'"
    until(lambda: site.count(told) == 5, "each broker's statements to be announced")
    until(lambda: site.count("market_mail WHERE key LIKE 'daily-list:%'") == 10, "the last day's letters")
    until(lambda: not site.count("market_mail WHERE status = 'queued'"), "each message to be tried")
    assert stack.mail.refused > 10 and not stack.mail.messages
    assert site.books() == prepared.undisturbed

    def all_sent():
        # In place of waiting minutes for the next attempt. One in a sender's hands is due much later.
        site.sql(
            "UPDATE market_mail SET due_at = now() WHERE due_at BETWEEN now() AND now() + interval '9 min'"
        )
        return not site.count("market_mail WHERE due_at IS NOT NULL")

    stack.mail.refusing = False
    until(all_sent, "the outbox to empty")
    addressed = site.sql("""SELECT "to", subject, status FROM market_mail WHERE "to" <> ''""")
    received = [(mail["To"], mail["Subject"].strip(), "sent") for mail in stack.mail.messages]
    assert sorted(received) == sorted(addressed)
    assert site.books(CLOSE) == prepared.undisturbed
