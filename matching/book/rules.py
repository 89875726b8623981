"""The shape of a market's trading rules, and the facts of the day that they are applied to."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, time, timedelta
from decimal import Decimal
from enum import StrEnum, auto

from matching.book.orders import OrderType, Validity
from matching.book.results import Cause


class Phase(StrEnum):
    CLOSED = auto()
    ACCUMULATION = auto()
    VALIDATION = auto()  # corrections only
    CONTINUOUS = auto()
    AT_LAST = auto()


class Season(StrEnum):
    WINTER = auto()
    SUMMER = auto()  # and Ramadan


class Line(StrEnum):
    """Secondary lines, whose thresholds are not those of their group."""

    SUBSCRIPTION_RIGHT = auto()
    ATTRIBUTION_RIGHT = auto()
    NEW_SHARE = auto()


@dataclass(frozen=True)
class Step:
    """The start of a phase, with the fixing that opens it."""

    at: time
    phase: Phase
    fixing: bool = False


@dataclass(frozen=True)
class Group:
    """Thresholds are in percent; None is no threshold."""

    timetables: Mapping[Season, tuple[Step, ...]]
    static: Decimal | None = None
    dynamic: Decimal | None = None
    widened: Decimal | None = None
    reservation: timedelta | None = None
    closing_reservations: tuple[timedelta, ...] = ()
    new_listing: Decimal | None = None
    attribution_first_month: Decimal | None = None
    attribution: Decimal | None = None


@dataclass(frozen=True)
class Admitted:
    """What an order of one type may carry in one phase."""

    validities: frozenset[Validity]
    # Values of Condition, "minimum_quantity" and "disclosed_quantity".
    conditions: frozenset[str] = frozenset()


@dataclass(frozen=True)
class HaltLevel:
    fall_percent: Decimal
    length: timedelta | None  # None for the rest of the day


@dataclass(frozen=True)
class TradingRules:
    groups: Mapping[str, Group]  # "" stands for every group
    admitted: Mapping[tuple[Phase, OrderType], Admitted]
    articles: Mapping[Cause, str]
    in_force_from: date
    unit_tick: Decimal
    percent_tick: Decimal
    debt_tick_follows_nominal: bool = False
    longest_validity_days: int | None = None  # after the day of entry

    fixed_terms: tuple[str, ...] = ("side",)
    terms_keeping_priority: frozenset[str] = frozenset()
    reduction_keeps_priority: bool = True
    deduction_keeps_priority: bool = False

    random_seconds: int = 0
    market_pressure: bool = False
    least_served_percent: Decimal | None = None  # set where a price may come with a reduction
    least_equity_volume: int = 0  # to move the price
    market_orders_must_fill: bool = False
    market_orders_take_fixing_price: bool = False
    quotes_clients_first: bool = False

    least_disclosed: int = 0
    least_disclosed_percent: int = 0
    random_disclosure_percent: int = 0

    entry_while_suspended: bool = False
    purge_on_corporate_action: bool = True
    permits_for_defaulters: bool = False
    halts: tuple[HaltLevel, ...] = ()
    reopening_after_halt: timedelta = timedelta()

    def group(self, code: str) -> Group | None:
        return self.groups.get(code) or self.groups.get("")

    def article(self, cause: Cause) -> str:
        return self.articles.get(cause, "")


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


def tick_of(listing: Listing, rules: TradingRules) -> Decimal:
    if listing.in_percent:
        return rules.percent_tick
    if rules.debt_tick_follows_nominal and not listing.is_equity and listing.nominal:
        return listing.nominal * rules.percent_tick / 100
    return rules.unit_tick
