"""The shape of a market's trading rules."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, time, timedelta
from decimal import Decimal

from rulebook.trading.terms import Cause, OrderType, Phase, Season, Validity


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
    attribution_first_year: Decimal | None = None
    # Where these are set, the thresholds move during the day: `static` and `after_reservation` are taken
    # around the opening price once there is one, and `maximum` always around the reference price.
    after_reservation: Decimal | None = None
    maximum: Decimal | None = None
    # A fixing that would leave part of a market order gives no price, if one of these phases follows it.
    market_orders_fill_before: frozenset[Phase] = frozenset()

    @property
    def is_continuous(self) -> bool:
        return any(step.phase is Phase.CONTINUOUS for steps in self.timetables.values() for step in steps)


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
class DepthRules:
    """What brokers are shown of the book."""

    limits: int | None = None  # on each side; None for all
    theoretical_price: bool = False  # while orders accumulate, better limits are shown at that price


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

    new_listing_sessions: int = 2  # at most: its rules end with its first price
    freeze: timedelta | None = None  # the time to confirm an order that would cross a threshold
    fixings_may_move: bool = False  # to any hour that the exchange sets
    unmatched_limit_is_indicative: bool = False
    opening_orders_wait: bool = False  # in a fixing group, one that got nothing stays for the next fixing
    market_to_limit_needs_a_limit: bool = False
    immediate_orders_may_hide: bool = True
    hidden_changes_keep_priority: bool = False
    depth: DepthRules | None = None
    box_forms_close: timedelta | None = None  # before the fixing, where a quotation by box exists

    def group(self, code: str) -> Group | None:
        """The timetable and thresholds of a quotation group, or None if the rules have no such group."""
        return self.groups.get(code) or self.groups.get("")

    def article(self, cause: Cause) -> str:
        """The article to cite for a rejection or an outcome, or "" if the rules have none."""
        return self.articles.get(cause, "")


# For a market whose order book is not described: it has no group, so no security can be replayed.
NO_ORDER_BOOK = TradingRules({}, {}, {}, date.min, Decimal(1), Decimal(1))
