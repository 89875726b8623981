"""A table of `reporting` on a page, in a chart or in a workbook."""

import io
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from django.http import FileResponse
from django.utils.translation import gettext as _

from documents.charts import Series
from documents.templatetags.formats import MISSING
from documents.writing import CONTENT_TYPES, Document, write_document
from documents.writing.document import Text
from market.exchange import CURRENCY
from portal.statements.period import Period
from reporting.efficiency import Selection
from reporting.tables import Column, Row, Table

# Gives the address of the cases behind a table's row and column.
Linker = Callable[[Table, Row, str], str]
# These count trades that settled too, or count nothing.
NOT_OF_CASES = {
    *("trades_due", "value_due", "active_days", "rank", "round"),
    *("market_rate_by_value", "brokers_rate_by_value"),
}


@dataclass(frozen=True)
class Cell:
    """`bar` is a length in percent. A cell of the column `systematic` that says yes is `marked`."""

    column: Column
    text: str
    link: str = ""
    bar: int | None = None
    marked: bool = False


@dataclass(frozen=True)
class Shown:
    """For parts/figures.html."""

    table: Table
    columns: list[Column]
    rows: list[list[Cell]]
    total: list[Cell]


def link_of(table: Table, row: Row, column: str, linker: Linker | None) -> str:
    """Empty where no case is behind the figure. A rate that rounds to zero may have some."""
    has_cases = row.cells.get("trades_failed", row[column])
    return linker(table, row, column) if linker and has_cases and column not in NOT_OF_CASES else ""


def shown(table: Table, linker: Linker | None = None, only: Collection[str] = (), bar: str = "") -> Shown:
    """`only` names the columns to keep. Those of the column `bar` are drawn against the largest of them."""
    columns = [column for column in table.columns if column.key in only or not only]
    longest = max((row[bar] or 0 for row in table.rows), default=0) if bar else 0

    def cell(row: Row, column: Column) -> Cell:
        value = row[column.key]
        if value is None:
            return Cell(column, MISSING if column.is_number and row.key else "")
        has_bar = longest and column.key == bar and row.key
        return Cell(
            column,
            column.shown(value),
            link=link_of(table, row, column.key, linker) if column.is_number else "",
            bar=round(Decimal(100 * value) / longest) if has_bar else None,
            marked=(column.key, value) == ("systematic", "yes"),
        )

    total = [cell(table.total, column) for column in columns[1:]] if table.total else []
    return Shown(table, columns, [[cell(row, column) for column in columns] for row in table.rows], total)


def headline(table: Table, row: Row, linker: Linker | None = None) -> dict[str, Cell]:
    """A row's cells by their columns' keys, for tiles."""
    (cells,) = shown(table.layout.table([row]), linker).rows
    return {cell.column.key: cell for cell in cells}


def labels_of(table: Table) -> list[str]:
    """For a chart of the table: its first column."""
    first = table.columns[0]
    return [first.shown(row[first.key]) for row in table.rows]


def series_of(table: Table, column: str, linker: Linker | None = None, name: str = "") -> Series:
    """Unless named, it bears the column's title."""
    title = next(each.title for each in table.columns if each.key == column)
    links = [link_of(table, row, column, linker) for row in table.rows]
    return Series(name or str(title), [row[column] for row in table.rows], links)


def workbook(
    title: Text,
    name: str,
    selection: Selection,
    tables: Iterable[Table],
    facts: Sequence[tuple[Text, object]],
) -> FileResponse:
    """A sheet for each table, then one that says what was selected and how the tables count."""
    tables, file = list(tables), io.BytesIO()
    about: list[tuple[Text, object]] = [(_("From"), selection.first), (_("To"), selection.last), *facts]
    about.append((_("Currency"), CURRENCY.code))
    about += [(table.title, table.note) for table in tables if table.note]
    write_document(Document(title, about, [table.as_section() for table in tables]), "xlsx", file)
    file.seek(0)
    filename = f"{name}_{selection.first}_{selection.last}.xlsx"
    return FileResponse(file, as_attachment=True, filename=filename, content_type=CONTENT_TYPES["xlsx"])


def days_of(row: Row, selection: Selection) -> tuple[date, date]:
    """The first and last day that a row of a table by day or by month is about, within the selection."""
    if not row.key:
        return selection.days
    if "date" in row.cells:
        return row["date"], row["date"]
    month = Period.month_of(date.fromisoformat(f"{row['month']}-01"))
    return max(month.first, selection.first), min(month.last, selection.last)
