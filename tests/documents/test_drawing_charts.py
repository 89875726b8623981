"""Charts in PDFs and workbooks."""

import io
from decimal import Decimal

import openpyxl
import pypdf
import pytest
from django.utils import translation
from hypothesis import given, settings
from hypothesis import strategies as st

from documents.charts import Chart, Reference, Series
from documents.writing import Document, Field, Section, write_document

BARS = Chart("Fails", ["Mon", "Tue", "Wed"], [Series("Value", [10, None, 40])], "bars")
BLUE = [round(part / 255, 2) for part in (0x1D, 0x5C, 0x96)]


def written(format, *charts):
    write_document(Document("Report", [], [], charts), format, output := io.BytesIO())
    return output


def bars_in(output):
    """The left edge and the height of each rectangle in the first series' colour."""
    page, colour, found = pypdf.PdfReader(output).pages[0], None, []
    assert not page.images
    for operands, operator in page.get_contents().operations:
        if operator == b"rg":
            colour = [round(float(part), 2) for part in operands]
        elif operator == b"re" and colour == BLUE:
            found.append((float(operands[0]), abs(float(operands[3]))))
    return found[1:]  # The first is the legend's.


@pytest.mark.parametrize(("language", "leftwards"), [("fr", False), ("ar", True)])
def test_bars_are_in_proportion_and_run_the_way_of_reading(language, leftwards):
    with translation.override(language):
        (monday, low), (wednesday, high) = bars_in(written("pdf", BARS))
    assert high == pytest.approx(4 * low, abs=0.05)
    assert (wednesday < monday) == leftwards


def test_a_date_under_a_chart_is_never_broken():
    days = [f"{day:02}/12/2026" for day in range(1, 13)]
    chart = Chart("Fails", days, [Series("Value", [10**9] * 12)], "bars")
    text = pypdf.PdfReader(written("pdf", chart)).pages[0].extract_text()
    assert text.count("/12/2026") == text.count("/12/") > 3


def test_a_heading_stays_with_a_table_whose_header_is_tall():
    tall = Section("tall", "Ranking", [Field("a", "Top\n" * 9)], [["x"]])
    for count in range(28, 42, 2):
        before = Section("before", "Days", [Field("a", "Day")], [["x"]] * count)
        write_document(Document("Report", [], [before, tall]), "pdf", output := io.BytesIO())
        pages = [page.extract_text() for page in pypdf.PdfReader(output).pages]
        assert ["Ranking" in page for page in pages] == ["Top" in page for page in pages]


def test_a_chart_with_no_figure_says_so_in_a_pdf_and_is_left_out_of_a_workbook():
    empty = Chart("Fails", ["Mon"], [Series("Value", [None])])
    assert "Nothing to show." in pypdf.PdfReader(written("pdf", empty)).pages[0].extract_text()
    assert len(openpyxl.load_workbook(written("xlsx", empty, BARS)).worksheets[0]._charts) == 1


@st.composite
def charts(draw):
    labels = draw(st.lists(st.sampled_from(["=1+1", "B01", "فيفري", "l'an"]), min_size=1, max_size=4))
    figure = st.integers(-(10**9), 10**9).map(lambda units: Decimal(units).scaleb(-3))
    rest = st.lists(st.none() | figure, min_size=len(labels) - 1, max_size=len(labels) - 1)
    series = [Series(f"@{n}", [draw(figure), *draw(rest)]) for n in range(draw(st.integers(1, 3)))]
    reference = draw(st.none() | st.just(Reference("Target", 99)))
    return Chart("Title", labels, series, draw(st.sampled_from(["bars", "lines"])), reference=reference)


@settings(max_examples=12)
@given(st.lists(charts(), min_size=1, max_size=3))
def test_each_series_of_a_workbook_points_at_its_own_cells(given_charts):
    book = openpyxl.load_workbook(written("xlsx", *given_charts))

    def read(reference):
        sheet, _mark, address = reference.f.rpartition("!")
        found = book[sheet.strip("'")][address]
        cells = [cell for (cell,) in found] if ":" in address else [found]
        assert all(cell.data_type != "f" for cell in cells)
        return [Decimal(repr(c.value)) if isinstance(c.value, float) else c.value for c in cells]

    for chart, drawn in zip(given_charts, book.worksheets[0]._charts, strict=True):
        series = [each for part in drawn._charts for each in part.series]
        level = [(["Target"], [99] * len(chart.labels))] if chart.reference else []
        expected = [([each.name], each.values) for each in chart.series] + level
        assert [(read(each.tx.strRef), read(each.val.numRef)) for each in series] == expected
        assert all(read(each.cat.strRef) == chart.labels for each in series)
