"""Reading an opening workbook, and gathering its faults by sheet."""

import re
from collections import defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import replace
from datetime import date
from decimal import Decimal
from functools import cached_property
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from django.utils.translation import gettext as _

from bonnefin.opening.sheets import ALL, CASH, GENERAL, IN_USE, INSTRUCTIONS, Sheet
from bonnefin.start.old_charges import THE_EXCHANGE
from documents.columns import ReadOptions
from documents.problems import BadInput, Problems
from documents.reading.cells import Grid
from documents.reading.header import Headings
from documents.reading.table import opened_sheets, reporting, rows_under
from documents.reading.words import fold
from market.intake import LARGEST_AMOUNT
from market.models import Broker
from market.rules import load_rules

LARGEST_NUMBER = 10**9 - 1
CASE_NUMBER = re.compile(r"(?:S-?)?0*([1-9][0-9]{0,8})")
SHEETS_BY_NAME = {fold(name): sheet for sheet in ALL for name in sheet.title}


class Row(SimpleNamespace):
    """Its `sheet`, its `line`, and a value under the name of each column."""

    def values(self) -> tuple[Any, ...]:
        return tuple(getattr(self, column.name) for column in self.sheet.columns)


class Workbook:
    """The good rows of each sheet. Raises BadInput unless every cell can be read and makes sense alone."""

    def __init__(self, path: Path, name: str, options: ReadOptions) -> None:
        self.name = name
        self.problems = {sheet: Problems(name) for sheet in ALL}
        self.rows: dict[Sheet, list[Row]] = defaultdict(list)
        self.unread_sheets: list[str] = []
        # For the approver: keys of bonnefin.opening.remarks.REMARKS, each with what it names.
        self.remarks: list[list[str]] = []
        self._whole = Problems(name)
        self._seen: dict[Hashable, int] = {}
        with reporting(self._whole), opened_sheets(path, options) as grids:
            self._read(grids, options)
        self._whole.raise_if_any()
        for sheet in IN_USE:
            for row in self.rows[sheet]:
                self._check(row)
        if len(self.rows[GENERAL]) != 1 and not self.problems[GENERAL]:
            self.problems[GENERAL].add(0, "", "", _("this sheet must have exactly one row"))
        self.stop_at_faults()
        self.general = self.rows[GENERAL][0]
        self.day: date = self.general.as_of

    @cached_property
    def brokers(self) -> dict[str, Broker]:
        return {broker.code: broker for broker in Broker.objects.order_by("code")}

    @cached_property
    def earliest(self) -> date:
        """The rules start here, so an older date has a mistyped year."""
        return load_rules().versions[0].trades_from

    def fault(self, row: Row, column: str, cause: str, **facts: object) -> None:
        value = getattr(row, column, None)
        cell = next((cell for cell in row.sheet.cells if cell.column.name == column), None)
        shown = cell.labels.get(value, value) if cell and cell.labels and value else value
        self.problems[row.sheet].add(row.line, column, shown, cause % facts if facts else cause)

    def remark(self, key: str, subject: object = "") -> None:
        self.remarks.append([key, str(subject)])

    def first_line(self, row: Row, *key: Hashable) -> int:
        """Of the rows of its sheet that have this key."""
        return self._seen.setdefault((row.sheet, *key), row.line)

    def is_first(self, row: Row, column: str, *key: Hashable) -> bool:
        """Whether no earlier row of its sheet has this key. If one has, that is a fault."""
        line = self.first_line(row, *key)
        if line != row.line:
            self.fault(row, column, _("already given on line %(line)d"), line=line)
        return line == row.line

    def is_past(self, row: Row, column: str) -> bool:
        """Whether a date is between the first rulebook and the opening day. If not, that is a fault."""
        day = getattr(row, column)
        if day > self.day:
            self.fault(row, column, _("after the day as of which the workbook stands, %(day)s"), day=self.day)
        elif day < self.earliest:
            self.fault(row, column, _("cannot be before %(day)s"), day=self.earliest)
        return bool(self.earliest <= day <= self.day)

    def stop_at_faults(self) -> None:
        """Raises BadInput with every fault so far, each under its sheet's name and its own line."""
        every = Problems(self.name)
        for sheet, problems in self.problems.items():
            for each in sorted(problems.kept, key=lambda problem: problem.line):
                facts = {"sheet": sheet.title, "fault": sheet.in_its_own_words(each)}
                every.add(0, "", "", _("sheet “%(sheet)s”, %(fault)s") % facts)
        if every:
            raise BadInput(every)

    def _read(self, grids: list[Grid], options: ReadOptions) -> None:
        read: set[Sheet] = set()
        for grid in grids:
            sheet = SHEETS_BY_NAME.get(fold(grid.sheet))
            if sheet in read:
                self.problems[sheet].add(0, "", grid.sheet, _("two sheets have this name"))
            elif sheet and sheet.in_use:
                read.add(sheet)
                with reporting(self.problems[sheet]):
                    self.rows[sheet] = list(self._rows(sheet, replace(grid, other_sheets=()), options))
        if GENERAL not in read:
            cause = _("this is not an opening workbook: it has no sheet named “%(sheet)s”")
            self._whole.add(0, "", "", cause % {"sheet": GENERAL.title})
        known = {fold(grid.sheet) for grid in grids if SHEETS_BY_NAME.get(fold(grid.sheet)) in read}
        filled = dict.fromkeys(name for grid in grids for name in grid.other_sheets)
        self.unread_sheets = [name for name in filled if fold(name) not in {*known, *map(fold, INSTRUCTIONS)}]

    def _rows(self, sheet: Sheet, grid: Grid, options: ReadOptions) -> Iterator[Row]:
        headings, names = Headings(sheet.columns, None), [column.name for column in sheet.columns]
        if header := headings.find(grid):
            for line, *values in rows_under(header, headings, sheet.columns, self.problems[sheet], options):
                yield Row(sheet=sheet, line=line, **dict(zip(names, values, strict=True)))
            read = {name for name, at in zip(names, header.positions, strict=False) if at is not None}
            lacks_one = not sheet.read_as and any(cell.column.name not in read for cell in sheet.cells)
            # A heading that was reworded would otherwise pass for a column left empty.
            if lacks_one and self.problems[sheet].unread.columns:
                self.remark("reworded", sheet.key)

    def _check(self, row: Row) -> None:
        if all(getattr(row, cell.column.name) == cell.example for cell in row.sheet.cells):
            self.fault(row, "", _("this is the example row: replace it or delete it"))
        elif not row.sheet.read_as:
            for column in row.sheet.columns:
                value = getattr(row, column.name)
                if value is not None and (cause := self._cause(row, column.name, value)):
                    self.fault(row, column.name, cause)

    def _cause(self, row: Row, name: str, value: Any) -> str:
        if name == "case":
            if not (number := CASE_NUMBER.fullmatch(value)):
                return _("not the number of a case, such as 41 or S-000041")
            row.case = int(number[1])
        elif name == "payee" and value in THE_EXCHANGE and value not in self.brokers:
            row.payee = None
        elif name in ("broker", "payee") and value not in self.brokers:
            return _("unknown broker")
        elif isinstance(value, int | Decimal):
            # The exchange pays for a buy-in before its defaulter does, so a house's cash may be negative.
            if value < 0 and row.sheet is not CASH:
                return _("cannot be negative")
            if abs(Decimal(value)) > (LARGEST_NUMBER if row.sheet is GENERAL else LARGEST_AMOUNT - 1):
                return _("too large an amount")
        return ""
