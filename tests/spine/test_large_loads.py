"""A large file is stored a batch at a time while it is read. Here a batch is three trades."""

import threading
from collections import Counter
from datetime import date
from decimal import Decimal
from random import Random

import pytest
from django.db import DatabaseError

from documents.problems import BadInput
from market.bulk import copying
from matching import staging
from matching.fix.naming import named
from matching.models import Trade
from portal.loading import KINDS, load_rows
from tests.story import BOND, SHARE, close, load

pytestmark = pytest.mark.usefixtures("market")


@pytest.fixture(autouse=True)
def small_batches(monkeypatch):
    monkeypatch.setattr(staging, "BATCH_ROWS", 3)
    monkeypatch.setattr(staging, "FEW_ROWS", 3)
    yield
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("storing_ahead")]


def trades(*numbers, quantity=10, day="2026-02-03"):
    return [f"T{number},{day},{SHARE},B01,B02,{quantity},12.500" for number in numbers]


def stored():
    return [int(name[1:]) for name in Trade.objects.order_by("id").values_list("trade_id", flat=True)]


def faults(*lines):
    before = stored()
    with pytest.raises(BadInput) as refusal:
        load("trades", *lines)
    assert stored() == before
    return [(problem.line, problem.cause) for problem in refusal.value.problems]


def test_trades_are_stored_in_the_order_of_the_file_even_if_one_takes_a_query_to_price():
    tally = load("trades", *trades(9, 8, 7, 6), f"T5,2026-02-03,{BOND},B01,B02,1,100", *trades(4, 3))
    assert (tally.added, tally.held, stored()) == (7, 0, [9, 8, 7, 6, 5, 4, 3])


@pytest.mark.parametrize("seed", range(8))
def test_a_trade_is_stored_once_wherever_it_is_repeated(seed):
    random = Random(seed)
    held, given = random.sample(range(40), 2), random.choices(range(40), k=14)
    load("trades", *trades(*held))
    tally = load("trades", *trades(*given))
    expected = list(Counter(held + given))
    assert (stored(), tally.added, tally.held) == (expected, len(expected) - 2, 16 - len(expected))


def test_a_contradiction_names_the_line_of_a_batch_already_stored():
    assert faults(*trades(1, 2, 3, 4, 5, 6), *trades(2, quantity=11)) == [
        (7, "contradicts line 2, which has “10”")
    ]


def test_a_late_contradiction_of_a_held_trade_undoes_the_earlier_batches():
    load("trades", *trades(7))
    assert faults(*trades(1, 2, 3, 4, 5, 6), *trades(7, quantity=11)) == [
        (7, "contradicts the row already held, which has “10”")
    ]


def test_a_closed_day_is_refused_in_a_batch_already_stored():
    load("trades", *trades(9, day="2026-02-02"))
    close("2026-02-02")
    assert faults(*trades(1, day="2026-02-02"), *trades(2, 3, 4, 5, 6)) == [
        (1, "that day is closed: the books are closed through 2026-02-02")
    ]


def test_a_reader_that_breaks_leaves_nothing():
    def rows():
        for n in range(1, 8):
            yield n, f"T{n}", date(2026, 2, 3), None, SHARE, "B01", "B02", 10, Decimal("12.5"), None
        raise OSError("the disk has gone")

    with pytest.raises(OSError, match="the disk has gone"):
        load_rows(KINDS["trades"], rows(), "trades.csv")
    assert stored() == []


def test_an_error_of_the_database_reaches_the_caller(monkeypatch):
    monkeypatch.setattr(staging, "INSERT", staging.INSERT.replace("matching_trade", "no_such_table"))
    monkeypatch.setattr(staging, "copying", lambda _table, *rows: copying("no_such_table", *rows))
    with pytest.raises(DatabaseError, match="no_such_table"):
        load("trades", *trades(1, 2, 3, 4))
    assert stored() == []


def test_names_are_found_on_the_days_asked_for_alone():
    odd = 'é"\\{}'
    for day in ("2026-02-02", "2026-02-03", "2026-02-04", "2026-02-05"):
        load("trades", *trades(1, 10, odd, day=day))
    names, days = {"T1", "T" + odd, "NULL"}, {date(2026, 2, 2), date(2026, 2, 4)}
    found = named(Trade, "trade_id", names, days).values_list("trade_id", "trade_date")
    assert sorted(found) == sorted((name, day) for name in names - {"NULL"} for day in days)
