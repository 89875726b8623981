"""The change feed never skips, never repeats, and tells nothing of another broker."""

import os
import re
from concurrent.futures import ThreadPoolExecutor, wait
from datetime import date
from decimal import Decimal
from random import Random
from threading import Event

import pytest
from django.db import connection, transaction
from django.test.utils import CaptureQueriesContext

from bonnefin.close import rehearsal
from clearing.deciding_doubts import withdraw_doubts
from clearing.models import Payment
from clearing.rescheduling import set_day
from clearing.withdrawing import withdraw_row
from market.history import History
from market.models import Broker, Doubt
from matching.cancelling import cancel_trade
from matching.models import Trade
from portal.api.changes import SHOWN
from portal.feed.kinds import ROWS_OF
from portal.feed.models import Mark
from portal.feed.triggers import lift_triggers, place_triggers
from portal.feed.watches import TABLES, WATCHES
from tests.api.callers import Caller, problems
from tests.api.following import LISTS, Follower
from tests.controls.conftest import people  # noqa: F401
from tests.production.conftest import new_site  # noqa: F401
from tests.shared_stories import example_closed
from tests.simulation import BROKERS
from tests.story import HEADERS, SHARE, close, day, load
from tests.treasury.simulated_treasury import Treasury

SEEDS = range(int(os.environ.get("FEED_SEEDS", 1)))
DAYS = int(os.environ.get("FEED_DAYS", 8))


@pytest.fixture(autouse=True)
def no_rate_limit(settings):
    settings.API_REQUESTS_A_MINUTE = dict.fromkeys(settings.API_REQUESTS_A_MINUTE, 10**6)


def trade(name, made="2026-02-02", buyer="B02", seller="B01"):
    return f"{name},{made},{SHARE},{buyer},{seller},100,12.500"


def in_step(code):
    follower = Follower(code)
    follower.catch_up()
    return follower


def test_every_kind_has_its_table_its_rows_and_its_list(market):
    broker = Broker.objects.first()
    assert {kind: rows(broker).model._meta.db_table for kind, rows in ROWS_OF.items()} == TABLES
    assert set(SHOWN) == set(LISTS) == set(TABLES)


def test_every_column_that_is_shown_and_can_change_is_watched(market):
    for kind, shown in SHOWN.items():
        model = ROWS_OF[kind](Broker.objects.first()).model
        sources = {
            field.source.removeprefix("fail.").split(".")[0] for field in shown.serializer().fields.values()
        }
        columns = {field.column for field in model._meta.concrete_fields if field.name in sources}
        watches = [watch for watch in WATCHES if (watch.table, watch.kind) == (TABLES[kind], kind)]
        watched = set(re.findall(r"\w+", " ".join(watch.shown for watch in watches)))
        assert issubclass(model, History) or columns - watched <= {"id", "number"}, kind


def test_a_trade_comes_once_for_each_thing_that_happens_to_it(market):
    buyer = in_step("B02")
    load("trades", trade("T1"), trade("T2"), trade("T3"), trade("X", buyer="B03"))
    assert buyer.news("trade", "trade_id", "status") == ["T1 pending", "T2 pending", "T3 pending"]
    assert buyer.catch_up() == []
    cancel_trade(Trade.objects.get(trade_id="T3"), "Our error", None)
    assert buyer.news("trade", "trade_id", "cancellation_ground") == ["T3 exchange_error"]
    set_day(day("2026-02-04"), False)
    assert buyer.news("trade", "settlement_date") == ["2026-02-05"] * 3
    load("settlements", "2026-02-05,T2,securities_fail")
    close("2026-02-05")
    assert buyer.news("trade", "trade_id", "status") == ["T1 settled", "T2 failing"]
    buyer.assert_in_step()


def test_a_close_between_two_pages_neither_hides_nor_doubles_a_trade(market):
    load("trades", trade("T1"), trade("T2"))
    buyer = Follower("B02")
    assert buyer.step(1)["more"]
    close("2026-02-04")
    assert buyer.news("trade", "trade_id", "status") == ["T2 pending", "T1 settled", "T2 settled"]


def test_a_row_that_is_withdrawn_or_given_to_another_is_removed(market):
    load("prices", f"2026-01-30,{SHARE},12.500")
    file = [HEADERS["trades"], trade("T1") + ",,", trade("T2").replace("12.500", "12500,,")]
    assert Caller("engine").post("trades/file/", "\n".join(file), "text/csv").json()["doubt_count"] == 1
    load("payments", "2026-02-02,P1,B02,charges,5")
    buyer, other = in_step("B02"), in_step("B03")
    withdraw_doubts(list(Doubt.objects.all()), "Mistyped", None)
    withdraw_row(Payment.objects.get(), "Typed twice", None)
    Trade.objects.update(buyer=Broker.objects.get(code="B03"))
    removed = [(change["kind"], change["removed"]) for change in buyer.catch_up()]
    assert removed == [("trade", True), ("payment", True), ("trade", True)]
    assert other.news("trade", "trade_id") == ["T1"]
    Trade.objects.update(quantity=7)
    assert buyer.catch_up() == []
    assert not [change for change in Follower("B02").catch_up() if change["removed"]]
    buyer.assert_in_step()


