"""Finding the header, and which heading stands for which column."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from django.utils.translation import gettext as _

from documents.columns import Column
from documents.layout import Layout
from documents.reading.cells import Grid, Row
from documents.reading.words import fold, is_blank, shown, unaccented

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
    ignored: frozenset[int] = frozenset()  # The positions that a layout leaves out.

    @property
    def found(self) -> int:
        return sum(position is not None for position in self.positions)

    @property
    def width(self) -> int:
        headed = (position for position, cell in enumerate(self.row) if not is_blank(cell))
        return 1 + max((*headed, *self.ignored, *filter(None, self.positions), -1))

    def heading(self, position: int) -> str:
        """As a layout names the column: by what the file writes, or else by its number."""
        return _heading(self.row, position)

    @property
    def above(self) -> list[tuple[int, Row]]:
        return [(line, row) for line, row in self.grid.top if line < self.line]


class Headings:
    def __init__(self, columns: Sequence[Column], layout: Layout | None = None) -> None:
        self.columns = columns
        self.layout = layout or Layout()
        numbers: dict[str, int | None] = {"": None} | {column.name: n for n, column in enumerate(columns)}
        self.mapped = {
            fold(heading): numbers[name] for heading, name in self.layout.headings.items() if name in numbers
        }
        # Own names come before aliases, so that a heading which could serve two columns goes to its owner.
        self.claims = sorted(
            (rank, number, fold(name))
            for number, column in enumerate(columns)
            for rank, name in enumerate((column.name, *column.aliases))
        )
        self.known = {key for _rank, _number, key in self.claims}

    def knows(self, text: str) -> bool:
        return len(text.strip()) <= LONGEST_HEADING and (
            _key(text) in self.known or _key(text) in self.mapped
        )

    def match(self, grid: Grid, line: int, row: Row) -> Header:
        places: dict[str, list[int]] = {}
        positions: list[int | None] = [None] * len(self.columns)
        doubled, ignored = [], set()
        for position, cell in enumerate(row):
            if self.mapped and (key := fold(_heading(row, position))) in self.mapped:
                if (number := self.mapped[key]) is None:
                    ignored.add(position)
                elif positions[number] is None:
                    positions[number] = position
                else:
                    doubled.append(self.columns[number])
            elif isinstance(cell, str) and 0 < len(cell.strip()) <= LONGEST_HEADING:
                key = _key(cell)
                if key not in self.known:
                    key = fold(_UNIT.sub("", unaccented(cell)))
                places.setdefault(key, []).append(position)
        for _rank, number, key in self.claims:
            if positions[number] is None and key in places:
                positions[number], *others = places.pop(key)
                if others:
                    doubled.append(self.columns[number])
        missing = [c for c, at in zip(self.columns, positions, strict=True) if c.required and at is None]
        return Header(grid, line, row, tuple(positions), tuple(missing), tuple(doubled), frozenset(ignored))

    def find(self, grid: Grid) -> Header | None:
        """The first row with every required heading, or else the row that comes nearest."""
        if self.layout.headless:
            return self._numbered(grid)
        nearest = None
        for line, row in grid.top:
            if all(map(is_blank, row)):
                continue
            header = self.match(grid, line, row)
            if header.found and not header.missing:
                return header
            if nearest is None or nearness(header) > nearness(nearest):
                nearest = header
        return nearest

    def _numbered(self, grid: Grid) -> Header | None:
        """A header on line 0, for a file that starts with its rows."""
        widths = Counter(len(row) for _line, row in grid.top if not all(map(is_blank, row)))
        if not widths:
            return None
        whole = replace(grid, batches=lambda line: grid.batches(max(line, 1)))
        return self.match(whole, 0, [str(n + 1) for n in range(widths.most_common(1)[0][0])])


def nearness(header: Header) -> tuple[bool, int, int]:
    """Of rows that have no known heading, the one with the most words is the likeliest header."""
    if header.line and header.found:
        return not header.missing, header.found, 0
    texts = (cell for cell in header.row if isinstance(cell, str))
    words = sum(any(map(str.isalpha, text)) for text in texts) if header.line else len(header.row)
    return not header.missing, header.found, words


def _heading(row: Row, position: int) -> str:
    text = shown(row[position]) if position < len(row) else ""
    return " ".join(text[:LONGEST_HEADING].split()) or str(position + 1)


def missing_cause(column: Column) -> str:
    names = ", ".join((column.name, *column.aliases))
    return _("this column is missing; its heading may be: %(names)s") % {"names": names}
