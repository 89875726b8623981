"""Monthly rates as the central bank prints them, turned into rows of a date and a rate.

A month's rate counts as published on the first day of the next month.
"""

import re
from calendar import monthrange
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from itertools import islice

from django.utils.translation import gettext as _

from documents.columns import Column, Kind, ReadOptions
from documents.reading import dates, limits, numbers
from documents.reading.cells import Batch, Cell, Grid, Hidden, Month, Row, Unusable
from documents.reading.faults import BadCell
from documents.reading.header import Headings
from documents.reading.words import fold, is_blank, shown, unaccented, words

_MONTH_HEADINGS = set(words("month months period mois période الشهر شهر الأشهر الشهور الفترة"))
_YEAR_HEADINGS = set(words("year years année années an السنة سنة السنوات العام"))
_SUMMARIES = set(
    words(
        "average avg mean annual total min max minimum maximum variation change "
        "moyenne moyen moy annuel annuelle معدل المعدل متوسط المتوسط المجموع"
    )
)
_NOT_YET_OUT = re.compile(r"[-–—_.…\s]*|n[./]? ?[ad]\.?")
# 2025, or with a word before it or the mark of a note after it.
_YEAR = re.compile(r"(?:(?:annee|year|tmm|سنه) )?((?:19|20)\d\d)(?: ?(?:\*+|\(\w\)|\(\*+\)))?")

# From one row of the file to those that it stands for. It raises BadCell if that is not certain.
Reshape = Callable[[Row], list[Row]]


def is_series(columns: Sequence[Column]) -> bool:
    """Whether a row is no more than a rate and the day on which it came out."""
    return [column.kind for column in columns if column.required] == [Kind.DATE, Kind.PERCENT]


def as_series(grid: Grid, headings: Headings, options: ReadOptions) -> Grid:
    """The grid with a date and a rate in each row, if it is laid out by month; otherwise as it is."""
    day, rate = (column for column in headings.columns if column.required)
    header = headings.find(grid)
    if header is None or header.line == 0:
        return grid
    if header.missing:
        for number, (line, row) in enumerate(grid.top):
            axis = _Axis.of(row)
            if axis and any(axis.label(below) for _line, below in grid.top[number + 1 :]):
                heading = [day.name, rate.name, *axis.others]
                table = replace(grid, hidden=Hidden(grid.hidden.lines))
                return _reshaped(table, line, heading, partial(_CrossTable, axis, len(heading)))
    for found in (headings.match(grid, line, row) for line, row in grid.top) if header.missing else [header]:
        month_at, year_at = (_headed(found.row, names) for names in (_MONTH_HEADINGS, _YEAR_HEADINGS))
        day_at, rate_at = (found.positions[headings.columns.index(column)] for column in (day, rate))
        if month_at is not None and rate_at is not None and day_at in (None, month_at):
            listing = partial(_List, month_at, year_at, rate_at, options.dates == "month-first")
            return _reshaped(grid, found.line, listing().with_date(found.row, day.name), listing)
    return grid


@dataclass(frozen=True)
class _Axis:
    """The top row of a table of months by years, or of years by months."""

    keys: dict[int, int]  # The year or the month over each column of rates.
    is_years: bool
    row: Row

    @classmethod
    def of(cls, row: Row) -> "_Axis | None":
        years, months = _each(_year, row), _each(_month_name, row)
        if not months and _headed(row, _YEAR_HEADINGS) is not None:
            months = _each(_month_number, row)
        keys = years or months
        if (years and months) or (not years and len(set(months.values())) < 2):
            return None
        has_figures = any(_is_figure(cell) for at, cell in enumerate(row) if at not in keys)
        return None if has_figures else cls(keys, bool(years), row)

    @property
    def others(self) -> list[Cell]:
        """The headings among or after the rates, such as that of an average, which are not read."""
        return [
            cell
            for at, cell in enumerate(self.row)
            if at > min(self.keys) and at not in self.keys and not _names(cell, _MONTH_HEADINGS)
        ]

    def label(self, row: Row) -> int | None:
        """The month or the year that a row is for."""
        beside = [cell for at, cell in enumerate(row) if at not in self.keys]
        found = set(_each(_month_name if self.is_years else _year, beside).values())
        if not found and self.is_years and (at := _headed(self.row, _MONTH_HEADINGS)) is not None:
            return _month_number(_at(row, at))
        return found.pop() if len(found) == 1 else None


class _CrossTable:
    def __init__(self, axis: _Axis, width: int) -> None:
        self.axis, self.padding = axis, [""] * (width - 2)

    def __call__(self, row: Row) -> list[Row]:
        again = _Axis.of(row)  # A long history is printed in blocks.
        if again and (len(set(again.keys.values())) > 1 or again.keys.keys() <= self.axis.keys.keys()):
            self.axis = again
            return []
        axis = self.axis
        rates = {key: _at(row, at) for at, key in axis.keys.items() if not _is_not_out(_at(row, at))}
        label = axis.label(row)
        if label is None:
            if any(map(_is_figure, rates.values())) and not _is_summary(row):
                raise BadCell(_("this row has rates, but names no month or year"))
            return []
        unheaded = (c for at, c in enumerate(row) if at > min(axis.keys) and is_blank(_at(axis.row, at)))
        if any(_is_figure(cell) and not _year(cell) for cell in unheaded):
            raise BadCell(
                _("the row has more cells than the header; a decimal comma may need quotation marks")
            )
        if len(set(axis.keys.values())) < len(axis.keys):
            raise BadCell(_("two columns have the same year or month over them"))
        return [
            [Month(key, label, 1) if axis.is_years else Month(label, key, 1), rate, *self.padding]
            for key, rate in rates.items()
        ]