def test_a_lost_answer_can_be_asked_for_again(market):
    example_closed("2026-02-12")
    seller = Follower("B01")
    seller.step(2)
    assert seller.ask(3).json()["results"] == seller.ask(3).json()["results"] != []


def test_a_rehearsal_leaves_no_trace(market):
    example_closed("2026-02-09")
    seller = in_step("B01")
    with rehearsal():
        pass
    assert seller.catch_up() == []
    close("2026-02-10")
    assert seller.news("fail", "missing") == ["0"]


def test_books_from_before_the_feed_are_given_whole(market):
    example_closed("2026-02-12")
    Mark.objects.all().delete()
    in_step("B01").assert_in_step()


def test_a_counterparty_hears_nothing_of_the_rest_of_a_case(market):
    load("trades", trade("T1"), trade("T2", buyer="B03"))
    load("settlements", *(f"2026-02-04,{name},securities_fail" for name in ("T1", "T2")))
    load("settlements", "2026-02-05,T1,settled")
    close("2026-02-05")
    served, defaulter = in_step("B02"), in_step("B01")
    load("settlements", "2026-02-06,T2,settled")
    close("2026-02-06")
    assert defaulter.news("case", "ended_on") == ["2026-02-06"]
    assert not {change["kind"] for change in served.catch_up()} & {"trade", "case", "fail", "charge"}


def test_a_cursor_says_nothing_and_is_only_its_brokers(market, settings):
    idle = in_step("B05")
    first, second = idle.cursor, idle.step()["cursor"]
    example_closed("2026-02-04")
    idle.catch_up()
    assert first[30:200] != second[30:200] and len(first) == len(second) == len(idle.cursor)
    other = Follower("B01")
    for other.cursor in (first, "nonsense", "é.é", in_step("B01").cursor[1:]):
        assert problems(other.ask()) == [(None, "cursor")]
    settings.SECRET_KEY = "that of another installation"
    assert problems(idle.ask()) == [(None, "cursor")]


def test_a_cursor_from_after_the_backup_is_refused_even_once_the_books_have_passed_it(market):
    load("trades", trade("T1"))
    before, after = in_step("B02"), in_step("B02")
    with transaction.atomic():
        load("trades", trade("LOST"))
        after.catch_up()
        transaction.set_rollback(True)
    assert after.ask().status_code == 410
    load("trades", trade("T2"))
    load("trades", trade("T3"))
    assert after.ask().json()["error"]["code"] == "gone"
    assert before.news("trade", "trade_id") == ["T2", "T3"]


def test_an_id_that_a_migration_forgot_is_not_given_again(market):
    if connection.vendor != "sqlite":
        pytest.skip("only SQLite rebuilds a table")
    load("payments", "2026-02-02,P1,B02,charges,5")
    payer = in_step("B02")
    withdraw_row(Payment.objects.get(), "Typed twice", None)
    payer.catch_up()
    lift_triggers("default", plan=["a migration"])
    connection.cursor().execute("UPDATE sqlite_sequence SET seq = 0 WHERE name = 'clearing_payment'")
    place_triggers("default")
    load("payments", "2026-02-02,P2,B02,charges,5")
    assert payer.news("payment", "reference") == ["P2"]


def test_loading_and_settling_trades_writes_no_mark_and_reading_writes_nothing(market):
    buyer = in_step("B02")
    load("trades", *(trade(f"T{number}") for number in range(300)))
    close("2026-02-04")
    assert not Mark.objects.filter(kind="trade")
    with CaptureQueriesContext(connection) as queries:
        buyer.step(250)
    assert len(queries) < 20 and all(query["sql"].startswith("SELECT") for query in queries)


def test_a_page_costs_the_same_after_a_long_history(market):
    if connection.vendor != "sqlite":
        pytest.skip("it counts the steps of SQLite's machine")

    def steps_to_follow(made):
        follower, steps = in_step("B02"), []
        load("trades", trade(f"A{made}", made), trade(f"B{made}", made))
        cancel_trade(Trade.objects.get(trade_id=f"B{made}"), "Our error", None)
        connection.connection.set_progress_handler(lambda: steps.append(1), 10)
        follower.catch_up()
        connection.connection.set_progress_handler(None, 0)
        close(str(Trade.objects.latest("id").settlement_date))
        connection.connection.set_progress_handler(lambda: steps.append(1), 10)
        follower.catch_up()
        Follower("B02").step(2)
        connection.connection.set_progress_handler(None, 0)
        return len(steps)

    young = steps_to_follow("2026-02-02")
    load("trades", *(trade(f"T{number}", "2026-02-05") for number in range(2000)))
    close("2026-02-09")
    assert steps_to_follow("2026-02-10") < 1.5 * young


