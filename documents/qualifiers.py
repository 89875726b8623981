"""Columns that are no part of a row, and yet bear on it: a status, a currency, a second quantity."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, Self

from documents.columns import Column


@dataclass(frozen=True)
class Skip:
    """The row is left out and counted. If it `cancels`, the same row must stand nowhere else."""

    cancels: bool = False


@dataclass(frozen=True)
class Refuse:
    cause: object  # Text, which may be translated late.
    column: str = ""  # By default, the first of the qualifier's that has a value.


# A mapping gives new values to the row's own columns. None leaves the row as it is.
Verdict = Skip | Refuse | Mapping[str, Any] | None


@dataclass(frozen=True)
class Qualifier:
    """Judges each row of a file that has any of `columns`, from their values and then those of `beside`."""

    columns: tuple[Column, ...]
    judge: Callable[..., Verdict]
    beside: tuple[str, ...] = ()
    # Choices of a sole column whose words are heeded under any heading, as "Annulée" under "Observation".
    telltales: tuple[str, ...] = ()
    # Words that make any short heading that of a sole column, as in "Statut BVMT".
    keywords: tuple[str, ...] = ()
    # Whether a telltale is also heeded where it opens a comment, as in "Annulée par la Bourse".
    in_comments: bool = False
    # Whether one is heeded as a title or a sheet's name, in a file without the columns that it judges.
    in_titles: bool = False


@dataclass(frozen=True)
class Sought:
    """An optional column whose default moves money, so that an unread column may be it in disguise."""

    name: str
    hints: tuple[str, ...] = ()  # Words that give its heading away.
    unlike: tuple[str, ...] = ()  # Words of a heading, or whole cells, that belong to something else.
    unless: str = ""  # A qualifier's column that does as well.
    below: Callable[[Mapping[str, Any]], Decimal] | None = None  # What a number cannot reach, in a row.


class Columns(tuple[Column, ...]):
    """A row's columns, together with what else the reader should heed. Rows hold only the columns."""

    qualifiers: tuple[Qualifier, ...]
    key: tuple[str, ...]  # The columns by which a cancelled row is the same as another.
    sought: tuple[Sought, ...]
    currency: str

    def __new__(
        cls,
        columns: Iterable[Column],
        qualifiers: Iterable[Qualifier] = (),
        *,
        key: Iterable[str] = (),
        sought: Iterable[Sought] = (),
        currency: str = "TND",
    ) -> Self:
        made = super().__new__(cls, columns)
        made.qualifiers, made.key, made.sought = tuple(qualifiers), tuple(key), tuple(sought)
        made.currency = currency
        return made

    def followed_by(self, more: Iterable[Column]) -> "Columns":
        return Columns(
            (*self, *more), self.qualifiers, key=self.key, sought=self.sought, currency=self.currency
        )
