"""Tables kept as JSON, read back for a page or a PDF in the reader's language."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time
from decimal import Decimal
from typing import Any

from django.utils.text import capfirst
from django.utils.translation import gettext_lazy as _

from auctions.securities import public_isin
from documents import formats
from documents.writing import Field, Section, Style
from documents.writing.document import Text
from market.models import Security
from rulebook.terms import Quote

Row = Mapping[str, Any]

_READERS: Mapping[Style, Any] = {
    Style.DECIMAL: Decimal,
    Style.DATE: date.fromisoformat,
    Style.TIME: time.fromisoformat,
    Style.DATETIME: datetime.fromisoformat,
}


@dataclass(frozen=True)
class Column:
    key: str
    title: Text
    style: Style = Style.TEXT
    labels: Mapping[str, Any] | None = None  # for a value that is a code
    blank: Text | None = None

    def read(self, row: Row) -> Any:
        value = row.get(self.key)
        if value is None:
            return self.blank and str(self.blank)
        if self.labels:
            return str(self.labels[value])
        return _READERS[self.style](value) if self.style in _READERS and isinstance(value, str) else value


SECURITY = Column("security", _("Security"))
ISIN = Column("isin", _("ISIN"), blank=_("No ISIN"))
QUANTITY = Column("quantity", _("Quantity"), Style.INTEGER)
PRICE = Column("price", _("Price"), Style.DECIMAL)
AMOUNT = Column("amount", _("Amount"), Style.DECIMAL)
NOMINAL = Column("nominal", _("Nominal"), Style.DECIMAL)
TRADE_DATE = Column("trade_date", _("Trade date"), Style.DATE)


def named(security: Security) -> dict[str, Any]:
    """How every row that is kept names its security."""
    return {
        "security": security.name,
        "isin": public_isin(security),
        "in_percent": security.quote == Quote.PERCENT,
    }


def section(key: str, title: Text, columns: Sequence[Column], rows: Iterable[Row]) -> Section:
    cells = [[column.read(_marked(row)) for column in columns] for row in rows]
    fields = []
    for position, column in enumerate(columns):
        figures = (row[position] for row in cells if isinstance(row[position], Decimal))
        places = max((len(f"{figure:f}".partition(".")[2]) for figure in figures), default=0)
        fields.append(Field(column.key, column.title, column.style, places))
    return Section(key, title, fields, cells)


def _marked(row: Row) -> Row:
    """A table that mixes both kinds of price says which are in percent."""
    return {**row, "security": f"{row['security']} [%]"} if row.get("in_percent") else row


def facts(columns: Sequence[Column], row: Row) -> list[tuple[Text, object]]:
    read = ((capfirst(str(column.title)), column.read(row)) for column in columns)
    return [(title, value) for title, value in read if value not in (None, "")]


def for_page(table: Section) -> dict[str, Any]:
    """For templates/auctions/table.html."""
    rows = [
        [
            (field, formats.shown(value, field.places if field.is_number else None))
            for field, value in zip(table.fields, row, strict=True)
        ]
        for row in table.rows
    ]
    return {"key": table.key, "title": table.title, "fields": table.fields, "rows": rows}
