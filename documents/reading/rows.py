"""From rows of cells to rows of values, leaving out only what is surely not data."""

import re
from collections.abc import Iterator, Sequence
from itertools import repeat
from typing import Any

from django.utils.translation import gettext as _

from documents.columns import Kind
from documents.problems import Problems
from documents.reading import numbers
from documents.reading.cells import Batch, Cell, Percentage, Row, Unusable
from documents.reading.choices import converter_for
from documents.reading.conventions import Convention
from documents.reading.faults import BadCell, BadFile
from documents.reading.header import LONGEST_HEADING, Header, Headings, cell_at
from documents.reading.sifting import Faults, Sifter
from documents.reading.words import fold, is_blank, trim, words

_TOTALS = {
    fold(label)
    for label in (
        *("total", "totals", "grand total", "subtotal", "sum"),
        *("totaux", "total général", "sous-total", "somme"),
        *("المجموع", "مجموع", "المجموع العام", "الإجمالي", "إجمالي", "الجملة"),
    )
}
_RULE = re.compile(r"[-=_\s]*")
_CODE = re.compile(r"[A-Z]*[0-9]+")
_THOUSANDS = re.compile(r"\d{1,3},\d{3}")
_DECIMALS = re.compile(r"-?\d+,(?:\d+|\d{3}\.\d+) ?\D*")
_WORDS = (Kind.TEXT, Kind.CODE)


