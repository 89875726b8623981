"""Did the provision required each night cover what the positions lost by their settlement date?"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from enum import StrEnum
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, TypeVar

from fgm.models import Assessment, Position
from market.exchange import CURRENCY
from market.models import Broker, Security
from reporting.fund.marks import Mark, Marks
from reporting.fund.nights import assessments_by_night, period, positions_of
from rulebook.fund import COVERAGE_TARGET
from rulebook.money import from_units

if TYPE_CHECKING:
    from reporting.fund.positions import Line, Positions

Key = TypeVar("Key")
Lack = tuple[date, Security]  # a closing price that is not held


class Outcome(StrEnum):
    COVERED = "covered"
    BREACH = "breach"
    UNPRICED = "unpriced"
    PENDING = "pending"


@dataclass(frozen=True)
class BrokerDay:
    """A broker that had a position at a close. `loss` is that of the positions whose price is known."""

    date: date
    broker: Broker
    required: Decimal
    loss: Decimal
    deposits: Decimal  # the provision and the initial contribution that it held
    lacks: frozenset[Lack]
    is_pending: bool

    @property
    def outcome(self) -> Outcome:
        """Gains offset nothing, so no price that is still unknown can undo a breach."""
        if self.loss > self.required:
            return Outcome.BREACH
        return Outcome.PENDING if self.is_pending else Outcome.UNPRICED if self.lacks else Outcome.COVERED

    @property
    def shortfall(self) -> Decimal:
        """The part of the loss that the requirement did not cover."""
        return max(self.loss - self.required, CURRENCY.zero)


@dataclass(frozen=True)
class Coverage:
    """Numbers of broker-days, by outcome."""

    covered: int
    breaches: int
    unpriced: int
    pending: int

    @classmethod
    def of(cls, days: Iterable[BrokerDay]) -> "Coverage":
        counts = Counter(day.outcome for day in days)
        return cls(*(counts[outcome] for outcome in Outcome))

    @property
    def tested(self) -> int:
        return self.covered + self.breaches

    @property
    def percent(self) -> Decimal | None:
        """Rounded down, so that a missed target never reads as met. None if nothing was tested."""
        return from_units(self.covered * 10_000 // self.tested, 2) if self.tested else None

    @property
    def meets_target(self) -> bool | None:
        return None if self.percent is None else self.percent >= COVERAGE_TARGET


@dataclass(frozen=True)
class MissingPrice:
    date: date
    security: Security
    broker_days: int


@dataclass(frozen=True)
class BackTest:
    first: date
    last: date
    days: Sequence[BrokerDay]  # by date, then broker code

    @cached_property
    def coverage(self) -> Coverage:
        return Coverage.of(self.days)

    @property
    def breaches(self) -> list[BrokerDay]:
        return [day for day in self.days if day.outcome == Outcome.BREACH]

    @property
    def missing_prices(self) -> list[MissingPrice]:
        """By date, then ISIN."""
        counts = Counter(lack for day in self.days for lack in day.lacks)
        missing = (MissingPrice(day, security, count) for (day, security), count in counts.items())
        return sorted(missing, key=lambda each: (each.date, each.security.isin))

    def coverage_by(self, key: Callable[[BrokerDay], Key]) -> dict[Key, Coverage]:
        """For each group that has a broker-day, in the order in which they first appear."""
        groups: dict[Key, list[BrokerDay]] = defaultdict(list)
        for day in self.days:
            groups[key(day)].append(day)
        return {name: Coverage.of(days) for name, days in groups.items()}


def back_test(
    first: date | None = None,
    last: date | None = None,
    broker: Broker | None = None,
    known_on: date | None = None,
) -> BackTest:
    """Of the closes from one day to another, both included: by default the twelve months to the last.

    No close after `known_on` tests anything.
    """
    first, last = period(first, last)
    nights, marks = assessments_by_night(first, last, broker), Marks(first, known_on or date.max)
    days = [
        day for positions in positions_of(nights, broker) for day in broker_days(positions, nights, marks)
    ]
    return BackTest(first, last, days)


def broker_days(
    positions: "Positions", assessments: Mapping[date, Iterable[Assessment]], marks: Marks
) -> Iterator[BrokerDay]:
    """Tests the nights of these positions."""
    unpriced: dict[Line, Lack] = {}

    def value(line: "Line") -> Decimal | Fraction | None:
        night, nominal, security, days = line
        if (mark := marks.of(night, security, days, nominal)) and mark.value is None:
            unpriced[line] = mark.date, mark.security
        return mark.value if mark else None

    losses, unknown = positions.losses_at(value)
    lacks: dict[tuple[date, int], set[Lack]] = defaultdict(set)
    pending: set[tuple[date, int]] = set()
    for pk, line in unknown:
        if line in unpriced:
            lacks[line[0], pk].add(unpriced[line])
        else:
            pending.add((line[0], pk))
    for night in positions.nights:
        for each in assessments[night]:
            if (key := (night, each.broker_id)) in losses:
                deposits, missing = each.provision + each.contribution, frozenset(lacks.get(key, ()))
                yield BrokerDay(night, each.broker, each.risk, losses[key], deposits, missing, key in pending)


@dataclass(frozen=True)
class Working:
    """One position of a broker-day. It has no mark until the day that tests it has closed."""

    position: Position
    mark: Mark | None

    @property
    def value(self) -> Decimal | None:
        """With the trades' accrued interest. A position that nets to no quantity needs no price."""
        exposure = self.position.exposure
        if not (quantity := exposure.quantity + exposure.remainder):
            return exposure.accrued
        if self.mark is None or self.mark.value is None:
            return None
        return CURRENCY.round(quantity * Fraction(self.mark.value)) + exposure.accrued

    @property
    def loss(self) -> Decimal | None:
        return None if self.value is None else max(self.position.cost - self.value, CURRENCY.zero)


def workings(assessment: Assessment) -> list[Working]:
    """The positions behind one broker-day: those not valued, then the largest losses."""
    night, marks = assessment.date, Marks(assessment.date)
    positions = Position.objects.filter(date=night, broker=assessment.broker_id).select_related("security")
    found = []
    for each in positions.order_by("settlement_date", "security__isin"):
        nominal = None if each.exposure.nominal is None else Fraction(each.exposure.nominal)
        found.append(Working(each, marks.of(night, each.security_id, each.days, nominal)))
    return sorted(found, key=lambda each: (each.loss is not None, -(each.loss or 0)))
