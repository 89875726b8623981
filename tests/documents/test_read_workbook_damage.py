"""What a workbook hides, what it never calculated, and one that only seems damaged."""

import io
import re
import struct

import openpyxl
import pytest
import xlrd
import xlwt

from documents.columns import Column, Kind, ReadOptions
from documents.problems import Problems
from documents.reading import read_rows
from tests.documents.reading_samples import BROKERS, DAY, PAYMENTS, Formatted, ods, reader_in, xls, xlsx
from tests.documents.test_read_workbooks import ONE_BROKER, SHEET, WRITERS, edited

THREE_BROKERS = [*ONE_BROKER, ["B02", "Beta"], ["B03", "Gamma"]]


@pytest.fixture
def read(tmp_path):
    return reader_in(tmp_path)


def saved(book):
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def hiding_xlsx():
    book = openpyxl.load_workbook(
        io.BytesIO(xlsx(A=THREE_BROKERS, Notes=[["x"]], Empty=[], B=[[1]], C=[["y"]]))
    )
    book["B"].sheet_state, book["C"].sheet_state = "hidden", "veryHidden"
    book["Empty"]["A1"].number_format = "0.00"
    book["A"].row_dimensions[3].hidden = book["A"].column_dimensions["B"].hidden = True
    return saved(book)


def hiding_xls():
    book = xlwt.Workbook()
    sheets = {name: book.add_sheet(name) for name in ("A", "Notes", "Empty", "B", "C")}
    for r, row in enumerate(THREE_BROKERS):
        for c, value in enumerate(row):
            sheets["A"].write(r, c, value)
    for visibility, name in enumerate(("Notes", "B", "C")):
        sheets[name].write(0, 0, "x")
        sheets[name].visibility = visibility
    sheets["A"].row(2).hidden = sheets["A"].col(1).hidden = True
    return saved(book)


def hiding_ods():
    def hide(xml):
        style = (
            b'<style:style xmlns:style="urn:oasis:names:tc:opendocument:xmlns:style:1.0" style:name="off" '
            b'style:family="table"><style:table-properties table:display="false"/></style:style>'
        )
        xml = xml.replace(
            b"<office:automatic-styles/>", b"<office:automatic-styles>%s</office:automatic-styles>" % style
        )
        xml = re.sub(rb'(table:name="[BC]")', rb'\1 table:style-name="off"', xml)
        columns = b'<table:table-column/><table:table-column table:visibility="collapse"/>'
        xml = xml.replace(b'table:name="A">', b'table:name="A">' + columns)
        return re.sub(
            rb"<table:table-row>(?=<[^<]*<text:p>B02)", b'<table:table-row table:visibility="filter">', xml
        )

    return edited(ods(A=THREE_BROKERS, Notes=[["x"]], Empty=[], B=ONE_BROKER, C=[["y"]]), "content.xml", hide)


def told(tmp_path, content, **options):
    path, problems = tmp_path / "brokers", Problems("brokers")
    path.write_bytes(content)
    return len(list(read_rows(path, BROKERS, problems, ReadOptions(**options)))), problems


@pytest.mark.parametrize("write", [hiding_xlsx, hiding_xls, hiding_ods])
def test_what_is_hidden_is_named(tmp_path, write):
    count, problems = told(tmp_path, write())
    assert (count, problems.kept) == (3, [])
    assert problems.unread.sentences() == [
        "Sheets not read: Notes, B, C.",
        "Rows that are hidden or filtered out were read too (1): 3.",
        "Hidden columns were read too: name.",
    ]


def test_the_other_sheets_are_named_when_one_is_chosen(tmp_path):
    count, problems = told(tmp_path, xlsx(A=ONE_BROKER, B=THREE_BROKERS, hidden=["B"]), sheet="B")
    assert (count, problems.unread.sheets) == (3, ["A"])


@pytest.mark.parametrize("cover", [[], [["Read me"]]])
def test_a_table_that_is_only_on_a_hidden_sheet(tmp_path, cover):
    count, problems = told(tmp_path, xlsx(Cover=cover, Data=ONE_BROKER, hidden=["Data"]))
    assert count == 0
    assert "--sheet: Data" in problems.hint + problems.kept[0].cause


@WRITERS
def test_ids_in_number_cells(read, write):
    ids = [260202000123, 260202000000, 2602020000001234]
    result = read(write(Ids=[["id"], *([n] for n in ids)]), (Column("id", Kind.TEXT),))
    assert result.values == [("260202000123",)]
    assert [(p.line, "shortened" in p.cause) for p in result.problems] == [(3, True), (4, True)]


@pytest.mark.parametrize("write", [xlsx, xls])
def test_formats_that_change_what_a_number_means(read, write):
    rows = [
        [Formatted(1200000, "0.00E+00"), 1],
        ["T2", Formatted(5000, '#,##0.00\\ "€"')],
        ["T3", Formatted(5000, "[$$-409]#,##0")],
        ["T4", Formatted(5000, "[$TND]\\ #,##0.000_€")],
        ["T5", Formatted(5000, "0.00E+00")],
    ]
    result = read(write(P=[["id", "amount"], *rows]), (Column("id", Kind.TEXT), PAYMENTS[1]))
    assert [(p.column, p.value) for p in result.problems] == [
        ("id", "1200000"),
        ("amount", "5000 €"),
        ("amount", "5000 $"),
    ]
    assert result.values == [("T4", 5000), ("T5", 5000)]


