"""A blank opening workbook, in the active language."""

from collections.abc import Iterator, Mapping, Sequence
from textwrap import wrap
from typing import BinaryIO

from django.utils.translation import gettext as _

from bonnefin.opening.sheets import IN_USE, INSTRUCTIONS, Cell, Sheet
from documents.columns import Kind
from documents.writing import Document, Field, Section, Style, write_document
from market.exchange import CURRENCY

STYLES = {
    Kind.DATE: Style.DATE,
    Kind.TIME: Style.TIME,
    Kind.INTEGER: Style.INTEGER,
    Kind.DECIMAL: Style.DECIMAL,
}
LINE = 110  # characters of advice on one row, since a cell does not wrap

Records = Sequence[Mapping[str, object]]


def write_template(output: BinaryIO) -> None:
    """The instructions, and each sheet with its example row."""
    examples = {sheet: [{cell.column.name: cell.example for cell in sheet.cells}] for sheet in IN_USE}
    write_workbook(examples, output)


def write_workbook(records: Mapping[Sheet, Records], output: BinaryIO) -> None:
    """A workbook with these rows, whose values are by the name of their column."""
    fields = [Field("sheet", _("Sheet"), width=22), Field("advice", str(INSTRUCTIONS), width=LINE + 10)]
    sections = [Section("instructions", str(INSTRUCTIONS), fields, _instructions())]
    for sheet in IN_USE:
        rows = [
            [_written(cell, row.get(cell.column.name)) for cell in sheet.cells]
            for row in records.get(sheet, ())
        ]
        sections.append(Section(sheet.key, str(sheet.title), [*map(_field, sheet.cells)], rows))
    write_document(Document(_("Opening workbook"), [], sections), "xlsx", output)


def _field(cell: Cell) -> Field:
    style = STYLES.get(cell.column.kind, Style.TEXT)
    places = CURRENCY.places if style is Style.DECIMAL else 0
    return Field(cell.column.name, str(cell.title), style, places, width=24, or_more_places=True)


def _written(cell: Cell, value: object) -> object:
    return str(cell.labels.get(str(value), value)) if cell.labels and value else value


def _instructions() -> Iterator[tuple[str | None, str]]:
    general = _(
        "Load the brokers, securities, calendar, rates, prices and corporate actions first. Replace or "
        "delete each example row. Give everything as it stood after the old system's last close."
    )
    yield from ((None, line) for line in wrap(general, LINE))
    for sheet in IN_USE:
        paragraphs = [str(sheet.advice)]
        paragraphs += [
            f"{cell.title}: {' · '.join(map(str, cell.labels.values()))}"
            for cell in sheet.cells
            if cell.labels
        ]
        lines = (line for paragraph in paragraphs for line in wrap(paragraph, LINE))
        yield from ((None if number else str(sheet.title), line) for number, line in enumerate(lines))