class _List:
    """A row for each month, with the year beside its name or in a column of its own."""

    def __init__(self, month_at: int, year_at: int | None, rate_at: int, month_first: bool) -> None:
        self.month_at, self.year_at, self.rate_at, self.month_first = month_at, year_at, rate_at, month_first
        self.year: int | None = None

    def __call__(self, row: Row) -> list[Row]:
        cell = _at(row, self.month_at)
        if (year := _at(row, self.year_at)) != Unusable("merged"):
            self.year = _year(year)
        month, rate = self._month(cell), _at(row, self.rate_at)
        if _is_not_out(rate) or (not month and (_is_summary(row) or _names(cell, _MONTH_HEADINGS))):
            return []
        if month is None:
            cause = _("“%(text)s” is not a month with its year; write it as 2025-01 or janvier 2025")
            raise BadCell(cause % {"text": shown(cell)[: dates.LONGEST]})
        return [self.with_date(row, month)]

    def with_date(self, row: Row, cell: Cell) -> Row:
        """The row with that cell in place of the month and the year."""
        return [cell if at == self.month_at else "" if at == self.year_at else c for at, c in enumerate(row)]

    def _month(self, cell: Cell) -> Month | None:
        if self.year and (number := _month_name(cell) or _month_number(cell)):
            return Month(self.year, number, 1)
        if not isinstance(cell, date):
            with suppress(BadCell):
                cell = dates.parse_month(shown(cell)) or dates.read_date(
                    shown(cell), month_first=self.month_first
                )
        # A spreadsheet turns janv-25 into 1 January. A day in mid-month may be that of a publication.
        if isinstance(cell, date) and cell.day in (1, monthrange(cell.year, cell.month)[1]):
            return Month(cell.year, cell.month, 1)
        return cell if isinstance(cell, Month) else None


def _reshaped(grid: Grid, header_line: int, heading: Row, reshaper: Callable[[], Reshape]) -> Grid:
    def batches(first: int) -> Iterator[Batch]:
        if first <= header_line:
            yield Batch([header_line], [heading])
        reshape = reshaper()
        for batch in grid.batches(header_line + 1):
            lines: list[int] = []
            made = Batch(lines, [], dict(batch.damage))
            for line, row in zip(batch.lines, batch.rows, strict=True):
                try:
                    rows = [row] if line in made.damage else reshape(row)
                except BadCell as fault:
                    rows, made.damage[line] = [row], str(fault)
                if line >= first:
                    lines += [line] * len(rows)
                    made.rows += rows
            yield made

    rows = (row for batch in batches(1) for row in zip(batch.lines, batch.rows, strict=True))
    above = [(line, row) for line, row in grid.top if line < header_line]
    return replace(grid, top=[*above, *islice(rows, limits.LINES_ABOVE_HEADER)], batches=batches)


def _at(row: Row, position: int | None) -> Cell:
    return row[position] if position is not None and position < len(row) else ""


def _each(read: Callable[[Cell], int | None], row: Row) -> dict[int, int]:
    return {position: value for position, cell in enumerate(row) if (value := read(cell))}


def _year(cell: Cell) -> int | None:
    match = _YEAR.fullmatch(unaccented(shown(cell)[: dates.LONGEST]))
    return int(match[1]) if match else None


def _month_name(cell: Cell) -> int | None:
    return dates.month_named(cell) if isinstance(cell, str) else None


def _month_number(cell: Cell) -> int | None:
    text = fold(shown(cell)[: dates.LONGEST])
    return int(text) if text.isdecimal() and 1 <= int(text) <= 12 else None


def _names(cell: Cell, names: set[str]) -> bool:
    """Whether the cell holds only such words: "Mois", or "Mois / الشهر"."""
    parts = words(cell[: dates.LONGEST]) if isinstance(cell, str) else []
    return bool(parts) and parts[0] in names and set(parts) <= _MONTH_HEADINGS | _YEAR_HEADINGS


def _headed(row: Row, names: set[str]) -> int | None:
    return next((position for position, cell in enumerate(row) if _names(cell, names)), None)


def _is_figure(cell: Cell) -> bool:
    return bool(numbers.parse(cell)) if isinstance(cell, str) else not isinstance(cell, Unusable)


def _is_not_out(cell: Cell) -> bool:
    return is_blank(cell) or (isinstance(cell, str) and bool(_NOT_YET_OUT.fullmatch(unaccented(cell))))


def _is_summary(row: Row) -> bool:
    return any(isinstance(cell, str) and _SUMMARIES & set(words(cell[: dates.LONGEST])) for cell in row)
