"""The shape of a rulebook. A version is data: its ladders, its figures and its articles."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from enum import Enum, auto

from rulebook.terms import ChargeKind, Ending, Recipient, SecurityKind, Side, StepName, Venue

EQUITY_KINDS = frozenset({SecurityKind.EQUITY, SecurityKind.RIGHT})
NO_ARTICLE = "—"


class Trigger(Enum):
    STILL_MISSING = auto()
    ANOTHER_CASH_CASE = auto()
    CALL_UNPAID = auto()
    CHARGE_OVERDUE = auto()


@dataclass(frozen=True)
class Rung:
    """One step of a ladder, taken in the close of S + `day` sessions if its trigger holds."""

    day: int
    step: StepName
    article: str
    trigger: Trigger = Trigger.STILL_MISSING
    last_day: int | None = None  # the end of its window, if it has one
    after: StepName | None = None
    also_told: tuple[Recipient, ...] = ()
    buy_in_round: int = 0
    ends: Ending | None = None
    closes_access: bool = False
    repeats: bool = False  # taken again after each later session


@dataclass(frozen=True)
class Ladder:
    rungs: tuple[Rung, ...]
    # A kind of charge that has no article here does not exist on this ladder.
    articles: Mapping[ChargeKind, str] = field(default_factory=dict)
    damages_on: frozenset[Ending] = frozenset()
    indemnity_figure: str = ""
    # Off the central market the buyer buys in by itself, on these days after S, and is owed the difference.
    replacement_days: tuple[int, ...] = ()
    covered_by_fund: frozenset[ChargeKind] = frozenset()
    overdue_closes_access: frozenset[ChargeKind] = frozenset()
    closure_bars_floor: bool = False
    resolved_article: str = ""
    # Set where no deadline ends the case, and staff may cancel its trades instead.
    cancellation_article: str = ""

    @property
    def damages_by_hand(self) -> bool:
        return ChargeKind.DAMAGES in self.articles and not self.damages_on

    @property
    def last_day(self) -> int | None:
        """The day after S by which nothing can still be missing."""
        return next((rung.day for rung in self.rungs if rung.ends), None)


@dataclass(frozen=True)
class Version:
    name: str
    trades_from: date
    # Every number that staff may have to change. Percentages are in percent.
    figures: Mapping[str, Decimal]
    ladders: Mapping[tuple[Venue, Side], Ladder]

    @property
    def cycle(self) -> int:
        return int(self.figures["cycle"])

    @property
    def charge_due_days(self) -> int:
        return int(self.figures.get("charge_due_days", 0))

    def ladder(self, venue: str, side: str) -> Ladder:
        return self.ladders[Venue(venue), Side(side)]

    def figure_for(self, name: str, security_kind: str) -> Decimal:
        return self.figures[f"{name}_equity" if security_kind in EQUITY_KINDS else f"{name}_other"]

    def amended(self, figures: Mapping[str, Decimal]) -> "Version":
        return replace(self, figures={**self.figures, **figures}) if figures else self


class NoVersion(LookupError):
    """The date is older than the market's first rulebook."""


@dataclass(frozen=True)
class Amendment:
    """A figure changed by staff, for trades dated from `trades_from` until the next version."""

    trades_from: date
    name: str
    value: Decimal


@dataclass(frozen=True)
class Rules:
    """Every version of one market, oldest first, with the staff's amendments in the order they apply."""

    versions: tuple[Version, ...]
    amendments: tuple[Amendment, ...] = ()

    @property
    def longest_cycle(self) -> int:
        amended = (int(amendment.value) for amendment in self.amendments if amendment.name == "cycle")
        return max(*amended, *(version.cycle for version in self.versions), 0)

    def on(self, trade_date: date) -> Version:
        started = [version for version in self.versions if version.trades_from <= trade_date]
        if not started:
            raise NoVersion(trade_date)
        version = started[-1]
        in_force = (a for a in self.amendments if version.trades_from <= a.trades_from <= trade_date)
        return version.amended({amendment.name: amendment.value for amendment in in_force})
