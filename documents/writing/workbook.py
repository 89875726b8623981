"""A document as an Excel workbook: a sheet a section, streamed through temporary files."""

import datetime as dt
import re
import shutil
from collections.abc import Iterator, Sequence
from decimal import Decimal
from functools import cached_property
from itertools import chain, islice
from typing import Any, BinaryIO
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

from django.utils.translation import gettext as _
from openpyxl import Workbook
from openpyxl.cell import Cell
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.styles.styleable import StyleableObject
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.pagebreak import Break
from openpyxl.writer.excel import ExcelWriter

from documents import formats
from documents.charts import Chart
from documents.writing import workbook_chart
from documents.writing.document import Document, Field, Section, exact_digits, reads_as_formula

ROWS_PER_SHEET = 1_048_576
LONGEST_TEXT = 32_767
LONGEST_SHEET_NAME = 31
EXACT_DIGITS = 15
ROWS_MEASURED = 200
WIDEST_COLUMN = 60
CHARTS_A_PAGE = 3
# Days, codes and counts come again from row to row, so a column remembers so many of them.
REPEATING, REMEMBERED = (str, int, dt.date), 1000
# The earliest moment that a zip file can hold stands in for the clock.
NO_TIME = (1980, 1, 1, 0, 0, 0)
# Excel counts days from here, and rightly so only from March 1900.
DAY_ZERO, FIRST_DAY = dt.date(1899, 12, 30).toordinal(), dt.date(1900, 3, 1)

# XML cannot hold these characters. Excel spells them _x0001_, so text that looks like that is escaped too.
_NEEDS_ESCAPE = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_NOT_IN_SHEET_NAME = re.compile(r"[\\/*?:\[\]\x00-\x1f]")


def write_workbook(document: Document, output: BinaryIO) -> None:
    book = Workbook(write_only=True)
    book.properties.title = _escaped(str(document.title))
    book.properties.creator = "Bonne Fin"
    book.properties.created = book.properties.modified = dt.datetime(*NO_TIME)
    try:
        front = _new_sheet(book, _("Overview"), [44, 52, 3]) if document.charts else None
        for section in document.sections:
            _write_section(book, section)
        if front:
            _add_charts(book, front, document.charts)
        if front or document.facts or not document.sections:
            _write_facts(front or _new_sheet(book, _("About"), [36, 44]), document)
        with _TimelessZip(output, "w", ZIP_DEFLATED) as archive:
            ExcelWriter(book, archive).write_data()
    except BaseException:
        _discard(book)
        raise


def _write_section(book: Workbook, section: Section) -> None:
    rows = iter(section.rows)
    ahead = list(islice(rows, ROWS_MEASURED))
    widths = [_width(field, [row[i] for row in ahead]) for i, field in enumerate(section.fields)]
    while True:
        rows = chain(ahead, rows)
        _write_sheet(book, section, widths, islice(rows, ROWS_PER_SHEET - 1))
        ahead = list(islice(rows, 1))
        if not ahead:
            return


def _write_sheet(
    book: Workbook, section: Section, widths: list[int], rows: Iterator[Sequence[object]]
) -> None:
    sheet = _new_sheet(book, str(section.title), widths)
    sheet.freeze_panes = "A2"
    sheet.print_title_rows = "1:1"
    sheet.append([_heading(sheet, field.title, position) for position, field in enumerate(section.fields, 1)])
    columns = [_Column(sheet, position, field) for position, field in enumerate(section.fields, 1)]
    line = 1
    for line, row in enumerate(rows, 2):
        sheet.append(
            [
                column.cell(value, line)
                for column, value in zip(columns, row, strict=True)
                if value is not None
            ]
        )
    sheet.auto_filter.ref = f"A1:{get_column_letter(len(columns))}{max(line - section.ends_in_total, 1)}"
    sheet.close()


