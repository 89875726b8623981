"""`bonnefin report regulator`, and what its documents hold."""

from dataclasses import replace

import openpyxl
import pypdf
import pytest
from django.core.management import CommandError

from bonnefin.regulator.contents import charts
from bonnefin.regulator.figures import stored_figures
from bonnefin.regulator.storing import revise
from tests.regulator.story import february_stored, late_fail
from tests.story import day, run

MONTH = ("--from", "2026-02-01", "--to", "2026-02-28")


@pytest.fixture
def report(market):
    return february_stored()


def write(path, *period, language="en"):
    return run("report", "regulator", *period, "--output", path, "--language", language)


def text_of(path):
    return " ".join(" ".join(page.extract_text() for page in pypdf.PdfReader(path).pages).split())


def test_a_stored_month_keeps_its_figures_until_it_is_revised(report, tmp_path):
    path = tmp_path / "report.pdf"
    late_fail()
    said = write(path, *MONTH)
    assert "stored report 2026-02-R1" in said and "now give differently" in said
    text = text_of(path)
    assert "Trades due: 3, worth 50,000.000 TND. Failed: 1, worth 12,500.000 TND." in text
    assert "Conseil du Marché Financier" in text and "Reverse stress test" in text
    assert "Not a stored report" not in text

    revise(report, "T2 was reported late.", None)
    assert write(path, *MONTH) == "Drawn from the stored report 2026-02-R2.\n"
    text = text_of(path)
    assert "Revision 2, which replaces 2026-02-R1. Reason: T2 was reported late." in text
    assert "Failed: 2, worth 25,000.000 TND." in text and "Value failed 12,500.000 25,000.000" in text


def test_any_other_period_is_worked_out_and_says_so(report, tmp_path):
    path = tmp_path / "report.xlsx"
    assert "worked out now, up to 2026-02-27" in write(path, "--from", "2026-02-20", "--to", "9999-12-31")
    book = openpyxl.load_workbook(path)
    assert any("Not a stored report" in str(row[1]) for row in book["Overview"].values)
    summary = dict(zip(*book["Settlement efficiency"].values, strict=True))
    assert (summary["Value due"], summary["Value failed"]) == (37_500, 0)


def test_the_workbooks_chart_of_outcomes_reads_the_worked_examples_parts(report, tmp_path):
    write(path := tmp_path / "report.xlsx", *MONTH, language="ar")
    book = openpyxl.load_workbook(path)
    sheet, _mark, cells = book.worksheets[0]._charts[1].series[0].val.numRef.f.rpartition("!")
    # 200, 500 and 300 shares at 12.500
    assert sorted(cell.value for (cell,) in book[sheet.strip("'")][cells]) == [2500, 3750, 6250]
    assert all(each.sheet_view.rightToLeft for each in book)


def test_a_long_period_is_charted_by_month(report):
    month = stored_figures(report)
    year = replace(month, first_close=day("2025-03-03"))
    assert [next(iter(charts(each).values())).labels for each in (month, year)] == [
        ["2026-02-04", "2026-02-25", "2026-02-26"],
        ["February 2026"],
    ]


@pytest.mark.parametrize(
    ("arguments", "name", "cause"),
    [
        (MONTH, "report.csv", "must end in .pdf or .xlsx"),
        (MONTH[:2], "report.pdf", "needs --from, --to and --output"),
        (("--from", "2026-03-01", "--to", "2026-03-31"), "report.pdf", "closed no day of March 2026"),
        (("--from", "2026-02-28", "--to", "2026-02-01"), "report.pdf", "ends before it"),
    ],
)
def test_a_refusal_writes_no_file(report, tmp_path, arguments, name, cause):
    with pytest.raises(CommandError, match=cause):
        write(tmp_path / name, *arguments)
    assert not any(tmp_path.iterdir())
