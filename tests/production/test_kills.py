"""kill -9 and a cut connection, inside the transaction of a load and of a close."""

import signal
from random import Random

import pytest

from tests.production.fortnight import CLOSE, CLOSE_WRITES, DAILY, DAY_CLOSED, load, loads
from tests.production.site import until


def kill_at(site, command, pattern, count):
    wire = site.wire(pattern, count)
    process = site.start(*command, wire=wire)
    tripped = wire.tripped(process)
    assert process.kill() == -signal.SIGKILL
    if tripped["backend"]:
        until(lambda: not site.count(f"pg_stat_activity WHERE pid = {tripped['backend']}"), "the rollback")


def test_a_killed_load_stores_nothing(new_site, prepared, engine):
    site, rehearsal = new_site(engine, prepared.before_trades), new_site(engine, prepared.before_trades)
    counter = rehearsal.wire()
    rehearsal.run(load(rehearsal, "trades"), wire=counter)
    audited = site.count("market_auditentry")

    seeded = [(".", count) for count in Random(1).sample(range(1, counter.passed), 2)]
    for pattern, count in [*seeded, ("INSERT INTO matching_trade", 1), (".", counter.passed)]:
        kill_at(site, load(site, "trades"), pattern, count)
        assert (site.count("matching_trade"), site.count("market_auditentry")) == (0, audited)

    # Half of this one would be a declaration that the reports are complete, without their fails.
    site.run(load(site, "trades"))
    kill_at(site, load(site, "settlements"), 'INSERT INTO "clearing_reportdeclaration"', 1)
    assert site.count("clearing_settlementreport") == site.count("clearing_reportdeclaration") == 0

    assert site.books(*loads(site, DAILY), CLOSE) == prepared.undisturbed


def test_a_killed_close_leaves_whole_days(site, prepared):
    random, kills = Random(2), 4
    # Each starts where the last left off, so together they cross most of the fortnight and never its end.
    share = prepared.writes_of_close // kills
    for _kill in range(kills):
        kill_at(site, CLOSE, CLOSE_WRITES, random.randint(share // 2, share))
        assert site.runs()[-1][0] == "running"
    closed = site.count("market_closedday")
    assert 0 < closed < 10
    kill_at(site, CLOSE, DAY_CLOSED, 1)
    assert site.count("market_closedday") == closed

    assert site.books(CLOSE) == prepared.undisturbed
    outcomes, days = zip(*site.runs(), strict=True)
    assert outcomes == ("failed",) * (kills + 1) + ("done",)
    assert sum(days) == 10
    assert not list(site.home.glob("*.lock"))


@pytest.mark.parametrize("engine", ["postgresql"])
def test_a_cut_connection_is_a_plain_error(new_site, prepared, engine):
    site = new_site(engine, prepared.before_trades)

    def cut(command, pattern, count):
        wire = site.wire(pattern, count)
        process = site.start(*command, wire=wire)
        assert (wire.tripped(process)["backend"],) in site.cut_connections()
        wire.let_go()
        assert process.wait() == 1
        assert "The database failed" in process.output
        assert "Traceback" not in process.output

    cut(load(site, "trades"), "CREATE TEMPORARY", 1)
    assert site.count("matching_trade") == 0
    site.run(*loads(site, DAILY))
    cut(CLOSE, DAY_CLOSED, 4)
    assert site.runs() == [("failed", 3)]
    cut(CLOSE, 'UPDATE "bonnefin_closerun"', 2)  # The commit itself is what fails.
    assert site.runs() == [("failed", 3), ("failed", 1)]
    assert site.books(CLOSE) == prepared.undisturbed