def _add_charts(book: Workbook, front: Any, charts: Sequence[Chart]) -> None:
    """Down the front sheet. A last sheet holds their figures, one table under another."""
    sheet = _new_sheet(book, _("Figures of the charts"), [44, 24, 24, 24, 24, 24])
    line = 1
    for place, chart in enumerate(chart for chart in charts if chart.values):
        columns = workbook_chart.columns_of(chart)
        titles = [chart.title, *(name for name, _values in columns)]
        sheet.append([_heading(sheet, title, position, line) for position, title in enumerate(titles, 1)])
        drawn = workbook_chart.native_chart(chart, sheet.title, line)
        front.add_chart(drawn, f"D{1 + place * workbook_chart.ROWS}")
        if place and place % CHARTS_A_PAGE == 0:
            front.row_breaks.append(Break(place * workbook_chart.ROWS))
        cells = [_Column(sheet, n, Field("", "", or_more_places=True)) for n in range(1, len(titles) + 1)]
        for row in (*zip(chart.labels, *(values for _name, values in columns), strict=True), ()):
            line += 1
            pairs = zip(cells, row, strict=False)
            sheet.append([column.cell(value, line) for column, value in pairs if value is not None])
        line += 1
    sheet.close()
    front.sheet_view.showGridLines = False


def _write_facts(sheet: Any, document: Document) -> None:
    sheet.append([_heading(sheet, document.title, 1), _heading(sheet, "", 2)])
    for line, (label, value) in enumerate(document.facts, 2):
        places = len(f"{value:f}".partition(".")[2]) if isinstance(value, Decimal) else 0
        cells = [_Column(sheet, 1, Field("", "")).cell(label, line)]
        if value is not None:
            cells.append(_Column(sheet, 2, Field("", "", places=places)).cell(value, line))
            side = "right" if formats.right_to_left() else "left"
            # A long text would run on behind the charts.
            cells[1].alignment = Alignment(horizontal=side, wrap_text=bool(document.charts) or None)
        sheet.append(cells)
    sheet.close()


def _new_sheet(book: Workbook, title: str, widths: list[int]) -> Any:
    wanted = _NOT_IN_SHEET_NAME.sub(" ", title)[:LONGEST_SHEET_NAME].strip("' ") or "1"
    # Excel keeps the name "History" for itself.
    taken = {"history", *(name.lower() for name in book.sheetnames)}
    name, copy = wanted, 1
    while name.lower() in taken:
        copy += 1
        suffix = f" ({copy})"
        name = wanted[: LONGEST_SHEET_NAME - len(suffix)] + suffix
    sheet = book.create_sheet(name)
    # Cells arrive typed and placed. Left to itself, openpyxl would raise and catch an error for each one.
    sheet._values_to_row = lambda cells, line: cells
    sheet.sheet_view.rightToLeft = formats.right_to_left()
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
    for position, width in enumerate(widths, 1):
        sheet.column_dimensions[get_column_letter(position)].width = width
    return sheet


def _width(field: Field, sample: list[object]) -> int:
    if field.width:
        return field.width
    longest = max((len(formats.shown(value, field.places)) for value in sample), default=0)
    # Excel shows #### for a number that does not fit, so numbers get room to grow past the sample.
    room = 5 if field.is_number else 3
    return min(WIDEST_COLUMN, max(longest + room, len(str(field.title)) + 4, 10))


def _heading(sheet: Any, title: object, position: int, line: int = 1) -> Any:
    cell = _Column(sheet, position, Field("", "")).cell(str(title), line)
    cell.font = Font(name="Calibri", size=11, bold=True, color="FFFFFF")
    cell.fill = PatternFill("solid", fgColor="14324F")
    cell.alignment = Alignment(vertical="center", wrap_text=True)
    return cell


class _Cell(Cell):
    """Its look is settled before it is first written. openpyxl would work it out again for each row."""

    has_style = cached_property(vars(StyleableObject)["has_style"].fget)
    style_id = cached_property(vars(StyleableObject)["style_id"].fget)


