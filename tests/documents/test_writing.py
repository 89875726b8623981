import csv
import datetime as dt
import io
import tempfile
import zipfile
from decimal import Decimal

import openpyxl
import pypdf
import pytest
from django.utils import translation
from hypothesis import given, settings
from hypothesis import strategies as st
from python_calamine import CalamineWorkbook

from documents.writing import (
    Document,
    Facts,
    Field,
    Letter,
    Paragraph,
    Section,
    Signatures,
    Style,
    bidi,
    workbook,
    write_document,
    write_letter,
)

FIELDS = [
    Field("name", "Name"),
    Field("day", "Day", Style.DATE),
    Field("time", "Time", Style.TIME),
    Field("quantity", "Quantity", Style.INTEGER),
    Field("amount", "Amount", Style.DECIMAL, 3),
]
ROW = ("=1+1", dt.date(2026, 2, 4), dt.time(9, 30, 5), 1000, Decimal("-9.9"))


def written(format, *sections, facts=()):
    output = io.BytesIO()
    write_document(Document("Statement", facts, sections), format, output)
    output.seek(0)
    return output


def trades(rows, title="Trades"):
    return Section("trades", title, FIELDS, iter(rows))


def names(*texts):
    return Section("names", "Names", FIELDS[:1], [(text,) for text in texts])


def pages(output):
    return [page.extract_text() for page in pypdf.PdfReader(output).pages]


def test_a_workbook_holds_real_numbers_and_dates_and_no_formula():
    book = openpyxl.load_workbook(
        written("xlsx", trades([ROW, (None,) * 4 + (1,)]), facts=[("Broker", "@B01")])
    )
    sheet = book["Trades"]
    assert list(sheet.values) == [
        ("Name", "Day", "Time", "Quantity", "Amount"),
        ("=1+1", dt.datetime(2026, 2, 4), dt.time(9, 30, 5), 1000, -9.9),
        (None, None, None, None, 1),
    ]
    assert (sheet["A2"].data_type, sheet["A2"].quotePrefix) == ("s", True)
    assert sheet["E2"].number_format == "#,##0.000"
    assert (sheet.freeze_panes, sheet.auto_filter.ref) == ("A2", "A1:E3")
    assert list(book["About"].values)[1] == ("Broker", "@B01")
    assert not sheet.sheet_view.rightToLeft


def test_amounts_reach_the_workbook_digit_for_digit():
    rows = [(None,) * 4 + (Decimal(text),) for text in ("9.999", "1234567890123456.789")]
    xml = zipfile.ZipFile(written("xlsx", trades(rows))).read("xl/worksheets/sheet1.xml").decode()
    assert "<v>9.999</v>" in xml
    assert "<t>1234567890123456.789</t>" in xml


def test_arabic_sheets_run_right_to_left():
    with translation.override("ar"):
        assert openpyxl.load_workbook(written("xlsx", trades([ROW]))).active.sheet_view.rightToLeft


@pytest.mark.parametrize(("count", "per_sheet"), [(0, [0]), (3, [3]), (4, [3, 1]), (7, [3, 3, 1])])
def test_rows_carry_on_to_another_sheet(monkeypatch, count, per_sheet):
    monkeypatch.setattr(workbook, "ROWS_PER_SHEET", 4)
    rows = [(str(n), *ROW[1:]) for n in range(count)]
    book = openpyxl.load_workbook(written("xlsx", trades(rows, "Trades: [all] of a long month / year")))
    assert [sheet.max_row - 1 for sheet in book] == per_sheet
    assert {sheet["A1"].value for sheet in book} == {"Name"}
    assert [row[0] for sheet in book for row in list(sheet.values)[1:]] == [row[0] for row in rows]
    assert all(len(name) <= 31 for name in book.sheetnames)


def test_control_characters_survive_a_workbook():
    texts = ["bell\x07", "a\r\nb", "_x0041_", "#N/A"]
    sheet = CalamineWorkbook.from_filelike(written("xlsx", names(*texts))).get_sheet_by_index(0)
    assert [row[0] for row in sheet.to_python()[1:]] == texts


