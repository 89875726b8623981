"""Finding the header, and which heading stands for which column."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from django.utils.translation import gettext as _

from documents.columns import Column
from documents.reading.cells import Grid, Row
from documents.reading.words import fold, is_blank, unaccented

LONGEST_HEADING = 200

# Only units that leave the values as they are: "Montant (MDT)" is in millions, and is not "Montant".
_UNIT = re.compile(r"[\s(\[_]+(?:(?:en|in) )?(?:dt|tnd|dinars?|%|د\.?ت\.?|بالدينار)[)\]]?$")
_key = lru_cache(maxsize=10_000)(fold)


@dataclass(frozen=True)
class Header:
    grid: Grid
    line: int
    row: Row
    positions: tuple[int | None, ...]  # Of each column asked for.
    missing: tuple[Column, ...]
    doubled: tuple[Column, ...]

    @property
    def found(self) -> int:
        return sum(position is not None for position in self.positions)

    @property
    def width(self) -> int:
        return max((n + 1 for n, cell in enumerate(self.row) if not is_blank(cell)), default=0)

    @property
    def above(self) -> list[tuple[int, Row]]:
        return [(line, row) for line, row in self.grid.top if line < self.line]


class Headings:
    def __init__(self, columns: Sequence[Column]) -> None:
        self.columns = columns
        # Own names come before aliases, so that a heading which could serve two columns goes to its owner.
        self.claims = sorted(
            (rank, number, fold(name))
            for number, column in enumerate(columns)
            for rank, name in enumerate((column.name, *column.aliases))
        )
        self.known = {key for _rank, _number, key in self.claims}

    def knows(self, text: str) -> bool:
        return len(text.strip()) <= LONGEST_HEADING and _key(text) in self.known

    def match(self, grid: Grid, line: int, row: Row) -> Header:
        places: dict[str, list[int]] = {}
        for position, cell in enumerate(row):
            if isinstance(cell, str) and 0 < len(cell.strip()) <= LONGEST_HEADING:
                key = _key(cell)
                if key not in self.known:
                    key = fold(_UNIT.sub("", unaccented(cell)))
                places.setdefault(key, []).append(position)
        positions: list[int | None] = [None] * len(self.columns)
        doubled = []
        for _rank, number, key in self.claims:
            if positions[number] is None and key in places:
                positions[number], *others = places.pop(key)
                if others:
                    doubled.append(self.columns[number])
        missing = [c for c, at in zip(self.columns, positions, strict=True) if c.required and at is None]
        return Header(grid, line, row, tuple(positions), tuple(missing), tuple(doubled))

    def find(self, grid: Grid) -> Header | None:
        """The first row with every required heading, or else the row that comes nearest."""
        nearest = None
        for line, row in grid.top:
            if all(map(is_blank, row)):
                continue
            header = self.match(grid, line, row)
            if header.found and not header.missing:
                return header
            if nearest is None or header.found > nearest.found:
                nearest = header
        return nearest


def missing_cause(column: Column) -> str:
    names = ", ".join((column.name, *column.aliases))
    return _("this column is missing; its heading may be: %(names)s") % {"names": names}
