"""A first pass over the whole file, which gathers what it shows of its own conventions."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice, zip_longest

from documents.columns import Column, Kind
from documents.reading import dates, numbers
from documents.reading.header import Header

REMEMBERED = 50_000

_UNPADDED = re.compile(r"[0-9]/[1-9][0-9]?/|[0-9]{2}/[0-9]/")

Example = tuple[int, str, str]  # Line, column and value.


@dataclass
class NumberSigns:
    """What the text in one column shows."""

    proofs: Counter[str] = field(default_factory=Counter)  # Distinct values that prove each decimal mark.
    doubtful: dict[str, Example] = field(default_factory=dict)  # The first such as 1,000, by its mark.
    grouping: set[str] = field(default_factory=set)  # Marks that surely separate thousands: 1,250.500.
    ungrouped: bool = False  # A thousand or more with no point or comma in it: 3598, 1 250.
    bare: bool = False  # A number with no decimals: 250.
    doubtful_zero: bool = False  # A doubtful number ends in 0, so its decimals would be there by choice.
    dinars: bool = False
    doubtful_fraction: bool = False  # A doubtful number does not end in 000, as round sums do.

    def note(self, written: numbers.Written, example: Example) -> None:
        self.dinars |= written.unit not in ("", "%")
        if mark := written.doubtful_mark:
            self.doubtful.setdefault(mark, example)
            self.doubtful_zero |= written.digits.endswith("0")
            self.doubtful_fraction |= not written.digits.endswith("000")
        elif mark := written.mark:
            self.proofs[mark] += 1
            if numbers.OTHER[mark] in written.digits:
                self.grouping.add(numbers.OTHER[mark])
        elif "٫" not in written.digits:
            self.bare = True
            self.ungrouped |= abs(written.readings[numbers.POINT]) >= 1000


@dataclass
class DateSigns:
    """What the text in all the date columns shows."""

    forms: set[str] = field(default_factory=set)
    day_first: bool = False
    month_first: Example | None = None
    twelve_hours: Example | None = None
    unpadded: Example | None = None  # 2/4/2026
    # Dates that can be read both ways, by their year and their first and second numbers.
    doubtful: dict[tuple[int, int, int], Example] = field(default_factory=dict)

    def note(self, written: dates.Written, example: Example) -> None:
        self.forms.add(written.form)
        if written.form != "numeric":
            return
        if written.month <= 12 < written.day <= 31:
            self.day_first = True
        elif written.day <= 12 < written.month <= 31:
            self.month_first = self.month_first or example
        elif written.day != written.month and max(written.day, written.month) <= 12:
            self.doubtful.setdefault((written.year, written.day, written.month), example)
            if _UNPADDED.match(example[2]):
                self.unpadded = self.unpadded or example
            if written.clock.endswith(("am", "pm")):
                self.twelve_hours = self.twelve_hours or example


def survey(header: Header, columns: Sequence[Column]) -> tuple[dict[str, NumberSigns], DateSigns]:
    """The signs in each number column, by its name, and those in the dates."""
    watched = {
        position: column
        for column, position in zip(columns, header.positions, strict=True)
        if position is not None and column.kind in (Kind.DATE, *numbers.KINDS)
    }
    number_signs = {column.name: NumberSigns() for column in watched.values() if column.kind is not Kind.DATE}
    date_signs = DateSigns()
    for line, position, text in _distinct(header, list(watched)):
        column = watched[position]
        if column.kind is Kind.DATE:
            if day := dates.parse(text):
                date_signs.note(day, (line, column.name, text))
        elif number := numbers.parse(text, is_rate=column.kind is Kind.PERCENT):
            number_signs[column.name].note(number, (line, column.name, text))
    return number_signs, date_signs


def marks_in_other_columns(header: Header) -> set[str]:
    """The decimal marks proved by the columns that are otherwise ignored. This takes another pass."""
    others = [position for position in range(header.width) if position not in header.positions]
    written = (numbers.parse(text) for _line, _position, text in _distinct(header, others))
    return {number.mark for number in written if number and number.mark}


def _distinct(header: Header, positions: list[int]) -> Iterator[tuple[int, int, str]]:
    """Each text in those columns with its first line; again later, if the column has very many."""
    if not positions:
        return
    seen: dict[int, set[object]] = {position: set() for position in positions}
    for batch in header.grid.batches(header.line):
        for position, cells in enumerate(islice(zip_longest(*batch.rows, fillvalue=""), max(positions) + 1)):
            known = seen.get(position)
            if known is None or known.issuperset(cells):
                continue
            if len(known) > REMEMBERED:
                known.clear()
            for line, cell in zip(batch.lines, cells, strict=True):
                if cell not in known:
                    known.add(cell)
                    if isinstance(cell, str):
                        yield line, position, cell
