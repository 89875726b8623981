"""How a file would be understood, for whoever must say what its headings and words mean."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any

from documents.columns import Column, Kind, ReadOptions
from documents.problems import Problem, Problems
from documents.reading.cells import Cell, Row
from documents.reading.conventions import Convention, settle
from documents.reading.faults import BadCell
from documents.reading.header import Header, Headings, cell_at
from documents.reading.rows import RowReader
from documents.reading.table import NO_OPTIONS, find_header, reporting
from documents.reading.values import Converter
from documents.reading.words import is_blank, shown

MOST_COLUMNS = 200
MOST_WORDS = 50
LONGEST_CELL = 200


@dataclass(frozen=True)
class Heading:
    text: str  # The key for `Layout.headings`: as the file writes it, or else the column's number.
    column: str  # Empty if it is left out.


@dataclass(frozen=True)
class PreviewCell:
    raw: str
    value: Any = None  # None in a column that is left out, and in a cell that is empty or at fault.
    fault: str = ""


@dataclass(frozen=True)
class PreviewRow:
    line: int
    cells: list[PreviewCell]  # One for each heading.
    note: str = ""  # Why the row is left out, if it is.


@dataclass
class Preview:
    columns: Sequence[Column]  # All that a heading can stand for.
    headings: list[Heading] = field(default_factory=list)
    missing: list[str] = field(default_factory=list)  # Required columns that no heading stands for.
    rows: list[PreviewRow] = field(default_factory=list)
    unknown_words: dict[str, list[str]] = field(default_factory=dict)  # By column, from the whole file.
    faults: list[Problem] = field(default_factory=list)  # Of the file as a whole.


def preview(
    path: Path, columns: Sequence[Column], options: ReadOptions = NO_OPTIONS, *, rows: int = 10
) -> Preview:
    """The headings and the first `rows` rows. A bad file gives `faults`, and as much as could be read.

    With `rows=0` only the headings are read, which is enough to recognise a layout.
    """
    headings, problems = Headings(columns, options.layout), Problems(path.name)
    # A qualifier with no heading of its own only listens to the columns that are left out.
    found = Preview([column for column in headings.columns if column.aliases or column in columns])
    with reporting(problems), ExitStack() as cleanup:
        header = find_header(path, headings, options, cleanup)
        names = {at: column.name for column, at in zip(headings.columns, header.positions, strict=True)}
        below = (row for line, row in header.grid.top if line > header.line)
        filled = (
            at + 1 for row in below for at, cell in enumerate(row[: len(header.row)]) if not is_blank(cell)
        )
        width = min(max((header.width, *filled)), MOST_COLUMNS)
        found.headings = [Heading(header.heading(at), names.get(at, "")) for at in range(width)]
        found.missing = [column.name for column in header.missing]
        if rows:
            reader = _reader(header, headings, options, problems)
            converters = {at: converter for _column, at, converter in reader.fields if at is not None}
            for line, row in islice(_rows(header), rows):
                cells = [_cell(cell_at(row, at), converters.get(at)) for at in range(width)]
                found.rows.append(PreviewRow(line, cells, reader.why_left_out(line, row)))
            found.unknown_words = _unknown_words(header, converters)
    found.faults = problems.kept
    return found


def _reader(header: Header, headings: Headings, options: ReadOptions, problems: Problems) -> RowReader:
    conventions = [Convention()] * len(headings.columns)
    with reporting(problems):
        conventions = settle(header, headings.columns, options)
    reader = RowReader(header, headings, conventions, Problems(problems.source))
    reader.sifter.check_header()
    problems.kept += reader.problems.kept
    return reader


def _rows(header: Header) -> Iterator[tuple[int, Row]]:
    for batch in header.grid.batches(header.line):
        for line, row in zip(batch.lines, batch.rows, strict=True):
            if line > header.line and not all(map(is_blank, row)):
                yield line, row


def _cell(cell: Cell, converter: Converter | None) -> PreviewCell:
    raw = shown(cell)[:LONGEST_CELL]
    try:
        return PreviewCell(raw, None if converter is None else converter[cell])
    except BadCell as fault:
        return PreviewCell(raw, fault=str(fault))


def _unknown_words(header: Header, converters: dict[int, Converter]) -> dict[str, list[str]]:
    choices = {at: converter for at, converter in converters.items() if converter.column.kind is Kind.CHOICE}
    unknown: dict[str, dict[str, None]] = {}
    for _line, row in _rows(header) if choices else ():
        for position, converter in choices.items():
            if position < len(row) and row[position] not in converter:
                cell = _cell(row[position], converter)
                if cell.fault and cell.raw:
                    words = unknown.setdefault(converter.column.name, {})
                    if len(words) < MOST_WORDS:
                        words[cell.raw] = None
    return {name: list(words) for name, words in unknown.items()}
