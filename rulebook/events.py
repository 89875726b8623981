"""Corporate actions over time: what one security, and its price, have become by a later day."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction

from rulebook.calendar import ONE_DAY
from rulebook.terms import ActionKind


@dataclass(frozen=True)
class Event:
    """One corporate action. Securities are named by any number that tells them apart."""

    security: int
    kind: str
    ex_date: date
    record_date: date
    value: Decimal = Decimal(0)  # per unit
    ratio: Fraction = Fraction(1)  # of a split: new units for one old
    successor: int | None = None  # of a split that changes the ISIN


@dataclass(frozen=True)
class Units:
    """One earlier unit is now `ratio` units of `security`, each of which has since detached `detached`."""

    security: int
    ratio: Fraction = Fraction(1)
    detached: Fraction = Fraction(0)

    def differ_from(self, security: int) -> bool:
        """Whether a split or a change of ISIN stands between that security and these units."""
        return self.ratio != 1 or self.security != security

    def whole_lots(self, quantity: int) -> int:
        """An earlier quantity in new units, without its remainder: 1,005 at one for ten are 100."""
        return quantity // self.ratio.denominator * self.ratio.numerator

    def in_old_units(self, quantity: int) -> int:
        """How many earlier units the whole lots of a new quantity stand for: 25 at ten for one are 2."""
        return quantity // self.ratio.numerator * self.ratio.denominator

    def price(self, earlier: Decimal | Fraction) -> Fraction:
        """An earlier price for one new unit: 100 is 10 after ten for one. Dividends are left in."""
        return Fraction(earlier) / self.ratio

    def reference_price(self, earlier: Decimal | Fraction) -> Fraction:
        """The same, less the dividends and rights detached since."""
        return self.price(earlier) - self.detached


class Timeline:
    """Every security's events. One that shares a split's ex-date and ISIN is valued in the old units."""

    def __init__(self, events: Iterable[Event]) -> None:
        self._events: dict[int, list[Event]] = defaultdict(list)
        self._renamed_to: dict[int, list[Event]] = defaultdict(list)
        for event in sorted(events, key=_order):
            self._events[event.security].append(event)
            if event.successor:
                self._renamed_to[event.successor].append(event)

    def follow(self, security: int, after: date, through: date = date.max) -> Iterator[tuple[Event, Units]]:
        """The events that go ex after one day and by another, each with the units that it is valued in."""
        ratio = Fraction(1)
        events = [event for event in self._events.get(security, ()) if event.ex_date > after]
        while events and (event := events.pop(0)).ex_date <= through:
            yield event, Units(security, ratio)
            ratio *= event.ratio
            if event.successor:
                security = event.successor
                events = [e for e in self._events.get(security, ()) if _follows(e, event)]

    def units(self, security: int, after: date, through: date = date.max) -> Units:
        """What a unit traded or priced on `after` has become on `through`."""
        ratio, detached = Fraction(1), Fraction(0)
        for event, _units in self.follow(security, after, through):
            if event.kind in (ActionKind.DIVIDEND, ActionKind.RIGHT):
                detached += Fraction(event.value)
            security, ratio, detached = (
                event.successor or security,
                ratio * event.ratio,
                detached / event.ratio,
            )
        return Units(security, ratio, detached)

    def forerunners(self, security: int, through: date) -> Iterator[Event]:
        """The changes of ISIN that have led to this security by a day."""
        for event in self._renamed_to.get(security, ()):
            if event.ex_date <= through:
                yield event
                yield from self.forerunners(event.security, event.ex_date - ONE_DAY)


def _order(event: Event) -> tuple[date, bool, str]:
    return event.ex_date, event.kind == ActionKind.SPLIT, event.kind


def _follows(event: Event, split: Event) -> bool:
    """No second split on one day, so that two ISINs that name each other cannot loop."""
    return event.ex_date > split.ex_date or (
        event.ex_date == split.ex_date and event.kind != ActionKind.SPLIT
    )
