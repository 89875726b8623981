"""What a line of the table of reports holds."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

Rows = Iterator[Sequence[object]]
PERIOD = ("first", "last")


@dataclass(frozen=True)
class Report:
    """`rows` takes each of `options` as a keyword, and only if the user gave it.

    `first` and `last` are dates, `by` is a text, and `policy` maps the names of figures to texts.
    """

    columns: str
    rows: Callable[..., Rows]
    options: tuple[str, ...] = ()
