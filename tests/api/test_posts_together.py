"""Trades that are posted at the same moment share a commit, and each comes out as if it had come alone."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from random import Random
from threading import Event
from unittest.mock import patch

import pytest
from django.db import connection, transaction

from documents.problems import BadInput, Problems
from documents.reading import read_records
from market.books import books_locked_to_close
from market.models import AccessClosure, AuditEntry, Broker, Doubt
from market.together import Together
from matching import one_trade
from matching.models import StatedPhase, Trade, Valuation
from portal.loading import KINDS
from tests.api.test_one_trade import UNSTEADY, alone, any_trade, as_a_set, trade
from tests.production.site import WAITING, until
from tests.story import BOND, day


def together(*records):
    """Those that were stored. The others would go on to take the way of a file."""
    rows = read_records(enumerate(records), KINDS["trades"].columns, Problems("API"))
    posts = [one_trade._Post(row, None, "API") for row in rows]
    return [records[post.row[0]] for post in one_trade._store_the_ordinary(lambda: posts)]


def books():
    return [
        {name: value for name, value in row.items() if name not in UNSTEADY}
        for model in (Trade, Valuation, StatedPhase, Doubt, AuditEntry)
        for row in model.objects.order_by("id").values()
    ]


@pytest.mark.parametrize("seed", range(3))
def test_those_stored_together_are_stored_as_files_would_be_and_the_others_leave_no_trace(market, seed):
    random, sent, sizes = Random(seed), [], []
    barred = Broker.objects.get(code="B05")
    AccessClosure.objects.create(broker=barred, closed_on=day("2026-02-02"), bars_floor=False, case_number=1)
    for _group in range(5):
        for _post in range(5):
            sent.append(any_trade(random, sent))
        sent += [trade(f"N{len(sent)}-{n}", isin=BOND, price="100") for n in range(3)]
        sent[-8:] = random.sample(sent[-8:], 8)
        with transaction.atomic():
            stored, found = together(*sent[-8:]), books()
            transaction.set_rollback(True)
        for record in stored:
            tally = as_a_set(record)
            assert (tally.added, tally.doubts, tally.remarks) == (1, [], [])
        assert found == books()
        sizes.append(len(stored))
        for record in sent[-8:]:
            try:
                as_a_set(record)
            except BadInput:
                continue
    assert max(sizes) > 1 and min(sizes) < 8


def test_one_bad_or_repeated_post_keeps_no_other_out(market):
    good = [trade("1"), trade("2", isin=BOND, price="100")]
    bad = [trade("3", buyer="B99"), trade("1"), trade("001"), trade("4", trade_date="2026-02-03")]
    assert together(*good, *bad) == good
    assert list(Trade.objects.order_by("id").values_list("trade_id", flat=True)) == ["1", "2"]


def test_the_first_trade_of_a_day_is_judged_by_the_day_before(market):
    as_a_set(trade("1"))
    assert together(trade("2", trade_date="2026-02-03", price="125")) == []
    assert len(together(trade("2", trade_date="2026-02-03", price="12.6"))) == 1


def queued(work, errands):
    """Each errand in a thread of its own. All but the first come while that one is being worked."""
    begun, go_on, groups = Event(), Event(), []

    def held_at_first(take):
        groups.append(taken := take())
        begun.set()
        assert go_on.wait(60)
        return work(taken)

    line = Together(held_at_first)
    with ThreadPoolExecutor(len(errands)) as threads:
        answers = [threads.submit(line.do, errands[0])]
        assert begun.wait(60)
        answers += [threads.submit(line.do, errand) for errand in errands[1:]]
        until(lambda: len(line._waiting) == len(errands) - 1, "the others to queue")
        assert not any(answer.done() for answer in answers)
        go_on.set()
    return [sorted(group) for group in groups], answers


def test_those_that_wait_are_worked_at_one_go_and_each_learns_its_own_outcome():
    groups, answers = queued(lambda taken: [each for each in taken if each != "c"], "abcd")
    assert groups == [["a"], ["b", "c", "d"]]
    assert [answer.result() for answer in answers] == [True, True, False, True]


def test_when_the_work_fails_nobody_is_told_that_it_was_done():
    def work(taken):
        if len(taken) > 1:
            raise OSError("the commit failed")
        return taken

    _groups, (first, *others) = queued(work, "abcd")
    assert first.result() is True
    outcomes = [str(answer.exception() or answer.result()) for answer in others]
    assert sorted(outcomes) == ["False", "False", "the commit failed"]


def test_the_outcome_of_an_errand_whose_thread_gave_up_reaches_no_other():
    worked = []

    def only_at_first(take):
        worked.append(len(taken := take()))
        return taken if len(worked) == 1 else []

    def give_up(_condition):
        raise TimeoutError

    line = Together(only_at_first)
    with patch.object(line._changed, "wait_for", give_up), suppress(TimeoutError):
        line.do(one_trade._Post((), None, "abandoned"))
    line.do("next")
    # Python gives the address of an object that is gone to one of the next.
    assert not any(map(line.do, [one_trade._Post((), None, "API") for _ in range(1000)]))


@pytest.mark.skipif(connection.vendor != "postgresql", reason="SQLite has one writer at a time")
@pytest.mark.django_db(transaction=True)
def test_a_post_within_a_transaction_holds_no_lock_while_it_waits_for_a_close(market):
    alone(trade("1"))

    def post():
        try:
            with transaction.atomic():
                return alone(trade("2", price="125"))
        finally:
            connection.close()

    def is_waiting():
        with connection.cursor() as cursor:
            cursor.execute("SELECT pg_stat_clear_snapshot()")
            cursor.execute(f"SELECT COUNT(*) FROM {WAITING}")
            return cursor.fetchone()[0]

    with ThreadPoolExecutor(1) as thread, books_locked_to_close():
        answer = thread.submit(post)
        until(is_waiting, "the post to wait")
    assert (answer.result().added, len(answer.result().doubts)) == (1, 1)
