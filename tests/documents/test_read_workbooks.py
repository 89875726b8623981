"""XLSX, XLS and ODS, with real date and number cells."""

import io
import re
import zipfile
from datetime import datetime, time
from decimal import Decimal

import pytest

from documents.reading import limits
from tests.documents.reading_samples import (
    BROKERS,
    DAY,
    ERROR,
    HEADER,
    PAYMENTS,
    RATES,
    VALUES,
    Formatted,
    ods,
    reader_in,
    xls,
    xlsx,
)

WRITERS = pytest.mark.parametrize("write", [xlsx, xls, ods])
ONE_BROKER = [["code", "name"], ["B01", "Alpha"]]
SHEET = "xl/worksheets/sheet1.xml"


@pytest.fixture
def read(tmp_path):
    return reader_in(tmp_path)


def edited(content, part, change):
    result = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(result, "w") as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name == part else old.read(name))
    return result.getvalue()


@WRITERS
def test_real_cells_below_a_title_and_away_from_the_corner(read, write):
    rows = [
        [],
        ["Séance du 4 février"],
        HEADER.strip().split(","),
        ["T1", DAY, time(9, 30), "tn0001100254", Formatted(7, "000"), 100.0, 12.499999999999998, "Central"],
        [],
        ["T2", datetime(2026, 2, 5, 10), None, "TN0001800457", "B02", "25", "100,7", "Hors cote"],
        ["Total", None, None, None, None, 125],
    ]
    result = read(write(Notes=[["Read me"]], Empty=[], Trades=[[None, *row] for row in rows]))
    assert (result.good, result.lines) == (VALUES, [4, 6])


@WRITERS
def test_rates(read, write):
    rates = [
        Formatted(0.0749, "0.00%"),
        Formatted(0.0749, "0.000%"),
        7.49,
        Formatted(7.49, '0.00"%"'),
        "7,49 %",
    ]
    content = write(Rates=[["published", "Taux (%)"], *([20260204, rate] for rate in rates)])
    assert read(content, RATES).good == [(DAY, Decimal("7.49"))] * 5


@WRITERS
def test_numbers_as_codes(read, write):
    result = read(
        write(Brokers=[["code", "name"], [7, "A"], [725001.0, 1.5], ["007", "C"], [1e17, "D"]]), BROKERS
    )
    assert result.values == [("7", "A"), ("725001", "1.5"), ("007", "C")]
    assert "shortened" in result.problem.cause


@WRITERS
def test_cells_that_must_not_pass(read, write):
    rows = [[DAY, 1, ERROR], [DAY, 12.5004], [DAY, Formatted(1.007, "0.00%")], [46057, 1], [DAY, DAY]]
    result = read(write(Payments=[["date", "amount", "quantity"], *rows]), PAYMENTS)
    assert [(p.line, p.column, p.value) for p in result.problems] == [
        (2, "quantity", "#N/A"),
        (3, "amount", "12.5004"),
        (4, "amount", "100.7%"),
        (5, "date", "46057"),
        (6, "amount", "2026-02-04"),
    ]


def test_merged_cells_and_formulas_without_a_result_are_not_empty(read):
    rows = [["date", "amount", "quantity"], [DAY, 1, 5], [DAY, 2], [DAY, 3, "=1+1"]]
    merged, formula = read(xlsx(Payments=rows, merge="C2:C3"), PAYMENTS).problems
    assert (merged.line, formula.line) == (3, 4)
    assert "merged" in merged.cause
    assert "formula" in formula.cause


def test_a_formula_gives_its_result_and_a_1904_workbook_its_dates(read):
    content = xlsx(Payments=[["date", "amount"], [Formatted(44595, "dd/mm/yyyy"), "=1+1"]])
    content = edited(content, SHEET, lambda xml: re.sub(rb"<v ?/>|<v></v>", b"<v>2</v>", xml))
    content = edited(
        content, "xl/workbook.xml", lambda xml: xml.replace(b"<workbookPr/", b'<workbookPr date1904="1"/')
    )
    assert read(content, PAYMENTS).good == [(DAY, 2, None, None)]


def test_choosing_a_sheet(read):
    content = xlsx(Janvier=ONE_BROKER, Février=[["code", "name"], ["B02", "Beta"]])
    assert "--sheet: Janvier, Février" in read(content, BROKERS).problem.cause
    assert "Janvier, Février" in read(content, BROKERS, sheet="Mars").problem.cause
    assert read(content, BROKERS, sheet="fevrier").good == [("B02", "Beta")]


def test_hidden_sheets_and_empty_templates_are_passed_over(read):
    content = xlsx(Template=ONE_BROKER[:1], Old=ONE_BROKER, New=ONE_BROKER, hidden=["Old"])
    assert read(content, BROKERS).good == [("B01", "Alpha")]
    content = xlsx(Template=[["date", "amount"]], Filled=[["date", "amuont", "costs"], [DAY, 1, 1]])
    assert read(content, PAYMENTS).problem.column == "amount"


@WRITERS
def test_a_workbook_cut_off(read, write):
    content = write(Brokers=ONE_BROKER)
    assert "damaged" in read(content[: len(content) // 3], BROKERS).problem.cause


def test_a_tiny_file_with_a_vast_sheet(read):
    far = b'<row r="1048576"><c r="XFD1048576"><v>1</v></c></row></sheetData>'
    content = edited(xlsx(Brokers=ONE_BROKER), SHEET, lambda xml: xml.replace(b"</sheetData>", far))
    assert "save the table alone" in read(content, BROKERS).problem.cause


def test_the_unpacked_size_is_refused_before_unpacking(read):
    content = bytearray(xlsx(Brokers=ONE_BROKER))
    size = content.rindex(b"PK\x01\x02") + 24
    content[size : size + 4] = (limits.UNPACKED_BYTES + 1).to_bytes(4, "little")
    assert "unpacks to more than" in read(bytes(content), BROKERS).problem.cause


def test_entities_are_never_resolved(read, tmp_path):
    (tmp_path / "private.txt").write_text("private")
    doctype = f'<!DOCTYPE x [<!ENTITY e SYSTEM "{(tmp_path / "private.txt").as_uri()}">]><worksheet'.encode()
    content = edited(xlsx(Brokers=ONE_BROKER), SHEET, lambda xml: xml.replace(b"<worksheet", doctype))
    assert "entities" in read(content, BROKERS).problem.cause


def test_an_archive_that_is_no_workbook(read):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("brokers.csv", "code,name\n")
    assert "not a CSV" in read(content.getvalue(), BROKERS).problem.cause
