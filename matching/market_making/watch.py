"""Following each market maker's orders through a replayed day. Nothing here reads the database."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from matching.book.book import Book
from matching.book.orders import Origin, Side
from matching.book.results import Halt
from matching.book.rules import Phase
from matching.book.timetable import announced
from rulebook.market_making import Commitment, Duty, Shown

# In the other phases a broker cannot enter a price of its own choosing.
QUOTING = (Phase.ACCUMULATION, Phase.CONTINUOUS)
TICK = timedelta(microseconds=1)


@dataclass(frozen=True)
class Maker:
    isin: str
    broker: str
    origin: Origin
    commitment: Commitment
    presence_percent: Decimal = Decimal(100)


class Stretch(NamedTuple):
    """A time during which the maker was bound, and the duties that it did not meet."""

    start: datetime
    end: datetime
    broken: frozenset[Duty]


@dataclass(frozen=True)
class Conduct:
    maker: Maker
    stretches: Sequence[Stretch]

    @property
    def due(self) -> timedelta:
        return sum((each.end - each.start for each in self.stretches), timedelta())

    def lapsed(self, duty: Duty | None = None) -> timedelta:
        """For how long it broke that duty, or any."""
        lapses = (s for s in self.stretches if (duty in s.broken if duty else s.broken))
        return sum((each.end - each.start for each in lapses), timedelta())

    def kept_percent(self, duty: Duty | None = None) -> Fraction:
        return 100 - Fraction(100 * (self.lapsed(duty) // TICK), self.due // TICK or 1)

    def kept(self, duty: Duty | None = None) -> bool:
        return self.kept_percent(duty) >= Fraction(self.maker.presence_percent)


@dataclass
class _Trail:
    maker: Maker
    hours: list[tuple[datetime, datetime]] | None = None
    # From each moment on: the duties broken, or None while it is not bound.
    states: list[tuple[datetime, frozenset[Duty] | None]] = field(default_factory=list)


class Watch:
    """Give `see` to the replay, then ask for each maker's conduct."""

    def __init__(self, makers: Iterable[Maker], before_opening: timedelta) -> None:
        self._before_opening = before_opening
        self._trails: dict[str, list[_Trail]] = defaultdict(list)
        for maker in makers:
            self._trails[maker.isin].append(_Trail(maker))

    def see(self, book: Book, at: datetime) -> None:
        for trail in self._trails.get(book.listing.isin, ()):
            if trail.hours is None:
                trail.hours = _hours(book, self._before_opening)
            state = None
            if book.scheduled in QUOTING and not (book.suspended or book.forbidden or book.frozen):
                bids, offers = (_shown(book, side, trail.maker) for side in (Side.BUY, Side.SELL))
                state = trail.maker.commitment.broken_by(bids, offers)
            trail.states.append((at, state))

    def conduct(self, maker: Maker, halts: Sequence[Halt] = ()) -> Conduct | None:
        """None if the replay held no book of its security."""
        trail = next(each for each in self._trails[maker.isin] if each.maker == maker)
        if trail.hours is None:
            return None
        hours = [part for span in trail.hours for part in _outside(halts, *span)]
        stretches: list[Stretch] = []
        for (since, broken), (until, _next) in pairwise([*trail.states, (datetime.max, None)]):
            for opens, closes in hours:
                start, end = max(since, opens), min(until, closes)
                if broken is None or start >= end:
                    continue
                if stretches and (stretches[-1].end, stretches[-1].broken) == (start, broken):
                    start = stretches.pop().start
                stretches.append(Stretch(start, end, broken))
        return Conduct(maker, stretches)


def _hours(book: Book, before_opening: timedelta) -> list[tuple[datetime, datetime]]:
    """By the timetable as announced, so that a fixing's random seconds lengthen no duty."""
    starts = announced(next(step for step in book.steps if step.fixing), book.day) - before_opening
    return [
        (max(starts, announced(step, book.day)), announced(following, book.day))
        for step, following in pairwise(book.steps)
        if step.phase in QUOTING
    ]


def _shown(book: Book, side: Side, maker: Maker) -> Iterator[Shown]:
    for order in book.sides[side]:
        if order.broker == maker.broker and order.origin is maker.origin and order.price is not None:
            yield order.price, min(order.shown, order.quantity)


def _outside(halts: Sequence[Halt], start: datetime, end: datetime) -> Iterator[tuple[datetime, datetime]]:
    """What is left of a time once the halts of the market, earliest first, are taken out."""
    for halt in halts:
        if start < min(halt.at, end):
            yield start, min(halt.at, end)
        start = max(start, halt.until or datetime.max)
    if start < end:
        yield start, end
