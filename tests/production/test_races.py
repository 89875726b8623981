"""Two closes at once, and rows that arrive while the day closes."""

import pytest

from tests.production.fortnight import CLOSE, DAY_CLOSED, DAYS, load
from tests.production.site import WAITING, until
from tests.story import SHARE

# Each changes the books.
DELIVERY = ("2025-02-10", "settlements", "2025-02-10,T1,settled,100")
OFFER = ("2025-02-11", "offers", f"2025-02-11,09:01:00,{SHARE},B05,100,15.450")
TRADE = ("2025-02-12", "trades", f"L1,2025-02-12,{SHARE},B03,B05,7,12.900")


def close_held_at(site, day, **options):
    """A close that has done all the work of that day, and has not committed it."""
    wire = site.wire(DAY_CLOSED, DAYS.index(day) + 1 - site.count("market_closedday"), **options)
    close = site.start("close_day", day, wire=wire)
    wire.tripped(close)
    return close, wire


def test_two_closes_at_once_close_each_day_once(site, prepared):
    wire = site.wire(DAY_CLOSED, 3)
    first = site.start(*CLOSE, wire=wire)
    wire.tripped(first)
    second = site.queue_up(*CLOSE)
    wire.let_go()

    lines = (first.succeeds() + second.succeeds()).splitlines()
    assert sorted(line[:10] for line in lines if " closed. " in line) == DAYS
    # The second must not take the first, which was only slow, for dead.
    assert [outcome for outcome, _days in site.runs()] == ["done", "done"]
    assert site.books() == prepared.undisturbed


def test_a_row_that_comes_just_before_the_close_counts_in_it(site, new_site, prepared, engine):
    calm = new_site(engine, prepared.loaded)
    expected = calm.books(*(load(calm, kind, row) for _day, kind, row in (DELIVERY, OFFER, TRADE)), CLOSE)
    assert all(expected[name] != prepared.undisturbed[name] for name in ("charges", "buy_ins", "obligations"))

    site.run(["close_day", "2025-02-07"])
    for day, kind, row in (DELIVERY, OFFER, TRADE):
        wire = site.wire('INSERT INTO "market_auditentry"', 1)
        arrival = site.start(*load(site, kind, row), wire=wire)
        wire.tripped(arrival)
        close = site.queue_up("close_day", day)
        wire.let_go()
        assert "1 added" in arrival.succeeds()
        assert f"{day} closed." in close.succeeds()
    assert site.books(CLOSE) == expected


def test_a_row_that_comes_during_the_close_is_refused_or_waits_for_its_day(site, new_site, prepared, engine):
    day, calm = "2025-02-11", new_site(engine, prepared.loaded)
    too_late = [
        ("settlements", f"{day},T1,settled,100"),
        OFFER[1:],
        ("trades", f"L0,{day},{SHARE},B03,B05,7,12.900"),
    ]
    close, wire = close_held_at(site, day)
    refused = [site.queue_up(*load(site, kind, row)) for kind, row in too_late]
    for_tomorrow = (site.start if engine == "postgresql" else site.queue_up)(*load(site, *TRADE[1:]))
    wire.let_go()

    close.succeeds()
    for arrival in refused:
        assert arrival.wait() == 1
        assert f"that day is closed: the books are closed through {day}" in arrival.output
    assert "1 added" in for_tomorrow.succeeds()
    assert site.books(CLOSE) == calm.books(load(calm, *TRADE[1:]), CLOSE)


@pytest.mark.parametrize("engine", ["postgresql"])  # SQLite has only ever one writer.
def test_without_the_lock_an_offer_is_accepted_and_lost(site):
    day, kind, row = OFFER
    close, wire = close_held_at(site, day, without_lock=True)
    assert "1 added" in site.start(*load(site, kind, row), wire=site.wire(without_lock=True)).succeeds()
    wire.let_go()
    close.succeeds()

    assert site.count(f"market_closedday WHERE date = '{day}'") == 1
    verify = site.start("verify")
    assert verify.wait() == 1
    assert "its day is closed, but it was never counted" in verify.output


ON_POSTGRESQL = pytest.mark.parametrize("engine", ["postgresql"])
# B04 has not paid for T2, so the close of the 10th shuts its access.
SHUTS = "2025-02-10"
LATER = (f"L2,2025-02-11,{SHARE},B04,B05,7,12.900", f"L3,2025-02-12,{SHARE},B03,B05,7,12.900")
FLAGS = "SELECT trade_id, access_closed FROM matching_trade WHERE trade_id LIKE 'L%' ORDER BY 1"


