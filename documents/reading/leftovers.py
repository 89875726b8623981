"""The columns that are left out: their names, and whether one of them is what the file seems to lack."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from functools import lru_cache
from itertools import pairwise
from typing import Any

from django.utils.translation import gettext as _

from documents.columns import Column, Kind
from documents.problems import printable
from documents.qualifiers import Sought
from documents.reading import numbers
from documents.reading.cells import Cell, Row
from documents.reading.faults import BadCell
from documents.reading.header import Header, Headings
from documents.reading.values import Converter
from documents.reading.vocabulary import stems
from documents.reading.words import is_blank, shown
from documents.unread import Unread

MOST_NAMED = 50
SAMPLED = 1000
LONGEST_WORD = 60

_FIGURE = re.compile(r"\d")
_WORDS_FIRST = re.compile(r"\D+\Z|\D{3,}\s")
_COUNTED_IN = re.compile(r"(?<=\d)\s*(?:titres?|actions?|unités?|shares?|units?|سهما?|أسهم)$", re.IGNORECASE)
_NOT_A_QUANTITY = re.compile(r"0\d+|(?:19|20)\d\d[01]\d[0-3]\d|\d{4,}[.,]000")
# Headings of numbers that count or name something, and measure nothing.
_LABELS = (
    *("n", "id", "code", "réf", "référence", "ligne", "line", "row", "rang", "index", "seq", "séquence"),
    *("compteur", "compte", "account", "date", "jour", "day", "année", "year", "heure", "time", "groupe"),
    *("رقم", "رمز", "مرجع", "سطر", "ترتيب", "تاريخ", "أيام"),
)


class Leftovers:
    """Shown the rows that are read, it tells `unread` at the end what was beside them."""

    def __init__(self, header: Header, headings: Headings, converters: Mapping[str, Converter]) -> None:
        self.header, self.headings, self.converters = header, headings, converters
        read = {
            column.name
            for column, at in zip(headings.columns, header.positions, strict=True)
            if at is not None
        }
        self.positions = [at for at in range(len(header.row)) if at not in header.positions]
        self.watched = [at for at in self.positions if at not in header.ignored]
        self.filled: set[int] = set()
        lacking = [each for each in headings.table.sought if not {each.name, each.unless} & read]
        self.words_sought = [each for each in lacking if self._kind(each) is Kind.CHOICE]
        self.numbers_sought = [each for each in lacking if self._kind(each) is not Kind.CHOICE]
        self.samples: dict[int, list[tuple[Cell, Mapping[str, Any]]]] = defaultdict(list)
        self.suspects: dict[str, int] = {}
        heeded = [each.columns[0] for each in headings.table.qualifiers if each.telltales]
        heeded += [converters[each.name].column for each in self.words_sought]
        self.stems = {stem for column in heeded for word in _words_of(column) for stem in stems(word)}
        self._is_familiar = lru_cache(maxsize=100_000)(self._has_familiar_stem)
        self._sought_by = lru_cache(maxsize=10_000)(self._sought_by_word)

    def take(self, cells: Sequence[Sequence[Cell]]) -> dict[int, list[str]] | None:
        """Takes in a batch, column by column, and gives the `words` of each watched one that is filled.

        None if its rows are still wanted one by one.
        """
        words = {}
        for position in self.positions:
            if position < len(cells) and cells[position].count("") < len(cells[position]):
                if self._is_sampled(position):
                    return None
                found = self._note(position, cells[position])
                if position not in self.header.ignored:
                    words[position] = found
        return words

    def note(self, row: Row, values: Mapping[str, Any]) -> None:
        for position in self.positions:
            if position < len(row) and not is_blank(row[position]):
                self._note(position, [row[position]])
                if self._is_sampled(position):
                    self.samples[position].append((row[position], values))

    def report(self, unread: Unread) -> None:
        named = [at for at in self.positions if at in self.filled or self._is_headed(at)]
        names = list(dict.fromkeys(map(self.name, named)))
        unread.columns = names if len(names) <= MOST_NAMED else [*names[:MOST_NAMED], "…"]
        for sought in self.numbers_sought:
            alike = [at for at in self.samples if self._could_be_number(sought, at)]
            if alike:
                self.suspects[sought.name] = max(alike, key=lambda at: self._mentions(at, sought.hints))
        unread.suspects = {name: self.name(position) for name, position in self.suspects.items()}

    def name(self, position: int) -> str:
        if self._is_headed(position):
            return printable(self.header.heading(position))
        return _("no. %(number)d (no heading)") % {"number": position + 1}

    def words(self, cells: Iterable[Cell]) -> list[str]:
        """The cells that may be a choice that matters. Ids and names are too many to be tried as one."""
        distinct = set(cells) if self.stems else ()
        texts = filter(_WORDS_FIRST.match, (cell for cell in distinct if type(cell) is str))
        return [text for text in texts if self._is_familiar(_FIGURE.sub("", text[:LONGEST_WORD]))]

    def _has_familiar_stem(self, text: str) -> bool:
        found = stems(text)
        return not found or not self.stems.isdisjoint(found)

    def hinted(self, sought: Sought) -> list[int]:
        """The positions whose heading has one of its hints."""
        return [at for at in self.watched if self._mentions(at, sought.hints)]

    def _kind(self, sought: Sought) -> Kind:
        return self.converters[sought.name].column.kind

    def _is_headed(self, position: int) -> bool:
        return bool(self.header.line) and not is_blank(self.header.row[position])

    def _is_sampled(self, position: int) -> bool:
        wanted = bool(self.numbers_sought) and position not in self.header.ignored
        return wanted and len(self.samples[position]) < SAMPLED

    def _mentions(self, position: int, words: Iterable[str]) -> bool:
        heading = set(stems(self.header.heading(position)))
        return any(heading.issuperset(stems(word)) for word in words)

    def _note(self, position: int, cells: Sequence[Cell]) -> list[str]:
        is_first = position not in self.filled and not all(map(is_blank, cells))
        if is_first:
            self.filled.add(position)
        if position in self.header.ignored:
            return []
        words = self.words(cells)
        for word in words:
            for name in self._sought_by(word):
                self.suspects.setdefault(name, position)
        # Under a heading such as "Code marché", words and short codes need not be known ones.
        for sought in self.words_sought if is_first else ():
            is_hinted = self._mentions(position, sought.hints) and not self._mentions(position, sought.unlike)
            if is_hinted and all(len(_FIGURE.findall(shown(cell))) <= 2 for cell in cells):
                self.suspects.setdefault(sought.name, position)
        return words

    def _sought_by_word(self, word: str) -> list[str]:
        return [
            sought.name
            for sought in self.words_sought
            if value_of(word, self.converters[sought.name]) and stems(word) not in map(stems, sought.unlike)
        ]

    def _could_be_number(self, sought: Sought, position: int) -> bool:
        sample, is_whole = self.samples[position], self._kind(sought) is Kind.INTEGER
        if self._mentions(position, sought.hints):
            return any(re.search(r"[^\D0٠]", shown(cell)) for cell, _values in sample)
        if self._mentions(position, (*_LABELS, *sought.unlike)) or self.header.heading(position) == "#":
            return False
        found = []
        for cell, values in sample:
            if readings := _readings(cell):
                fitting = [
                    number
                    for number in map(abs, readings)  # What is missing may be written as negative.
                    if not (
                        is_whole
                        and (number != number.to_integral_value() or _NOT_A_QUANTITY.fullmatch(shown(cell)))
                    )
                    and not (sought.below and number >= sought.below(values))
                ]
                if not fitting:
                    return False
                found.append(min(fitting))
        return any(found) and 2 * len(found) >= len(sample) and not _counts_rows(found)


def _words_of(column: Column) -> list[str]:
    return [word for choice, others in column.choices.items() for word in (choice, *others)]


def value_of(cell: Cell, converter: Converter) -> Any:
    """None if the cell would be at fault in that column."""
    try:
        return converter[cell]
    except BadCell:
        return None


def _readings(cell: Cell) -> list[Decimal]:
    written = numbers.parse(_COUNTED_IN.sub("", shown(cell))) if isinstance(cell, str | int | float) else None
    if not written or written.unit == "%":
        return []
    return list(written.readings.values()) if isinstance(cell, str) else [numbers.from_float(cell)]


def _counts_rows(found: list[Decimal]) -> bool:
    runs = all(second == first + 1 for first, second in pairwise(found))
    return runs and len(found) >= (2 if found[0] <= 1 else 3)
