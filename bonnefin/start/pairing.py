"""Pairing two lists of charges. It reads no database."""

from collections import defaultdict, deque
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from enum import StrEnum
from typing import NamedTuple


class Outcome(StrEnum):
    DIFFERENT = "different"
    ONLY_HERE = "only_here"
    ONLY_THERE = "only_there"
    MATCHED = "matched"


@dataclass(frozen=True, slots=True)
class Entry:
    """A charge on either side. `sources` are the product's references, or the file's line numbers."""

    date: date
    kind: str
    payer: str
    payee: str
    trade_id: str
    amount: Decimal
    sources: tuple[str, ...]

    @property
    def about(self) -> tuple[str, ...]:
        # A spreadsheet makes 123 of 000123.
        trade = self.trade_id.lstrip("0") or "0" if self.trade_id.isdecimal() else self.trade_id
        return self.kind, self.payer, self.payee, trade


class Pair(NamedTuple):
    outcome: Outcome
    here: Entry | None
    there: Entry | None

    @property
    def either(self) -> Entry:
        entry = self.here or self.there
        assert entry
        return entry


def pair_charges(here: Iterable[Entry], there: Iterable[Entry]) -> list[Pair]:
    """Sets charges of one kind, payer, payee and trade beside each other, in order of date.

    Those of one day are added up first, since two systems may split a charge differently. A charge and its
    reversal that the other side lacks are left out together. So each side's total is kept.
    """
    ours, theirs = _by_subject(here), _by_subject(there)
    pairs = [pair for about in ours | theirs for pair in _pair(ours.get(about, []), theirs.get(about, []))]
    return sorted(pairs, key=lambda pair: (pair.either.date, pair.either.about))


def _by_subject(entries: Iterable[Entry]) -> dict[tuple[str, ...], list[Entry]]:
    days: dict[tuple[tuple[str, ...], date], list[Entry]] = defaultdict(list)
    for entry in entries:
        days[entry.about, entry.date].append(entry)
    subjects = defaultdict(list)
    for (about, _day), same in sorted(days.items()):
        if amount := sum((entry.amount for entry in same), Decimal()):
            sources = tuple(source for entry in same for source in entry.sources)
            subjects[about].append(replace(same[0], amount=amount, sources=sources))
    return subjects


def _pair(ours: list[Entry], theirs: list[Entry]) -> Iterator[Pair]:
    matched, ours, theirs = _alike(ours, theirs, lambda entry: (entry.date, entry.amount))
    yield from (Pair(Outcome.MATCHED, *pair) for pair in matched)
    ours, theirs = _standing(ours), _standing(theirs)
    for likeness in (lambda entry: entry.amount, lambda entry: entry.date):
        different, ours, theirs = _alike(ours, theirs, likeness)
        yield from (Pair(Outcome.DIFFERENT, *pair) for pair in different)
    # Without a trade, two charges that share neither day nor amount have nothing to do with each other.
    if len(ours) == len(theirs) == 1 and ours[0].trade_id:
        yield Pair(Outcome.DIFFERENT, ours[0], theirs[0])
        return
    yield from (Pair(Outcome.ONLY_HERE, entry, None) for entry in ours)
    yield from (Pair(Outcome.ONLY_THERE, None, entry) for entry in theirs)


def _alike(
    ours: list[Entry], theirs: list[Entry], likeness: Callable[[Entry], Hashable]
) -> tuple[list[tuple[Entry, Entry]], list[Entry], list[Entry]]:
    """The pairs, earliest with earliest, and what is left of each side."""
    waiting: dict[Hashable, deque[Entry]] = defaultdict(deque)
    for entry in theirs:
        waiting[likeness(entry)].append(entry)
    pairs, left = [], []
    for entry in ours:
        if alike := waiting[likeness(entry)]:
            pairs.append((entry, alike.popleft()))
        else:
            left.append(entry)
    taken = {there for _here, there in pairs}
    return pairs, left, [entry for entry in theirs if entry not in taken]


def _standing(entries: list[Entry]) -> list[Entry]:
    charges, reversals = [e for e in entries if e.amount > 0], [e for e in entries if e.amount < 0]
    _undone, charges, reversals = _alike(charges, reversals, lambda entry: abs(entry.amount))
    return sorted(charges + reversals, key=lambda entry: entry.date)