class Followed(Treasury):
    """Brokers read the feed between events: one to its end, the others a page now and then."""

    def __init__(self, seed, people):  # noqa: F811
        super().__init__(seed, people)
        self.whim = Random(seed)
        self.eager = Follower(BROKERS[seed % len(BROKERS)])
        self.lazy = [Follower(code) for code in self.whim.sample(BROKERS, 2)]

    def everyday(self):
        return [*super().everyday(), self.acknowledge]

    def rare(self):
        return [*super().rare(), self.cancel]

    def acknowledge(self):
        caller = self.eager.caller
        for notice in caller.get("notices/", acknowledged="false", limit=1).json()["results"]:
            caller.post(f"notices/{notice['number']}/acknowledge/")

    def cancel(self):
        cancel_trade(self.pick(Trade.objects.filter(trade_date=self.day)), "Our error", None)

    def attempt(self, event):
        super().attempt(event)
        if self.whim.random() < 0.4:
            self.read()

    def read(self):
        self.eager.catch_up(self.whim.randint(5, 60))
        for follower in self.lazy:
            if self.whim.random() < 0.6:
                follower.step(self.whim.choice([1, 2, 3, 7, 30]))


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_whoever_applies_the_feed_ends_with_what_the_lists_give(people, seed):  # noqa: F811
    market = Followed(seed, people)
    market.run(DAYS // 2, market.read)
    market.eager.assert_in_step()
    market.lazy.append(Follower(BROKERS[0]))
    market.run(DAYS // 2, market.read)
    for follower in (market.eager, *market.lazy):
        follower.catch_up(11)
        follower.assert_in_step()
    # A lazy reader may miss a change and its undoing, and so be given a row as it already holds it.
    assert market.eager.repeats == []
    changed = {kind for follower in (market.eager, *market.lazy) for kind in +follower.changed}
    assert {"trade", "case", "fail", "charge", "notice", "payment"} <= changed, "too little happened"


@pytest.mark.django_db(transaction=True)
@pytest.mark.parametrize(("guarded", "seen"), [(False, ["FAST"]), (True, ["SLOW", "FAST"])])
def test_a_slow_writer_outside_the_lock_is_not_skipped_thanks_to_the_trigger(market, guarded, seen):
    if connection.vendor != "postgresql":
        pytest.skip("SQLite has one writer at a time")
    if not guarded:
        connection.cursor().execute("DROP TRIGGER feed_takes_turns ON clearing_payment")
    payer, has_its_id, may_commit = in_step("B02"), Event(), Event()
    terms = {"date": date(2026, 2, 2), "purpose": "charges", "amount": Decimal(1)}

    def pay(reference):
        with transaction.atomic():
            Payment.objects.create(reference=reference, broker=Broker.objects.get(code="B02"), **terms)
            if reference == "SLOW":
                has_its_id.set()
                may_commit.wait(60)
        connection.close()

    with ThreadPoolExecutor(2) as pool:
        slow = pool.submit(pay, "SLOW")
        has_its_id.wait(60)
        fast = pool.submit(pay, "FAST")
        wait([fast], timeout=0.5 if guarded else 60)
        try:
            meanwhile = payer.news("payment", "reference")
        finally:
            may_commit.set()
        slow.result(), fast.result()
    assert meanwhile + payer.news("payment", "reference") == seen


STORY = """
from tests import story
story.open_market()
story.worked_example()
story.close("2026-02-05")
"""
FOLLOW = """
import json, pathlib
from django.conf import settings
from tests import story
from tests.api.following import Follower

settings.ALLOWED_HOSTS = ["testserver"]
seller, kept = Follower("B01"), pathlib.Path({kept!r})
if kept.exists():
    seller.cursor, seller.books = json.loads(kept.read_text())
    story.close("2026-02-10")
    seller.catch_up(2)
    seller.assert_in_step()
    assert seller.changed["fail"] == 1 and not seller.repeats
else:
    assert seller.step(3)["more"]
    kept.write_text(json.dumps([seller.cursor, seller.books]))
"""


def test_a_cursor_survives_a_move_to_the_other_database(new_site, tmp_path):  # noqa: F811
    old, new = new_site("sqlite"), new_site("postgresql")
    for site in (old, new):
        site.variables["BONNEFIN_SECRET_KEY"] = "the same key, kept with the backup"
    follow = ["shell", "--command", FOLLOW.format(kept=str(tmp_path / "kept.json"))]
    old.run(["migrate"], ["shell", "--command", STORY], follow, ["backup", tmp_path / "books.zip"])
    new.run(["restore", tmp_path / "books.zip"], follow)
