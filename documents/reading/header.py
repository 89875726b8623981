"""Finding the header, and which heading stands for which column."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import zip_longest
from typing import NamedTuple

from django.utils.translation import gettext as _

from documents.columns import Column, Kind
from documents.layout import Layout
from documents.qualifiers import Columns
from documents.reading import numbers
from documents.reading.cells import Cell, Grid, Row, Unusable
from documents.reading.units import without_unit
from documents.reading.vocabulary import Fit, Vocabulary, is_arabic, stems
from documents.reading.words import fold, is_blank, shown, words

LONGEST_HEADING = 200
NAMES_SUGGESTED = 12
LONGEST_WITH_KEYWORD = 4  # Words.

# Beside a keyword, these make it that of something other than the row: "Statut client", "Montant en devise".
_ASIDE = set(
    words(
        "date heure time motif reason client customer juridique legal solde balance origine original "
        "taux rate montant amount cours price تاريخ سبب الحريف الرصيد"
    )
)


@dataclass(frozen=True)
class Header:
    grid: Grid
    line: int  # Its last, if it takes two rows. 0 if the file has none.
    row: Row
    positions: tuple[int | None, ...]  # Of each of `Headings.columns`.
    missing: tuple[Column, ...]
    doubled: tuple[Column, ...]
    ignored: frozenset[int] = frozenset()  # The positions that a layout leaves out.
    scaled: tuple[int, ...] = ()  # The positions read whose heading gives another currency or scale.
    # For a position that is not read, the number of a column that it also names.
    seconds: Mapping[int, int] = field(default_factory=dict)
    lower: Row = field(default_factory=list)  # The second of two rows, which `row` joins.

    @property
    def found(self) -> int:
        return sum(position is not None for position in self.positions)

    @property
    def width(self) -> int:
        headed = (position for position, cell in enumerate(self.row) if not is_blank(cell))
        return 1 + max((*headed, *self.ignored, *filter(None, self.positions), -1))

    def heading(self, position: int) -> str:
        """As a layout names the column: by what the file writes, or else by its number."""
        text = _text(self.row[position]) if position < len(self.row) else ""
        return " ".join(text.split()) or str(position + 1)

    @property
    def above(self) -> list[tuple[int, Row]]:
        return [(line, row) for line, row in self.grid.top if line < self.line]


class Sense(NamedTuple):
    """The columns, by number, that a heading may stand for."""

    fits: Mapping[int, Fit]
    is_scaled: bool = False


_NO_SENSE = Sense({})


class Headings:
    """`columns` are those of a row, and then those of its qualifiers."""

    def __init__(self, columns: Sequence[Column], layout: Layout | None = None) -> None:
        self.table = columns if isinstance(columns, Columns) else Columns(columns)
        self.columns = (*columns, *(column for each in self.table.qualifiers for column in each.columns))
        self.numbers = {column.name: number for number, column in enumerate(self.columns)}
        self.layout = layout or Layout()
        self.mapped = {
            fold(heading): self.numbers.get(name)
            for heading, name in self.layout.headings.items()
            if not name or name in self.numbers
        }
        self.vocabulary = Vocabulary({n: (c.name, *c.aliases) for n, c in enumerate(self.columns)})
        self.keywords = {
            fold(word): self.numbers[each.columns[0].name]
            for each in self.table.qualifiers
            for word in each.keywords
        }

    def knows(self, text: str) -> bool:
        return bool(self.sense(text).fits or (self.mapped and fold(_text(text)) in self.mapped))

    def sense(self, cell: Cell, *, as_one: bool = False) -> Sense:
        if not isinstance(cell, str) or not 0 < len(cell.strip()) <= LONGEST_HEADING:
            return _NO_SENSE
        look_up = self.vocabulary.as_one if as_one else self.vocabulary.likeliest
        bare, is_scaled = without_unit(cell, self.table.currency)
        if not is_scaled:
            return Sense(
                self.vocabulary.as_one(cell) or look_up(bare) or ({} if as_one else self._by_keyword(bare))
            )
        fits = look_up(bare)
        return Sense({n: fit for n, fit in fits.items() if self.columns[n].kind in numbers.KINDS}, True)

    def _by_keyword(self, heading: str) -> dict[int, Fit]:
        parts = words(heading) if self.keywords else []
        if len(parts) > LONGEST_WITH_KEYWORD or _ASIDE.intersection(parts):
            return {}
        return {self.keywords[word]: Fit(1, len(parts), True) for word in parts if word in self.keywords}

    def match(self, grid: Grid, line: int, row: Row) -> Header:
        header = Header(grid, line, row, (), (), ())
        names = [[header.heading(position)] for position in range(len(row))] if self.mapped else []
        return self._placed(header, [self.sense(cell) for cell in row], names)

    def _placed(self, header: Header, senses: list[Sense], names: list[list[str]]) -> Header:
        """Gives each column its best heading. `names` are those by which a layout may know each position."""
        positions: list[int | None] = [None] * len(self.columns)
        doubled, ignored = [], set()
        for position, its_names in enumerate(names):
            if keys := [key for key in map(fold, its_names) if key in self.mapped]:
                senses[position] = _NO_SENSE
                if (number := self.mapped[keys[0]]) is None:
                    ignored.add(position)
                elif positions[number] is None:
                    positions[number] = position
                else:
                    doubled.append(self.columns[number])
        # A row's own columns choose first, and names before aliases, so that each heading goes to its owner.
        claims = sorted(
            (number >= len(self.table), sense.is_scaled, fit, number, position)
            for position, sense in enumerate(senses)
            for number, fit in sense.fits.items()
        )
        won, seconds = set(), {}
        for claim in claims:
            number, position = claim[-2:]
            if position in positions:
                continue
            if positions[number] is None:
                positions[number] = position
                won.add(claim[:-1])
            elif claim[:-1] in won:
                doubled.append(self.columns[number])
            elif not senses[position].is_scaled:
                seconds[position] = number
        return replace(
            header,
            positions=tuple(positions),
            missing=tuple(
                c for c, at in zip(self.columns, positions, strict=True) if c.required and at is None
            ),
            doubled=tuple(column for column in self.columns if column in doubled),
            ignored=frozenset(ignored),
            scaled=tuple(at for at in positions if at is not None and senses[at].is_scaled),
            seconds={at: number for at, number in seconds.items() if at not in positions},
        )

    def find(self, grid: Grid) -> Header | None:
        """The first row, or pair of rows, with every required heading, or else what comes nearest."""
        if self.layout.headless:
            return self._numbered(grid)
        rows = [(line, row) for line, row in grid.top if not all(map(is_blank, row))]
        nearest = None
        for number, (line, row) in enumerate(rows):
            header = self.match(grid, line, row)
            if number + 1 < len(rows):
                header = self._with_next_row(header, *rows[number + 1]) or header
            if _is_whole(header):
                return header
            if nearest is None or nearness(header) > nearness(nearest):
                nearest = header
        return nearest

    def _numbered(self, grid: Grid) -> Header | None:
        """A header on line 0, for a file that starts with its rows."""
        widths = Counter(len(row) for _line, row in grid.top if not all(map(is_blank, row)))
        # With no header to show for it, a file that has nothing to report is empty.
        numbered = [int(key) for key in self.mapped if key.isdecimal() and len(key) < 5]
        width = widths.most_common(1)[0][0] if widths else max(numbered, default=0)
        if not width:
            return None
        whole = replace(grid, batches=lambda line: grid.batches(max(line, 1)))
        return self.match(whole, 0, [str(n + 1) for n in range(width)])

    def _with_next_row(self, upper: Header, line: int, row: Row) -> Header | None:
        """The two rows as one header, if the second translates the first or holds its sub-headings."""
        if not _is_words(row):
            return None
        pairs = _pairs(upper.row, row)
        agreeing = sum(bool(self.sense(p.upper).fits.keys() & self.sense(p.lower).fits.keys()) for p in pairs)
        senses = [self._sense_of_pair(pair, is_translation=2 * agreeing > len(pairs)) for pair in pairs]
        joined = Header(upper.grid, line, [pair.text for pair in pairs], (), (), (), lower=row)
        names = [[joined.heading(n), *filter(None, (pair.lower, pair.upper))] for n, pair in enumerate(pairs)]
        joined = self._placed(joined, senses, names if self.mapped else [])
        lower = self.match(upper.grid, line, row)
        if _is_whole(lower) and not _is_whole(upper):
            # The upper row is only a title, unless it changes how the lower is read.
            changes = (joined.positions, joined.scaled) != (lower.positions, lower.scaled)
            return joined if changes and _is_whole(joined) and joined.found >= lower.found else None
        if _is_whole(upper) and not _is_whole(joined):
            return None
        return joined if self._is_no_data(pairs, senses) else None

    def _sense_of_pair(self, pair: "_Pair", *, is_translation: bool) -> Sense:
        if not (pair.upper and pair.lower):
            return self.sense(pair.text)
        together = self.sense(pair.text, as_one=pair.is_group)
        if together.fits:
            return together
        upper, lower = self.sense(pair.upper), self.sense(pair.lower)
        if upper.fits and not pair.is_group:
            # Over an unknown word it may be "Cours" over "veille", and over a known one they disagree.
            return upper if is_translation and not lower.fits else _NO_SENSE
        guessed = {number: fit._replace(guesses=2) for number, fit in lower.fits.items()}
        # "En millimes" is the unit of the figures under it, and "Capitaux en MDT" is not.
        is_unit = upper.is_scaled and (
            upper.fits or not stems(without_unit(pair.upper, self.table.currency)[0])
        )
        has_figures = any(self.columns[number].kind in numbers.KINDS for number in guessed)
        return Sense(guessed, lower.is_scaled or bool(is_unit and has_figures))

    def _is_no_data(self, pairs: list["_Pair"], senses: list[Sense]) -> bool:
        """Whether the lower row, which has no figures, is surely headings, and not a row at fault."""
        filled = [(pair, sense) for pair, sense in zip(pairs, senses, strict=True) if pair.lower]
        known = sum(
            self.knows(pair.lower) or any(not fit.guesses for fit in sense.fits.values())
            for pair, sense in filled
        )
        if all(column.kind in (Kind.TEXT, Kind.CODE) for column in self.table if column.required):
            return known > len(filled) / 2
        translated = sum(bool(p.upper) and is_arabic(p.upper) != is_arabic(p.lower) for p, _sense in filled)
        return bool(known) or translated > max(1, len(filled) / 2)


class _Pair(NamedTuple):
    upper: str
    lower: str
    is_group: bool  # The upper heading spans several columns.

    @property
    def text(self) -> str:
        return "\n".join(dict.fromkeys(filter(None, (self.upper, self.lower))))


def _pairs(upper: Row, lower: Row) -> list[_Pair]:
    pairs: list[_Pair] = []
    for over, under in zip_longest(map(_text, upper), map(_text, lower), fillvalue=""):
        last = pairs[-1] if pairs else None
        if last and last.upper and last.lower and under and over in ("", last.upper):
            pairs[-1] = last._replace(is_group=True)
            pairs.append(_Pair(last.upper, under, True))
        else:
            pairs.append(_Pair(over, under, False))
    return pairs


def cell_at(row: Row, position: int | None) -> Cell:
    return row[position] if position is not None and position < len(row) else ""


def _text(cell: Cell) -> str:
    return "" if isinstance(cell, Unusable) else shown(cell)[:LONGEST_HEADING]


def _is_words(row: Row) -> bool:
    text = "".join(map(_text, row))
    return any(map(str.isalpha, text)) and not any(map(str.isdecimal, text))


def _is_whole(header: Header) -> bool:
    return bool(header.found) and not header.missing


def nearness(header: Header) -> tuple[bool, int, int]:
    """Of rows that have no known heading, the one with the most words is the likeliest header."""
    if header.line and header.found:
        return not header.missing, header.found, 0
    texts = (cell for cell in header.row if isinstance(cell, str))
    words = sum(any(map(str.isalpha, text)) for text in texts) if header.line else len(header.row)
    return not header.missing, header.found, words


def missing_cause(column: Column) -> str:
    names = ", ".join((column.name, *column.aliases)[:NAMES_SUGGESTED])
    return _("this column is missing; its heading may be: %(names)s") % {"names": names}