def with_costs(cell, calculation):
    content = xlsx(P=[["date", "amount", "costs"], [DAY, 1, 77]])
    content = edited(content, SHEET, lambda xml: re.sub(rb'<c r="C2".*?</c>', b'<c r="C2"%s</c>' % cell, xml))
    return edited(content, "xl/workbook.xml", lambda xml: re.sub(rb"<calcPr[^>]*>", calculation, xml))


MARKED = b'<calcPr calcId="124519" fullCalcOnLoad="1"/>'
CALCULATED = b'<calcPr calcId="191029"/>'
ZERO = b"><f>3*50</f><v>0</v>"


@pytest.mark.parametrize(
    ("cell", "calculation"),
    [
        (ZERO, MARKED),
        (ZERO, b""),
        (b' t="str"><f>3*50</f><v></v>', MARKED),
        (b"><f>3*50</f><v>100</v>", b'<calcPr calcId="191029" calcMode="manual" calcOnSave="0"/>'),
    ],
)
def test_a_result_that_was_never_calculated(read, cell, calculation):
    problem = read(with_costs(cell, calculation), PAYMENTS).problem
    assert (problem.line, problem.column, problem.value) == (2, "costs", "=3*50")
    assert "never calculated" in problem.cause


def test_a_zero_that_was_calculated(read):
    assert read(with_costs(b"><f>3*0</f><v>0</v>", CALCULATED), PAYMENTS).good == [(DAY, 1, None, 0)]


def test_every_cell_of_an_array_formula(read):
    array = b'<c r="B2"><f t="array" ref="B2:C2">{1,150}</f><v>0</v></c>'
    content = edited(
        with_costs(b"><v>0</v>", MARKED), SHEET, lambda x: re.sub(rb'<c r="B2".*?</c>', array, x)
    )
    assert [problem.column for problem in read(content, PAYMENTS).problems] == ["amount", "costs"]


def test_a_formula_that_a_library_wrote_in_an_xls(read):
    content = xls(P=[["date", "amount", "costs"], [DAY, 1, xlwt.Formula("3*50")]])
    assert read(content, PAYMENTS).problem.column == "costs"
    calculated = content.replace(struct.pack("<Q", 0xFFFF000000000003), struct.pack("<d", 150))
    assert read(calculated, PAYMENTS).good == [(DAY, 1, None, 150)]


def test_a_formula_that_a_library_wrote_in_an_ods(read):
    content = ods(P=[["date", "amount", "costs"], [DAY, 1, 0]])
    content = edited(
        content, "content.xml", lambda x: x.replace(b'value="0"', b'value="0" table:formula="of:=3*0"')
    )
    assert read(content, PAYMENTS).problem.column == "costs"
    calculated = edited(content, "meta.xml", lambda xml: xml.replace(b"ODFPY", b"LibreOffice"))
    assert read(calculated, PAYMENTS).good == [(DAY, 1, None, 0)]


def as_phpexcel_writes(content, small_size=64):
    """The compound file with a small stream, whose chain of sectors runs on into the workbook's."""
    end, free, table = -2, -1, -3
    stream = xlrd.compdoc.CompDoc(content).get_named_stream("Workbook")
    sectors = len(stream) // 512

    def entry(name, kind, right, child, start, size):
        name = f"{name}\0".encode("utf-16-le")
        return struct.pack("<64sHBBiii36xiiI", name, len(name), kind, 1, free, right, child, start, size, 0)

    def chains(*links):
        return struct.pack("<128i", *links, *[free] * (128 - len(links)))

    header = content[:44] + struct.pack("<9i", 1, sectors + 2, 0, 4096, 0, 1, end, 0, sectors + 3)
    directory = (
        entry("Root Entry", 5, free, 1, 1, small_size)
        + entry("Workbook", 2, 2, free, 2, len(stream))
        + entry("\5SummaryInformation", 2, free, free, 0, 64)
    )
    parts = [chains(end), bytes(512), stream, directory.ljust(512, b"\0")]
    return header.ljust(512, b"\xff") + b"".join(parts) + chains(end, *range(2, sectors + 2), end, end, table)


def test_an_xls_that_phpexcel_wrote(read):
    content = as_phpexcel_writes(xls(Brokers=[["code", "name"], [Formatted(7, "000"), "Alpha"]]))
    with pytest.raises(xlrd.compdoc.CompDocError, match=r"seen\[2\] == 4"):
        xlrd.open_workbook(file_contents=content, logfile=io.StringIO())
    assert read(content, BROKERS).good == [("007", "Alpha")]


def test_streams_that_do_overlap_are_damage(read):
    content = as_phpexcel_writes(xls(Brokers=ONE_BROKER), small_size=1024)
    assert "damaged" in read(content, BROKERS).problem.cause


def test_a_total_that_was_never_calculated_is_still_a_total(read):
    content = xlsx(P=[["date", "amount"], [DAY, 1], ["Total", "=SUM(B2:B2)"]])
    assert read(content, PAYMENTS).good == [(DAY, 1, None, None)]
