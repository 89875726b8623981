"""What a document holds, whatever it is written as."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from enum import Enum, auto

from django.utils.functional import Promise

from documents.charts import Chart

Text = str | Promise


class Style(Enum):
    TEXT = auto()
    INTEGER = auto()
    DECIMAL = auto()
    DATE = auto()
    TIME = auto()
    DATETIME = auto()


@dataclass(frozen=True)
class Field:
    """A column. Programs know it by `key`, people by `title`. `width` is in characters, for workbooks."""

    key: str
    title: Text
    style: Style = Style.TEXT
    places: int = 0
    width: int | None = None
    or_more_places: bool = False  # a price of 99.9 percent, among prices in whole francs

    def places_for(self, value: object) -> int:
        if self.or_more_places and isinstance(value, Decimal):
            return len(exact_digits(value, self.places).partition(".")[2])
        return self.places

    @property
    def is_number(self) -> bool:
        return self.style in (Style.INTEGER, Style.DECIMAL)


@dataclass(frozen=True)
class Section:
    """A table. Its rows are read once, after those of the sections before it. None is an empty cell."""

    key: str
    title: Text
    fields: Sequence[Field]
    rows: Iterable[Sequence[object]]
    ends_in_total: bool = False  # A PDF sets that row in bold, and a workbook does not sort it.


@dataclass(frozen=True)
class Document:
    """`facts` head the PDF and end the workbook. CSV holds the sections alone.

    A workbook with `charts` begins with its facts and has the charts beside them.
    """

    title: Text
    facts: Sequence[tuple[Text, object]]
    sections: Sequence[Section]
    charts: Sequence[Chart] = ()


def exact_digits(value: Decimal | int, places: int) -> str:
    """The number with a decimal point and at least `places` decimals. No digit is ever dropped."""
    if not value:
        value = 0
    whole, _, decimals = (str(value) if isinstance(value, int) else f"{value:f}").partition(".")
    if len(decimals) != places:
        decimals = decimals.rstrip("0").ljust(places, "0")
    return f"{whole}.{decimals}" if decimals else whole


def reads_as_formula(text: str) -> bool:
    return text.startswith(("\t", "\r")) or text.lstrip().startswith(("=", "+", "-", "@"))