@ON_POSTGRESQL
@pytest.mark.parametrize("held_after", ["SELECT pg_advisory_xact_lock", 'INSERT INTO "bonnefin_seal"'])
def test_later_trades_and_reads_go_on_during_a_close(site, new_site, prepared, engine, held_after):
    """At its very start and at its very end. The books are then as if the trades had come before it."""
    site.run(["close_day", "2025-02-07"])
    wire = site.wire(held_after, 1)
    close = site.start("close_day", SHUTS, wire=wire)
    wire.tripped(close)
    loaded, trades, _verified = site.run(load(site, "trades", *LATER), ["report", "trades"], ["verify"])
    assert "2 added" in loaded and "L2,2025-02-13" in trades and close.alive
    assert site.sql(FLAGS) == [("L2", False), ("L3", False)]
    wire.let_go()
    close.succeeds()

    assert site.sql(FLAGS) == [("L2", True), ("L3", False)]
    calm = new_site(engine, prepared.loaded)
    assert site.books(CLOSE) == calm.books(load(calm, "trades", *LATER), CLOSE)


@ON_POSTGRESQL
def test_a_close_waits_at_its_end_for_a_load_under_way_and_flags_it(site):
    close, close_wire = close_held_at(site, SHUTS)
    wire = site.wire('INSERT INTO "market_auditentry"', 1)
    arrival = site.start(*load(site, "trades", *LATER), wire=wire)
    wire.tripped(arrival)
    close_wire.let_go()
    until(lambda: site.count(WAITING) or not close.alive, "the close to wait")
    assert close.alive
    wire.let_go()
    arrival.succeeds(), close.succeeds()
    assert site.sql(FLAGS) == [("L2", True), ("L3", False)]
    site.books(CLOSE)  # which verifies them, seals included


@ON_POSTGRESQL
def test_a_load_that_changes_a_held_trade_waits_for_the_close(site):
    slip = f"L2,2025-02-11,{SHARE},B04,B05,7,129"
    assert "Doubts that hold up" in site.run(load(site, "trades", slip))[0]
    close, wire = close_held_at(site, SHUTS)
    correction = site.queue_up(*load(site, "trades", *LATER), "--replace")
    assert site.sql(FLAGS) == [("L2", False)]
    wire.let_go()
    close.succeeds()
    assert "1 added, 0 already held, 1 replaced" in correction.succeeds()
    assert site.sql(FLAGS) == [("L2", True), ("L3", False)]


@ON_POSTGRESQL
def test_the_open_days_trades_load_during_a_rehearsal_and_the_next_close_counts_them(
    site, new_site, prepared, engine
):
    row = f"L1,{SHUTS},{SHARE},B03,B05,7,12.900"
    site.run(["close_day", "2025-02-07"])
    wire = site.wire(DAY_CLOSED, 1)
    rehearsing = site.start(
        "shell", "-c", "from bonnefin.console.closing import rehearse; rehearse()", wire=wire
    )
    wire.tripped(rehearsing)
    # This one is still under way when the rehearsal ends and a close starts.
    load_wire = site.wire('INSERT INTO "market_auditentry"', 1)
    arrival = site.start(*load(site, "trades", row), wire=load_wire)
    load_wire.tripped(arrival)
    wire.let_go()
    rehearsing.succeeds()
    close = site.queue_up("close_day", SHUTS)
    load_wire.let_go()
    arrival.succeeds(), close.succeeds()

    calm = new_site(engine, prepared.loaded)
    assert site.books(CLOSE) == calm.books(load(calm, "trades", row), CLOSE)


POSTS = """
from concurrent.futures import ThreadPoolExecutor
from portal.loading import KINDS, load_records

def post(number):
    trade = {{"trade_id": f"L{{number % 8}}", "trade_date": "{day}", "isin": "{isin}", "quantity": 7}}
    trade |= {{"buyer": "B04", "seller": "B05", "price": "12.900"}}
    return load_records(KINDS["trades"], [trade]).added

with ThreadPoolExecutor(8) as threads:
    print(sum(threads.map(post, range(16))), "added")
"""


def test_trades_posted_at_once_are_each_stored_once_even_during_a_close(site, engine):
    close, wire = close_held_at(site, SHUTS)
    beside = site.start if engine == "postgresql" else site.queue_up
    posts = beside("shell", "-c", POSTS.format(day="2025-02-11", isin=SHARE))
    if engine == "postgresql":
        posts.succeeds()
    wire.let_go()
    close.succeeds()
    assert "8 added" in posts.succeeds()
    assert site.sql(FLAGS) == [(f"L{number}", True) for number in range(8)]
    assert site.count("market_auditentry WHERE action = 'load_trades' AND subject = 'trades'") == 8
    site.books(CLOSE)
