"""Rows from programs."""

from datetime import UTC, datetime, time
from decimal import Decimal

import pytest

from documents.problems import Problems
from documents.reading import read_records
from tests.documents.reading_samples import DAY, FIRST, HEADER, TRADES, VALUES

RECORD = dict(zip(HEADER.strip().split(","), FIRST.strip().split(","), strict=True))


def read(*records):
    problems = Problems("request")
    return list(read_records(enumerate(records, 1), TRADES, problems)), problems.kept


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"trade_date": DAY, "time": time(9, 30), "quantity": 100, "price": Decimal("1.25E+1")},
        {
            "trade_date": datetime(2026, 2, 3, 23, 30, tzinfo=UTC),
            "time": datetime(2026, 2, 4, 8, 30, tzinfo=UTC),
        },
        {"isin": " tn0001100254", "quantity": "100.000", "time": "09:30", "unknown": [1.5]},
    ],
)
def test_good_records(changes):
    assert read(RECORD | changes) == ([(1, *VALUES[0])], [])


@pytest.mark.parametrize(
    ("name", "values"),
    [
        (
            "price",
            [12.5, "12,500", "1e3", "NaN", Decimal("sNaN"), Decimal("1E+999999"), Decimal("1E-999999")],
        ),
        ("price", ["12.499999999999998", "1." + "1" * 5000, None, "", DAY]),
        ("quantity", [True, 100.0, [100], {"n": 100}, 10**15, 10**5000, "9" * 5000]),
        ("trade_date", ["04/02/2026", "20260204", 20260204, "2026-02-30"]),
        ("time", ["9h30", "25:00", "09:30:00Z", time(9, tzinfo=UTC)]),
        ("trade_id", ["a\0b", "\ud800", False, b"T1", 10**15]),
    ],
)
def test_bad_values(name, values):
    rows, problems = read(RECORD, *(RECORD | {name: value} for value in values))
    assert rows == [(1, *VALUES[0])]
    assert [(p.line, p.column) for p in problems] == [(line, name) for line in range(2, len(values) + 2)]


def test_a_record_that_is_not_a_mapping():
    rows, (problem,) = read(["T1"])
    assert (rows, problem.line) == ([], 1)