class RowReader:
    def __init__(
        self, header: Header, headings: Headings, conventions: Sequence[Convention], problems: Problems
    ) -> None:
        self.header, self.headings, self.problems = header, headings, problems
        self.width = header.width
        self.fields = [
            (column, position, converter_for(column, convention, headings.layout))
            for column, position, convention in zip(
                headings.columns, header.positions, conventions, strict=True
            )
        ]
        own = self.fields[: len(headings.table)]
        self.present = [(column, position) for column, position, _ in own if position is not None]
        self.sifter = Sifter(header, headings, {column.name: its for column, _, its in self.fields}, problems)
        self.titles = {_filled(row) for _line, row in header.above} | {_filled(header.lower)}
        # With a date or a choice in every row, no title, header or total can pass for data.
        self.is_distinctive = any(
            column.required and column.kind in (Kind.DATE, Kind.TIME, Kind.CHOICE)
            for column in headings.columns
        )

    def __iter__(self) -> Iterator[tuple[Any, ...]]:
        self.sifter.check_header()
        for line, row in self.header.above:
            if self._looks_like_data(row):
                self.problems.add(line, "", "", _("this row is above the header; move the header to the top"))
        for batch in self.header.grid.batches(self.header.line):
            if batch.lines and batch.lines[0] == self.header.line:
                batch = Batch(batch.lines[1:], batch.rows[1:], batch.damage)
            yield from self._all_at_once(batch) or self._one_by_one(batch)
        self.sifter.finish()

    def why_left_out(self, line: int, row: Row) -> str:
        """For a preview: what, other than a fault in one of its own cells, keeps the row from being read."""
        values, faults = self._convert(row)
        if (faults or not self.is_distinctive) and self._is_furniture(line, row, faults):
            return _("A title, a header or a total.")
        problems, count, skipped = self.problems, self.problems.count, self.problems.unread.skipped.total()
        self.sifter.sift(line, row, values, [])
        if problems.unread.skipped.total() > skipped:
            return _("Skipped for what it is marked.")
        return str(problems.kept[-1]) if problems.count > count else ""

    def _all_at_once(self, batch: Batch) -> Iterator[tuple[Any, ...]] | None:
        """The batch converted column by column, if every row in it is plain, valid data."""
        if batch.damage or not self.is_distinctive:
            return None
        try:
            cells = list(zip(*batch.rows, strict=True))
            if not self.width <= len(cells) <= len(self.header.row):
                return None
            if any(extra.count("") < len(extra) for extra in cells[self.width :]):
                return None
            values = [
                repeat(None) if position is None else converter.read_all(cells[position])
                for _column, position, converter in self.fields
            ]
        except (ValueError, BadCell):
            return None
        rows = zip(batch.lines, *values[: len(self.headings.table)], strict=False)
        if not (marked := self.sifter.marked(cells, values)):
            return rows
        converted = list(zip(*values, strict=False))
        sifted = (
            self.sifter.sift(row[0], batch.rows[n], converted[n], []) if n in marked else row
            for n, row in enumerate(rows)
        )
        return filter(None, sifted)

    def _one_by_one(self, batch: Batch) -> Iterator[tuple[Any, ...]]:
        for line, row in zip(batch.lines, batch.rows, strict=True):
            if all(map(is_blank, row)):
                continue
            values, faults = self._convert(row)
            if (faults or not self.is_distinctive) and self._is_furniture(line, row, faults):
                continue
            if cause := batch.damage.get(line):
                self.problems.add(line, "", "", cause)
            elif self._overflows(row):
                cause = _("the row has more cells than the header; a decimal comma may need quotation marks")
                self.problems.add(line, "", self.header.grid.delimiter.join(map(str, row)), cause)
            elif kept := self.sifter.sift(line, row, values, faults):
                yield kept

    def _convert(self, row: Row) -> tuple[list[Any], Faults]:
        values, faults = [], []
        for column, position, converter in self.fields:
            cell = cell_at(row, position)
            try:
                values.append(converter[cell])
            except BadCell as fault:
                values.append(None)
                faults.append((column, cell, str(fault)))
        return values, faults

    def _overflows(self, row: Row) -> bool:
        if len(row) <= self.width:
            return False
        is_longer = len(row) > len(self.header.row)
        if all(map(is_blank, row[self.width :])):
            # An unquoted 12,500 may have pushed only an empty cell off the end.
            return is_longer and self._has_split_number(row)
        # Otherwise it is a column with no heading, unless a number or a name has spilled into it.
        ends_in_text = any(at == self.width - 1 and column.kind is Kind.TEXT for column, at in self.present)
        return is_longer or self._has_split_number(row) or (ends_in_text and bool(self.header.grid.delimiter))

    def _has_split_number(self, row: Row) -> bool:
        return self.header.grid.delimiter == "," and any(
            (_THOUSANDS if column.kind is Kind.INTEGER else _DECIMALS).fullmatch(f"{row[at]},{row[at + 1]}")
            for column, at in self.present
            if column.kind in numbers.KINDS
        )

    def _looks_like_data(self, row: Row) -> bool:
        if all(map(is_blank, row)):
            return False
        values, faults = self._convert(row)
        faults = [fault for fault in faults if fault[0] in self.headings.table]
        if faults or self.is_distinctive:
            return not faults
        codes = [v for (c, _at, _c), v in zip(self.fields, values, strict=True) if c.kind is Kind.CODE and v]
        return bool(codes) and all(map(_CODE.fullmatch, codes))

    def _is_furniture(self, line: int, row: Row, faults: Faults) -> bool:
        """Whether the row is a repeated header or title, a rule, or a total."""
        filled = _filled(row)
        if filled in self.titles or all(isinstance(cell, str) and _RULE.fullmatch(cell) for cell in filled):
            return True
        if isinstance(filled[0], str) and self._is_total(row, filled[0], faults):
            return True
        if not any(isinstance(cell, str) and self.headings.knows(cell) for cell in filled):
            return False
        again = self.headings.match(self.header.grid, line, row)
        if again.missing:
            return False
        if again.positions != self.header.positions or again.doubled:
            raise BadFile(
                _("a second header with other columns starts here; send each table as its own file"), line
            )
        return True

    def _is_total(self, row: Row, label: str, faults: Faults) -> bool:
        """A label such as "Total" comes first, and the columns that are read hold only numbers besides."""
        parts = words(label) if len(label) <= LONGEST_HEADING else []
        if not parts or not {parts[0], parts[-1], "".join(parts[:2])} & _TOTALS:
            return False
        start = next(position for position, cell in enumerate(row) if not is_blank(cell))
        # "Total Invest" may be a name, and "Total B01" a subtotal: only the second lacks what data must have.
        if (
            "".join(parts) not in _TOTALS
            and len(faults) < 2
            and all(c.kind in _WORDS for c, _v, _c in faults)
        ):
            return False
        return all(
            position == start or is_blank(cell) or (column.kind is not Kind.DATE and _is_sum(cell))
            for column, position in self.present
            for cell in [cell_at(row, position)]
        )


def _filled(row: Row) -> tuple[Cell, ...]:
    return tuple(trim(cell) if isinstance(cell, str) else cell for cell in row if not is_blank(cell))


def _is_sum(cell: Cell) -> bool:
    if isinstance(cell, str):
        return bool(_RULE.fullmatch(cell) or numbers.parse(cell))
    return isinstance(cell, int | float | Percentage | Unusable)
