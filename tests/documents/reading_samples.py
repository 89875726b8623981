"""Columns, clean rows and small writers for the reader's tests."""

import io
from datetime import date, time
from decimal import Decimal
from typing import NamedTuple

import openpyxl
import xlwt
from odf import table, text
from odf.opendocument import OpenDocumentSpreadsheet

from documents.columns import Column, Kind, ReadOptions
from documents.problems import Problems
from documents.reading import read_rows

TRADES = (
    Column("trade_id", Kind.TEXT, aliases=("N° transaction", "رقم العملية")),
    Column("trade_date", Kind.DATE, aliases=("Date de séance", "تاريخ الحصة")),
    Column("time", Kind.TIME, required=False, aliases=("Heure", "الوقت")),
    Column("isin", Kind.CODE, aliases=("Code ISIN", "الرمز")),
    Column("buyer", Kind.CODE, aliases=("Acheteur", "المشتري")),
    Column("quantity", Kind.INTEGER, positive=True, aliases=("Quantité", "الكمية")),
    Column("price", Kind.DECIMAL, places=3, positive=True, aliases=("Cours", "السعر")),
    Column(
        "venue", Kind.CHOICE, required=False, choices={"central": ("مركزية",), "off_market": ("hors cote",)}
    ),
)
PAYMENTS = (
    Column("date", Kind.DATE, aliases=("Jour",)),
    Column("amount", Kind.DECIMAL, places=3, aliases=("Montant",)),
    Column("quantity", Kind.INTEGER, required=False),
    Column("costs", Kind.DECIMAL, places=3, required=False),
)
BROKERS = (Column("code", Kind.CODE), Column("name", Kind.TEXT, aliases=("Nom", "الاسم")))
RATES = (Column("published", Kind.DATE), Column("rate", Kind.PERCENT, places=4, aliases=("Taux",)))
PRICES = (
    Column("date", Kind.DATE, aliases=("SEANCE",)),
    Column("isin", Kind.CODE, aliases=("CODE", "CODE_VAL")),
    Column("price", Kind.DECIMAL, places=3, aliases=("CLOTURE",)),
)

DAY = date(2026, 2, 4)
HEADER = "trade_id,trade_date,time,isin,buyer,quantity,price,venue\n"
FIRST = "T1,2026-02-04,09:30:00,TN0001100254,007,100,12.500,central\n"
SECOND = "T2,2026-02-05,,TN0001800457,B02,25,100.700,off_market\n"
CLEAN = HEADER + FIRST + SECOND
VALUES = [
    ("T1", DAY, time(9, 30), "TN0001100254", "007", 100, Decimal("12.5"), "central"),
    ("T2", date(2026, 2, 5), None, "TN0001800457", "B02", 25, Decimal("100.7"), "off_market"),
]


class Result(NamedTuple):
    lines: list
    values: list
    problems: list

    @property
    def good(self):
        assert self.problems == [], self.problems
        return self.values

    @property
    def problem(self):
        (only,) = self.problems
        return only


def read_path(path, columns=TRADES, **options):
    problems = Problems("sample")
    rows = list(read_rows(path, columns, problems, ReadOptions(**options)))
    return Result([row[0] for row in rows], [row[1:] for row in rows], problems.kept)


def reader_in(folder):
    """Every file is named .csv, since only its content may count."""

    def read(content, columns=TRADES, **options):
        path = folder / "sample.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_path(path, columns, **options)

    return read


class Formatted(NamedTuple):
    value: float
    number_format: str


ERROR = "#N/A"


def _saved(book):
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def xlsx(merge=None, hidden=(), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for r, row in enumerate(rows, 1):
            for c, value in enumerate(row, 1):
                if isinstance(value, Formatted):
                    sheet.cell(r, c, value.value).number_format = value.number_format
                elif value is not None:
                    sheet.cell(r, c, value)
        if merge:
            sheet.merge_cells(merge)
    return _saved(book)


def xls(**sheets):
    book = xlwt.Workbook()
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for r, row in enumerate(rows):
            for c, value in enumerate(row):
                if isinstance(value, date | time):
                    value = Formatted(value, "dd/mm/yyyy" if isinstance(value, date) else "hh:mm:ss")
                if isinstance(value, Formatted):
                    sheet.write(r, c, value.value, xlwt.easyxf(num_format_str=value.number_format))
                elif value == ERROR:
                    sheet.row(r).set_cell_error(c, 0x2A)
                elif value is not None:
                    sheet.write(r, c, value)
    return _saved(book)


def ods(**sheets):
    book = OpenDocumentSpreadsheet()
    for name, rows in sheets.items():
        sheet = table.Table(name=name)
        for row in rows:
            element = table.TableRow()
            for value in row or [None]:
                element.addElement(_ods_cell(value))
            sheet.addElement(element)
        # As LibreOffice does, to say that the rest of the sheet is empty.
        rest = table.TableRow(numberrowsrepeated=1_000_000)
        rest.addElement(table.TableCell(numbercolumnsrepeated=1024))
        sheet.addElement(rest)
        book.spreadsheet.addElement(sheet)
    return _saved(book)


def _ods_cell(value):
    shown = str(value)
    if value is None:
        return table.TableCell()
    if value == ERROR:
        cell = table.TableCell(valuetype="string", stringvalue="", formula="of:=NA()")
    elif isinstance(value, Formatted) and value.number_format.endswith("0%"):
        cell = table.TableCell(valuetype="percentage", value=value.value)
    elif isinstance(value, Formatted):
        cell = table.TableCell(valuetype="float", value=value.value)
        shown = str(value.value).zfill(len(value.number_format))
    elif isinstance(value, date):
        cell = table.TableCell(valuetype="date", datevalue=value.isoformat())
    elif isinstance(value, time):
        cell = table.TableCell(valuetype="time", timevalue=f"PT{value:%HH%MM%SS}")
    elif isinstance(value, str):
        cell = table.TableCell(valuetype="string")
    else:
        cell = table.TableCell(valuetype="float", value=repr(value))
    cell.addElement(text.P(text=shown))
    return cell
