"""The facts of the day that a market's trading rules are applied to."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, time, timedelta
from decimal import Decimal
from enum import StrEnum, auto

from matching.book.orders import Instruction
from rulebook.trading.rules import Admitted as Admitted
from rulebook.trading.rules import Group as Group
from rulebook.trading.rules import HaltLevel as HaltLevel
from rulebook.trading.rules import Step as Step
from rulebook.trading.rules import TradingRules as TradingRules
from rulebook.trading.terms import Phase as Phase
from rulebook.trading.terms import Season as Season


class Line(StrEnum):
    """Secondary lines, whose thresholds are not those of their group."""

    SUBSCRIPTION_RIGHT = auto()
    ATTRIBUTION_RIGHT = auto()
    NEW_SHARE = auto()


@dataclass(frozen=True)
class Listing:
    """One security on the day."""

    isin: str
    reference: Decimal  # already adjusted for a corporate action
    group: str = ""
    is_equity: bool = True
    in_percent: bool = False
    nominal: Decimal | None = None
    corporate_action: bool = False  # the day is an ex-date
    detached: Decimal = Decimal(0)
    new_listing: bool = False
    line: Line | None = None
    listed_on: date | None = None
    parent_group: str = ""
    # Set by notice, in place of the rules' own.
    threshold: Decimal | None = None
    least_volume: int | None = None


@dataclass(frozen=True)
class Day:
    on: date
    next_session: date
    listings: Mapping[str, Listing]
    brokers: frozenset[str]
    closed_brokers: frozenset[str] = field(default_factory=frozenset)
    season: Season = Season.WINTER
    seed: int = 0
    delay: timedelta = timedelta()  # moves the whole timetable
    # Suspensions and protective closures on record. Each comes before what the timetable sets for its moment.
    decisions: tuple[Instruction, ...] = ()
    depth_times: tuple[time, ...] = ()
    reduction_by_decision: bool = False
    by_box: bool = False


def tick_of(listing: Listing, rules: TradingRules) -> Decimal:
    if listing.in_percent:
        return rules.percent_tick
    if rules.debt_tick_follows_nominal and not listing.is_equity and listing.nominal:
        return listing.nominal * rules.percent_tick / 100
    return rules.unit_tick
