"""A layout says what one sender's headings and words mean, and the preview shows what is left to say."""

from datetime import date
from decimal import Decimal

import pytest

from documents.columns import Column, Kind, ReadOptions
from documents.layout import Layout
from documents.problems import Problems
from documents.reading import read_rows
from documents.reading.preview import preview

COLUMNS = (
    Column("date", Kind.DATE),
    Column("status", Kind.CHOICE, choices={"failed": ("défaut",), "settled": ("dénoué",)}),
    Column("price", Kind.DECIMAL, required=False, places=3),
)
DAY = date(2026, 2, 4)


@pytest.fixture
def file(tmp_path):
    def write(text):
        (path := tmp_path / "file.csv").write_text(text)
        return path

    return write


def read(path, **layout):
    problems = Problems("file")
    rows = list(read_rows(path, COLUMNS, problems, ReadOptions(layout=Layout(**layout))))
    problems.raise_if_any()
    return rows


def test_a_layout_wins_over_the_usual_headings_and_words(file):
    path = file("date;DT_DEN;CD;price\n01/01/2020;04/02/2026;settled;9\n01/01/2020;04/02/2026;Dénoué;9\n")
    headings = {"dt den": "date", "CD": "status", "price": ""}
    rows = read(path, headings=headings, words={"status": {"SETTLED": "failed"}})
    assert rows == [(2, DAY, "failed", None), (3, DAY, "settled", None)]


def test_a_file_with_no_header_is_read_from_its_first_line(file):
    path = file("12,5;04/02/2026;x;défaut\n13,5;04/02/2026;y;dénoué\n")
    rows = read(path, headings={"1": "price", "2": "date", "4": "status"}, headless=True)
    assert rows == [(1, DAY, "failed", Decimal("12.5")), (2, DAY, "settled", Decimal("13.5"))]


def test_an_empty_file_has_no_rows_where_no_header_is_expected(file):
    assert read(file(""), headings={"2": "date", "4": "status"}, headless=True) == []


def test_a_column_with_no_heading_goes_by_its_number(file):
    path = file("date;status;\n04/02/2026;défaut;12,5\n")
    assert read(path, headings={"3": "price"}) == [(2, DAY, "failed", Decimal("12.5"))]


def test_a_file_with_no_known_heading_is_still_shown(file):
    found = preview(file("Etat du jour\nDT;CD;PX\n04/02/2026;KO;12,5\n"), COLUMNS)
    assert [(h.text, h.column) for h in found.headings] == [("DT", ""), ("CD", ""), ("PX", "")]
    assert found.missing == ["date", "status"]
    assert [(row.line, [cell.raw for cell in row.cells]) for row in found.rows] == [
        (3, ["04/02/2026", "KO", "12,5"])
    ]


def test_the_preview_has_values_faults_and_the_unknown_words_of_the_whole_file(file):
    found = preview(file("status;price\nKO;12,5\ndéfaut;1\nOK;2\n"), COLUMNS, rows=1)
    ((status, price),) = [row.cells for row in found.rows]
    assert "failed, settled" in status.fault and price.value == Decimal("12.5")
    assert found.unknown_words == {"status": ["KO", "OK"]}


def test_the_preview_of_a_file_that_is_no_table_says_why(file):
    assert "not a CSV" in preview(file("%PDF-1.7"), COLUMNS).faults[0].cause
