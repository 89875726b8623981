"""What a reader is told about the table it should find."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from enum import Enum, auto

from documents.layout import Layout


class Kind(Enum):
    TEXT = auto()  # str, trimmed and otherwise as written
    CODE = auto()  # str, trimmed and upper-cased; leading zeros stay
    DATE = auto()  # datetime.date
    TIME = auto()  # datetime.time
    INTEGER = auto()  # int
    DECIMAL = auto()  # Decimal with at most `places` decimals
    PERCENT = auto()  # the same, in percent: 7.49 for "7,49 %"
    CHOICE = auto()  # a key of `choices`


@dataclass(frozen=True)
class Column:
    name: str
    kind: Kind
    required: bool = True
    # Other headings, in any language. Case, accents and punctuation do not matter.
    aliases: tuple[str, ...] = ()
    places: int = 0
    positive: bool = False
    max_length: int = 200
    # Each value, with the other words that mean it.
    choices: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    # A CODE made only of digits gets back the leading zeros that a spreadsheet took, up to this length.
    pad_to: int = 0


@dataclass(frozen=True)
class ReadOptions:
    """What the user says of a file that does not settle it by itself."""

    decimal: str | None = None  # "point" or "comma"
    dates: str | None = None  # "day-first" or "month-first"
    encoding: str | None = None
    sheet: str | None = None
    layout: Layout | None = None
    # The business date, against which dates that fit both orders are checked.
    near: date | None = None
