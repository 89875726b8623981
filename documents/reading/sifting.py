"""What the rest of a row says of it: that it stands, that it is left out, or that the file is refused."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any

from django.utils.translation import gettext as _

from documents.columns import Column, Kind
from documents.problems import Problems, printable
from documents.qualifiers import Qualifier, Refuse, Skip
from documents.reading.cells import Cell, Row
from documents.reading.comments import gist, subject_of
from documents.reading.header import Header, Headings, cell_at
from documents.reading.leftovers import Leftovers, value_of
from documents.reading.units import without_unit
from documents.reading.values import Converter
from documents.reading.words import fold, is_blank, shown
from documents.unread import Cancelled

# Under a heading that is not known, "D" or "DA" may be anything.
SHORTEST_TELLTALE = 3

Faults = list[tuple[Column, Cell, str]]
Values = dict[str, Any]


class Sifter:
    def __init__(
        self, header: Header, headings: Headings, converters: Mapping[str, Converter], problems: Problems
    ) -> None:
        self.header, self.headings, self.converters, self.problems = header, headings, converters, problems
        self.table = headings.table
        self.positions = dict(zip(converters, header.positions, strict=True))
        self.leftovers = Leftovers(header, headings, converters)
        self.qualifiers = [
            qualifier
            for qualifier in self.table.qualifiers
            if any(self.positions[column.name] is not None for column in qualifier.columns)
        ]
        self.twins = self._twins()
        self.cancelled: list[Cancelled] = []
        self.cancelled_cells: set[Cell] = set()
        self._told_by = lru_cache(maxsize=10_000)(self._told_by_word)

    def _twins(self) -> dict[int, str]:
        """Unread columns that name what another gives, and so must agree with it."""
        sought = [each for each in self.table.sought if self.positions[each.name] is not None]
        seconds = {at: self.headings.columns[number] for at, number in self.header.seconds.items()}
        return {
            at: each.name
            for each in sought
            if self.converters[each.name].column.kind is not Kind.CHOICE
            for at in self.leftovers.hinted(each)
        } | {
            at: column.name
            for at, column in seconds.items()
            if column.kind in (Kind.INTEGER, Kind.CHOICE) or any(column.name == each.name for each in sought)
        }

    def check_header(self) -> None:
        """Refuses a file whose headings or titles say something of all its rows that is not read."""
        self._check_units()
        self._check_titles()

    def _check_titles(self) -> None:
        """The rows under "Transactions de blocs du 2 février" are not those of the central market."""
        lines = ((n, [shown(cell) for cell in row if not is_blank(cell)]) for n, row in self.header.above)
        titles = [(0, self.header.grid.sheet), *((n, cells[0]) for n, cells in lines if len(cells) == 1)]
        for qualifier in self.table.qualifiers:
            if qualifier.in_titles and all(self.positions[name] is None for name in _names(qualifier)):
                for line, title in titles:
                    if self._choice_in(subject_of(title), qualifier) in qualifier.telltales:
                        cause = _("a title is not read, and this one bears on every row; say it in a column")
                        self.problems.add(line, "", title, cause)

    def _check_units(self) -> None:
        """Refuses a heading, or a title above it, that gives another currency or scale."""
        texts = [(self.header.line, self.header.heading(position)) for position in self.header.scaled]
        titles = ((n, shown(cell)) for n, row in self.header.above for cell in row if not is_blank(cell))
        texts += [] if texts else [(line, title) for line, title in titles if self._changes_unit(title)]
        for line, text in texts:
            cause = _("not read in this currency or scale; give plain figures, in %(currency)s")
            self.problems.add(line, "", text, cause % {"currency": self.table.currency})

    def _changes_unit(self, title: str) -> bool:
        """As "Montants en milliers de dinars" and "Devise : EUR" do."""
        sense = self.headings.sense(title)
        if not sense.is_scaled:
            return False
        named = self.headings.sense(without_unit(title, self.table.currency)[0]).fits
        return self.headings.numbers.get("currency") in named or (
            not self.header.lower and any(self.header.positions[number] is not None for number in sense.fits)
        )

    def marked(self, cells: Sequence[Sequence[Cell]], values: Sequence[Iterable[Any]]) -> Collection[int]:
        """Which rows of a batch, given column by column, are to be sifted. The others stand as they are."""
        words = self.leftovers.take(cells)
        if words is None:
            return range(len(cells[0]))
        marked: set[int] = set()
        for qualifier in self.qualifiers:
            given = list(zip(*(values[self.headings.numbers[n]] for n in _names(qualifier)), strict=False))
            marked.update(_places(given, {each for each in set(given) if qualifier.judge(*each)}))
        for position, its_words in words.items():
            marked.update(_places(cells[position], set(filter(self._told_by, its_words))))
            if name := self.twins.get(position):
                pairs = zip(cells[position], cells[self.positions[name] or 0], strict=True)
                marked.update(n for n, (second, first) in enumerate(pairs) if second != first)
        return marked

    def sift(self, line: int, row: Row, converted: Sequence[Any], faults: Faults) -> tuple[Any, ...] | None:
        """The row's own values, or None if it is skipped or at fault."""
        if not (faults or self.qualifiers or self.leftovers.positions):
            return (line, *converted[: len(self.table)])
        values = dict(zip(self.converters, converted, strict=True))
        found = [(column.name, cell, self._cause(column, cause)) for column, cell, cause in faults]
        faulty = {name for name, _cell, _cause in found}
        for qualifier in self.qualifiers:
            verdict = qualifier.judge(*(values[name] for name in _names(qualifier)))
            if isinstance(verdict, Refuse | Skip):
                name = next((c.name for c in qualifier.columns if values[c.name] is not None), "")
                if isinstance(verdict, Refuse):
                    name = verdict.column or name
                    found.append((name, self._cell(row, name), str(verdict.cause)))
                # Whatever else is wrong with a row that is left out, it must be known which one it cancels.
                elif not (verdict.cancels and faulty.intersection(self.table.key)):
                    self._skip(line, row, values, name, verdict)
                    return None
            elif verdict:
                values |= verdict
        found += self._contradictions(row, converted, values)
        for name, cell, cause in found:
            self.problems.add(line, name, shown(cell), cause)
        if found:
            return None
        self.leftovers.note(row, values)
        return (line, *(values[column.name] for column in self.table))

    def _cell(self, row: Row, name: str) -> Cell:
        return cell_at(row, self.positions.get(name))

    def _cause(self, column: Column, cause: str) -> str:
        if column.kind is Kind.CHOICE and self.headings.numbers[column.name] >= len(self.table):
            return _("an unknown word, in a column that bears on the row; say what it means in a layout")
        return cause

    def _skip(self, line: int, row: Row, values: Values, name: str, verdict: Skip) -> None:
        word, column = shown(self._cell(row, name)), self.converters[name].column
        heading = self.leftovers.name(self.positions[name] or 0)
        is_worded = column.kind is Kind.CHOICE and "yes" not in column.choices
        self.problems.unread.skipped[printable(word) if is_worded else heading] += 1
        if verdict.cancels and self.table.key:
            self.cancelled.append(Cancelled(line, name, word, tuple(values[key] for key in self.table.key)))
            self.cancelled_cells.add(self._cell(row, self.table.key[0]))

    def _contradictions(
        self, row: Row, converted: Sequence[Any], values: Values
    ) -> Iterator[tuple[str, Cell, str]]:
        """Cells of unread columns that would change the row if they were read."""
        for position in self.leftovers.watched:
            cell = cell_at(row, position)
            if cell == "":
                continue
            if self._differs(position, cell, converted) or any(
                qualifier.judge(choice, *(values[name] for name in qualifier.beside))
                for word in self.leftovers.words([cell])
                for qualifier, choice in self._told_by(word)
            ):
                cause = _(
                    "this bears on the row, but its column is not read; map it or leave it out in a layout"
                )
                yield self.leftovers.name(position), cell, cause

    def _differs(self, position: int, cell: Cell, converted: Sequence[Any]) -> bool:
        if not (name := self.twins.get(position)):
            return False
        converter = self.converters[name]
        value = value_of(cell, converter)
        if value is None and converter.column.kind is Kind.INTEGER and shown(cell).isdecimal():
            return converter.column.required  # A quantity of nought, which the column itself would refuse.
        return bool(value) and value != converted[self.headings.numbers[name]]

    def _told_by_word(self, word: str) -> list[tuple[Qualifier, str]]:
        if len(fold(word)) < SHORTEST_TELLTALE and word.strip() not in ("€", "$", "£"):
            return []
        return [
            (qualifier, choice)
            for qualifier in self.table.qualifiers
            if qualifier.telltales and (choice := self._choice_in(word, qualifier)) in qualifier.telltales
        ]

    def _choice_in(self, text: str, qualifier: Qualifier) -> Any:
        converter = self.converters[qualifier.columns[0].name]
        return value_of(text, converter) or (qualifier.in_comments and value_of(gist(text), converter))

    def finish(self) -> None:
        """Tells `problems` what was left out."""
        self.leftovers.report(self.problems.unread)
        self.problems.unread.cancelled += self.cancelled
        if self.cancelled and not self.problems:
            self._refuse_standing_twice()

    def _refuse_standing_twice(self) -> None:
        """A log has a line for a trade, and another for its cancellation. This takes another pass."""
        skipped = {each.line for each in self.cancelled}
        by_key = {each.key: each for each in self.cancelled}
        first = self.positions[self.table.key[0]]
        for batch in self.header.grid.batches(self.header.line):
            for line, row in zip(batch.lines, batch.rows, strict=True):
                if cell_at(row, first) in self.cancelled_cells and line not in skipped:
                    key = tuple(value_of(self._cell(row, n), self.converters[n]) for n in self.table.key)
                    if twin := by_key.get(key):
                        cause = _("line %(line)d gives the same row as standing; keep one of the two")
                        self.problems.add(twin.line, twin.column, twin.word, cause % {"line": line})


def _places(items: Sequence[Any], wanted: set[Any]) -> list[int]:
    return [n for n, item in enumerate(items) if item in wanted] if wanted else []


def _names(qualifier: Qualifier) -> tuple[str, ...]:
    return (*(column.name for column in qualifier.columns), *qualifier.beside)
