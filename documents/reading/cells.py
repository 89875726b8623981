"""What text files and workbooks are both turned into: batches of rows of cells."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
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


@dataclass(frozen=True)
class Unusable:
    """A cell that has no value of its own, and must not pass for an empty one."""

    reason: str  # "error", "formula" or "merged"
    shown: str = ""

    def __str__(self) -> str:
        return self.shown


@dataclass
class Batch:
    lines: Sequence[int]
    rows: list[Row]
    # The cause, by line, for rows that could not be split into cells with certainty.
    damage: dict[int, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Grid:
    """One way to see a file as a table: a sheet, or the text split at one delimiter."""

    top: list[tuple[int, Row]]  # The first rows with their lines, among which the header is sought.
    batches: Callable[[int], Iterator[Batch]]  # The rows from a line on. It can be called again.
    delimiter: str = ""
    sheet: str = ""
