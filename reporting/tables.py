"""A table of figures. Its cells are the same in every language, and its columns know how they read."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from enum import Enum, auto
from typing import Any

from django.utils.translation import gettext as _

from documents import formats
from documents.writing.document import Field, Section, Style, Text
from market.exchange import CURRENCY
from rulebook.money import divide_half_up, from_units

PLACES = 2  # of a percentage or an average


class Unit(Enum):
    TEXT = auto()
    TERM = auto()  # a key of the column's labels
    DAY = auto()
    MONTH = auto()  # a text such as 2026-02
    COUNT = auto()
    MONEY = auto()
    PERCENT = auto()
    DAYS = auto()


DECIMALS = {Unit.MONEY: CURRENCY.places, Unit.PERCENT: PLACES, Unit.DAYS: PLACES}


@dataclass(frozen=True)
class Column:
    """Programs know it by `key`, people by `title`. An empty cell is None."""

    key: str
    title: Text
    unit: Unit
    labels: Mapping[str, Text] = field(default_factory=dict, compare=False)
    applies: bool = True  # False if this market has no use for it: programs get it, and people do not

    @property
    def is_number(self) -> bool:
        return self.unit == Unit.COUNT or self.unit in DECIMALS

    def worded(self, value: Any) -> Any:
        """A term or a month in the active language. Any other value stays as it is."""
        if value is not None and self.unit == Unit.TERM:
            return str(self.labels.get(value, value))
        if value is not None and self.unit == Unit.MONTH:
            return formats.month(date.fromisoformat(f"{value}-01"))
        return value

    def shown(self, value: Any) -> str:
        """The cell as a page prints it."""
        if value is not None and self.unit == Unit.PERCENT:
            return formats.percent(value)
        return formats.shown(self.worded(value))

    def restored(self, stored: Any) -> Any:
        """A cell of `Table.as_data`."""
        if stored is not None and self.unit == Unit.DAY:
            return date.fromisoformat(stored)
        return Decimal(stored) if stored is not None and self.unit in DECIMALS else stored

    def as_field(self) -> Field:
        """For a document, whose percentages are bare numbers."""
        if self.unit in DECIMALS:
            title = f"{self.title} (%)" if self.unit == Unit.PERCENT else self.title
            return Field(self.key, title, Style.DECIMAL, DECIMALS[self.unit])
        style = {Unit.COUNT: Style.INTEGER, Unit.DAY: Style.DATE}.get(self.unit, Style.TEXT)
        return Field(self.key, self.title, style)


@dataclass(frozen=True)
class Row:
    """`key` names it within its table, and is empty for the total. `cells` go by the columns' keys."""

    key: str
    cells: Mapping[str, Any]

    def __getitem__(self, column: str) -> Any:
        return self.cells[column]


@dataclass(frozen=True)
class Layout:
    """What a table is whatever its period. `note` says how it counts, and may name the table's parameters."""

    key: str
    title: Text
    columns: tuple[Column, ...]
    note: Text = ""

    def row(self, key: object, cells: Mapping[str, Any]) -> Row:
        """Keeps the cells that have a column here, and leaves the other columns empty."""
        return Row(str(key), {column.key: cells.get(column.key) for column in self.columns})

    def table(
        self, rows: Iterable[Row], total: Mapping[str, Any] | None = None, **parameters: Decimal
    ) -> "Table":
        """A table with no rows has no total either."""
        rows = tuple(rows)
        return Table(self, rows, self.row("", total) if rows and total else None, parameters)

    def restored(self, data: Mapping[str, Any]) -> "Table":
        """The table that gave this `as_data`. A column added since is empty."""

        def cells(stored: Mapping[str, Any]) -> dict[str, Any]:
            return {column.key: column.restored(stored.get(column.key)) for column in self.columns}

        rows = (self.row(key, cells(stored)) for key, stored in data["rows"])
        parameters = {name: Decimal(value) for name, value in data["parameters"].items()}
        return self.table(rows, data["total"] and cells(data["total"]), **parameters)


@dataclass(frozen=True)
class Table:
    layout: Layout
    rows: tuple[Row, ...]
    total: Row | None = None
    parameters: Mapping[str, Decimal] = field(default_factory=dict)

    @property
    def key(self) -> str:
        return self.layout.key

    @property
    def title(self) -> Text:
        return self.layout.title

    @property
    def columns(self) -> tuple[Column, ...]:
        """Those that people read in this market."""
        return tuple(column for column in self.layout.columns if column.applies)

    @property
    def note(self) -> str:
        """How the table counts, in the active language."""
        return str(self.layout.note) % {name: formats.percent(each) for name, each in self.parameters.items()}

    def as_data(self) -> dict[str, Any]:
        """What JSON holds without loss, in no language."""

        def plain(cells: Mapping[str, Any]) -> dict[str, Any]:
            return {
                key: str(cell) if isinstance(cell, date | Decimal) else cell for key, cell in cells.items()
            }

        return {
            "rows": [[row.key, plain(row.cells)] for row in self.rows],
            "total": self.total and plain(self.total.cells),
            "parameters": plain(self.parameters),
        }

    def as_section(self) -> Section:
        """For a PDF or a workbook in the active language, with the total last."""
        lines = [[column.worded(row[column.key]) for column in self.columns] for row in self.rows]
        if self.total:
            lines.append([_("Total"), *(self.total[column.key] for column in self.columns[1:])])
        return Section(self.key, self.title, [column.as_field() for column in self.columns], lines)


def money(units: int) -> Decimal:
    """Minor units as an amount."""
    return from_units(units, CURRENCY.places)


def ratio(part: int, whole: int) -> Decimal | None:
    """To two decimals, halves going up. None if there is no whole."""
    return from_units(divide_half_up(part * 10**PLACES, whole), PLACES) if whole else None


def percentage(part: int, whole: int) -> Decimal | None:
    """1 of 8 is 12.50."""
    return ratio(100 * part, whole)
