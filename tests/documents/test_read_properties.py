"""Seeded properties of the reader."""

import csv
import io
import random
from datetime import date
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.documents.reading_samples import CLEAN, DAY, HEADER, PAYMENTS, ods, reader_in, xls, xlsx

AMOUNTS = st.one_of(
    st.integers(1, 999).map(lambda n: n * 1000), st.integers(1, 10**6), st.integers(1, 10**12)
)
ROWS = st.lists(
    st.tuples(
        st.dates(date(2000, 1, 1), date(2060, 1, 1)),
        AMOUNTS.map(lambda millimes: Decimal(millimes).scaleb(-3)),
        st.integers(1, 20_000),
    ),
    min_size=1,
    max_size=4,
)
PIECES = st.sampled_from([*'019,;.:/-"% \n\r\0\tTé٢٫²', "Total", "2026-02-04", "12.500", HEADER, "-- --\n"])


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    return reader_in(tmp_path_factory.mktemp("properties"))


def assert_rows_or_clear_errors(result):
    assert all(problem.cause and "%(" not in problem.cause for problem in result.problems)
    assert not {problem.line for problem in result.problems} & set(result.lines)
    assert all(type(row[1]) is date and row[5] > 0 and row[6] > 0 for row in result.values)


@given(st.sampled_from([b"", b"\xff\xfe", b"\xef\xbb\xbf", CLEAN.encode()]), st.binary())
def test_any_bytes_give_rows_or_a_clear_error(read, start, rest):
    result = read(start + rest)
    assert_rows_or_clear_errors(result)
    assert result.values or result.problems


@settings(max_examples=300)
@given(st.lists(st.tuples(st.integers(0, len(CLEAN)), st.integers(0, 5), PIECES), max_size=5))
def test_any_edit_gives_rows_or_a_clear_error(read, edits):
    content = CLEAN
    for at, removed, piece in edits:
        content = content[:at] + piece + content[at + removed :]
    assert_rows_or_clear_errors(read(content))


@pytest.mark.parametrize("write", [xlsx, xls, ods])
def test_a_damaged_workbook_gives_rows_or_a_clear_error(read, write):
    chance = random.Random(6)
    content = write(Trades=[HEADER.strip().split(","), ["T1", DAY, None, "TN0001100254", "B01", 100, 12.5]])
    for _attempt in range(4):
        damaged = bytearray(content)
        for _byte in range(4):
            damaged[chance.randrange(8, len(damaged))] = chance.randrange(256)
        result = read(bytes(damaged))
        assert_rows_or_clear_errors(result)
        assert result.values or result.problems


def written(rows, delimiter, mark=".", group="", date_format="%Y-%m-%d"):
    file = io.StringIO()
    writer = csv.writer(file, delimiter=delimiter)
    writer.writerow(["date", "amount", "quantity"])
    for day, *numbers in rows:
        marks = str.maketrans({".": mark, ",": group})
        writer.writerow([day.strftime(date_format), *(f"{number:,}".translate(marks) for number in numbers)])
    return file.getvalue()


@given(ROWS, st.sampled_from(",;\t"))
def test_a_clean_file_always_loads_whatever_its_delimiter(read, rows, delimiter):
    assert [row[:3] for row in read(written(rows, delimiter), PAYMENTS).good] == rows


@settings(max_examples=300)
@given(
    ROWS,
    st.sampled_from(",;\t"),
    st.sampled_from([(".", ","), (".", " "), (",", ""), (",", "."), (",", "\u202f")]),
    st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%d-%m-%y", "%Y%m%d"]),
)
def test_a_file_is_read_rightly_or_refused_with_the_option(read, rows, delimiter, marks, date_format):
    content = written(rows, delimiter, *marks, date_format)
    result = read(content, PAYMENTS)
    if result.problems:
        assert all("--d" in problem.cause for problem in result.problems)
        result = read(content, PAYMENTS, decimal="point" if marks[0] == "." else "comma", dates="day-first")
    assert [row[:3] for row in result.good] == rows