class _Column:
    """A row is written before the next is made, so a column needs only one cell of each look."""

    def __init__(self, sheet: Any, position: int, field: Field) -> None:
        self.sheet, self.position, self.places = sheet, position, field.places
        self.field, self.number_format = field, _number_format(field.places)
        self.date_format = "yyyy-mm-dd" if formats.language() == "en" else "dd/mm/yyyy"
        self.cells: dict[str, Any] = {}
        self.known: dict[object, tuple[str, object]] = {}

    def cell(self, value: object, line: int) -> Any:
        if type(value) not in REPEATING:
            look, content = self._content(value)
        elif value in self.known:
            look, content = self.known[value]
        else:
            if len(self.known) == REMEMBERED:
                self.known.clear()
            look, content = self.known[value] = self._content(value)
        cell = self.cells.get(look) or self._first(look)
        # Set directly: openpyxl would pass a Decimal through a float, and take "=…" for a formula.
        cell._value, cell.row = content, line
        return cell

    def _content(self, value: object) -> tuple[str, object]:
        match value:
            case str():
                pass
            case bool():
                value = formats.shown(value)
            case Decimal() | int():
                digits = exact_digits(value, self.places)
                if len(digits) <= EXACT_DIGITS or len(digits.replace(".", "").strip("-0")) <= EXACT_DIGITS:
                    if self.field.or_more_places:
                        return _number_format(self.field.places_for(value)), digits
                    return self.number_format, digits
                return "text", digits
            case float():
                raise TypeError(f"Expected a Decimal or an int, not {value!r}.")
            case dt.datetime():
                at = formats.local(value)
                return f"{self.date_format} hh:mm:ss", at.toordinal() - DAY_ZERO + _part_of_day(at.time())
            case dt.date() if value >= FIRST_DAY:
                return self.date_format, str(value.toordinal() - DAY_ZERO)
            case dt.time():
                return "hh:mm:ss", _part_of_day(value)
        text = str(value)
        if len(text) > LONGEST_TEXT:
            text = text[: LONGEST_TEXT - 1] + "…"
        return "quoted" if reads_as_formula(text) else "text", _escaped(text)

    def _first(self, look: str) -> Any:
        cell: Any = _Cell(self.sheet, row=1, column=self.position)
        cell.data_type = "s" if look in ("text", "quoted") else "n"
        if look == "quoted":
            # So that it stays text even after someone edits the cell.
            cell.quotePrefix = True
        elif look != "text":
            cell.number_format = look
        self.cells[look] = cell
        return cell


def _number_format(places: int) -> str:
    return "#,##0" + ("." + "0" * places if places else "")


def _part_of_day(at: dt.time) -> float:
    return (at.hour * 3600 + at.minute * 60 + at.second + at.microsecond / 1e6) / 86400


def _escaped(text: str) -> str:
    return _NEEDS_ESCAPE.sub(lambda found: f"_x{ord(found[0]):04X}_", text)


def _discard(book: Workbook) -> None:
    """Removes the temporary files, which openpyxl would keep until the server stops."""
    sheets: list[Any] = book.worksheets
    for sheet in sheets:
        try:
            if not sheet.closed:
                sheet.close()
            sheet._writer.cleanup()
        except (OSError, ValueError, StopIteration):
            continue


class _TimelessZip(ZipFile):
    def _entry(self, name: str) -> ZipInfo:
        entry = ZipInfo(name, NO_TIME)
        entry.compress_type, entry.create_system = ZIP_DEFLATED, 0
        return entry

    def writestr(self, zinfo_or_arcname: Any, data: Any, *args: Any, **kwargs: Any) -> None:
        super().writestr(self._entry(zinfo_or_arcname), data)

    def write(self, filename: Any, arcname: Any = None, *args: Any, **kwargs: Any) -> None:
        entry = self._entry(arcname)
        # The size tells zipfile whether the entry needs 64-bit headers.
        entry.file_size = ZipInfo.from_file(filename).file_size
        with open(filename, "rb") as source, self.open(entry, "w") as target:
            shutil.copyfileobj(source, target)