def test_a_failed_workbook_leaves_no_temporary_file(monkeypatch, tmp_path):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with pytest.raises(TypeError):
        written("xlsx", names("a"), trades([ROW] * 300 + [(*ROW[:4], 0.1)]))
    assert list(tmp_path.iterdir()) == []


def test_csv_is_one_table_in_every_language():
    total = Section("totals", "Totals", [FIELDS[4], Field("isin", "ISIN")], [(Decimal("0.0005"), 'a,"b"')])
    with translation.override("fr"):
        assert written("csv", trades([ROW]), total).read().decode() == (
            "\ufeffsection,name,day,time,quantity,amount,isin\r\n"
            "trades,'=1+1,2026-02-04,09:30:05,1000,-9.900,\r\n"
            'totals,,,,,0.0005,"a,""b"""\r\n'
        )


@given(st.text())
def test_no_text_reaches_csv_as_a_formula_or_breaks_its_shape(text):
    header, (cell,) = csv.reader(io.TextIOWrapper(written("csv", names(text)), "utf-8-sig", newline=""))
    assert header == ["name"]
    assert not cell.lstrip().startswith(("=", "+", "-", "@"))
    assert cell.endswith(text.replace("\0", "\ufffd"))


@settings(max_examples=5)
@given(st.lists(st.text(st.characters() | st.sampled_from("سهم (1-2)\u2066\u2069")), min_size=20))
def test_any_text_can_be_drawn(texts):
    with translation.override("ar"):
        assert "END" in pages(written("pdf", names(*texts, "END")))[-1]


def test_a_pdf_repeats_its_header_and_numbers_its_pages():
    texts = pages(written("pdf", trades((f"T{n}x", *ROW[1:]) for n in range(100))))
    assert len(texts) > 1
    for number, text in enumerate(texts, 1):
        assert "Quantity" in text
        assert f"Page {number} of {len(texts)}" in text
    assert all(f"T{n}x" in "".join(texts) for n in range(100))


def test_a_cell_longer_than_a_page_loses_nothing():
    words = [f"w{n}" for n in range(3000)]
    assert set(words) <= set(" ".join(pages(written("pdf", names(" ".join(words))))).split())


@pytest.mark.parametrize("format", ["xlsx", "csv", "pdf"])
def test_the_same_content_gives_the_same_bytes(format):
    first = written(format, trades([ROW])).read()
    assert written(format, trades([ROW])).read() == first
    if format == "xlsx":
        archive = zipfile.ZipFile(io.BytesIO(first))
        assert {entry.date_time[0] for entry in archive.infolist()} == {1980}
        assert openpyxl.load_workbook(io.BytesIO(first)).properties.modified.year == 1980
    if format == "pdf":
        assert pypdf.PdfReader(io.BytesIO(first)).metadata.creation_date.year == 1980


@pytest.mark.parametrize(
    "latin", ["2026-02-04", "TN0001100254", "-1\u00a0234,500", "7,49%", "500 × (15,450 − 12,500)", "OM 3.3.2"]
)
def test_figures_keep_their_order_inside_arabic(latin):
    runs = bidi.runs(bidi.levelled(f"قبل {latin} بعد", right_to_left=True))
    assert runs == [(" بعد", True), (latin, False), ("قبل ", True)]


def test_a_letter_holds_all_its_parts():
    body = [Paragraph("Deliver today."), Facts([("Owed", Decimal("2250.000"))]), Signatures(["The seller"])]
    letter = Letter(
        letterhead=["The exchange"],
        reference="N-7",
        dated=dt.date(2026, 2, 4),
        recipient=["Médina Bourse"],
        title="Formal notice",
        body=body,
    )
    write_letter(letter, output := io.BytesIO())
    (text,) = pages(output)
    for part in (
        "The exchange",
        "N-7",
        "4 February 2026",
        "Médina",
        "Deliver today.",
        "2,250.000",
        "The seller",
    ):
        assert part in text
