"""What text files and workbooks are both turned into: batches of rows of cells."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any

# Text, or from a workbook also a float, int, date, datetime, time, timedelta or one of the classes below.
Cell = Any
Row = list[Cell]


@dataclass(frozen=True)
class Percentage:
    """A number cell that is shown times 100: 0.0749 for 7.49 %."""

    fraction: float

    def __str__(self) -> str:
        return f"{self.fraction * 100:.15g}%"


class Scientific(float):
    """A number cell that is shown as 1.20E+06, which is what becomes of a code such as 12E5."""


class Month(date):
    """A date that stands for its whole month, as a cell shown as janv-25 does."""

    def __hash__(self) -> int:
        """Not that of the plain date, since values are remembered by their cell and the two differ."""
        return hash((self.year, self.month, self.day))

    def __str__(self) -> str:
        return f"{self.year}-{self.month:02}"


@dataclass(frozen=True)
class Unusable:
    """A cell that has no value of its own, and must not pass for an empty one."""

    reason: str  # "error", "formula", "merged" or "currency"
    shown: str = ""

    def __str__(self) -> str:
        return self.shown


@dataclass
class Batch:
    lines: Sequence[int]
    rows: list[Row]
    # The cause, by line, for rows that could not be split into cells with certainty.
    damage: dict[int, str] = field(default_factory=dict)


@dataclass
class Hidden:
    """What a sheet hides, by hand or with a filter."""

    lines: list[range] = field(default_factory=list)
    positions: list[range] = field(default_factory=list)


@dataclass
class Contents:
    """The sheets of a workbook, in its order."""

    unpacked: dict[str, Hidden]
    filled: list[str]  # All that hold anything, whether hidden or not.


@dataclass(frozen=True)
class Grid:
    """One way to see a file as a table: a sheet, or the text split at one delimiter."""

    top: list[tuple[int, Row]]  # The first rows with their lines, among which the header is sought.
    batches: Callable[[int], Iterator[Batch]]  # The rows from a line on. It can be called again.
    delimiter: str = ""
    sheet: str = ""
    hidden: Hidden = field(default_factory=Hidden)
    other_sheets: tuple[str, ...] = ()  # Those that hold anything.
