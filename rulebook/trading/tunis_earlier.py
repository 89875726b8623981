"""Bourse de Tunis: articles 3 to 10 and the annexes of the floor rules of 2007 and 2017.

The hours are those approved on 26 June 2008, and those of the annex as updated on 2 September 2019.
"""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import NamedTuple

from rulebook.trading import tunis
from rulebook.trading.rules import Admitted, DepthRules, Group, Step, TradingRules
from rulebook.trading.terms import Cause, Condition, OrderType, Phase, Season
from rulebook.trading.tunis import ANY_CONDITION, IMMEDIATE, LASTING


def _five_minutes_after(at: time) -> time:
    return (datetime.combine(date.min, at) + timedelta(minutes=5)).time()


class Hours(NamedTuple):
    """One season's page of the annex."""

    pre_opening: time
    continuous: tuple[time, time]
    fixings: tuple[time, ...]
    secondary_lines: time

    def in_continuous(self, *, at_last: bool) -> tuple[Step, ...]:
        opening, end = self.continuous
        start = Step(self.pre_opening, Phase.ACCUMULATION), Step(opening, Phase.CONTINUOUS, fixing=True)
        if not at_last:
            return *start, Step(end, Phase.CLOSED)
        return *start, Step(end, Phase.ACCUMULATION), *_last_fixing(_five_minutes_after(end), at_last=True)

    def by_fixings(self, *, at_last: bool) -> tuple[Step, ...]:
        *earlier, last = self.fixings
        return (
            Step(self.pre_opening, Phase.ACCUMULATION),
            *(Step(at, Phase.ACCUMULATION, fixing=True) for at in earlier),
            *_last_fixing(last, at_last=at_last),
        )

    def by_one_fixing(self) -> tuple[Step, ...]:
        return self._replace(fixings=(self.secondary_lines,)).by_fixings(at_last=False)


def _last_fixing(at: time, *, at_last: bool) -> tuple[Step, ...]:
    if not at_last:
        return (Step(at, Phase.CLOSED, fixing=True),)
    return Step(at, Phase.AT_LAST, fixing=True), Step(_five_minutes_after(at), Phase.CLOSED)


def _groups(seasons: Mapping[Season, Hours], market_orders_fill_before: frozenset[Phase]) -> dict[str, Group]:
    def continuous(*, at_last: bool) -> dict[Season, tuple[Step, ...]]:
        return {season: hours.in_continuous(at_last=at_last) for season, hours in seasons.items()}

    def fixings(*, at_last: bool) -> dict[Season, tuple[Step, ...]]:
        return {season: hours.by_fixings(at_last=at_last) for season, hours in seasons.items()}

    secondary = Group(
        {season: hours.by_one_fixing() for season, hours in seasons.items()},
        attribution_first_year=Decimal(15),
        market_orders_fill_before=market_orders_fill_before,
    )
    debt = Group(
        fixings(at_last=False),
        static=Decimal(3),
        after_reservation=Decimal("4.5"),
        maximum=Decimal("4.5"),
        market_orders_fill_before=market_orders_fill_before,
    )
    shares = replace(debt, maximum=Decimal("6.09"), new_listing=Decimal(18))
    reservation = timedelta(minutes=15)
    return {
        **dict.fromkeys(
            ("11", "51"), replace(shares, timetables=continuous(at_last=True), reservation=reservation)
        ),
        **dict.fromkeys(("12", "52"), replace(shares, timetables=fixings(at_last=True))),
        "13": shares,
        **dict.fromkeys(
            ("21", "71"), replace(debt, timetables=continuous(at_last=False), reservation=reservation)
        ),
        **dict.fromkeys(("22", "72"), debt),
        **dict.fromkeys(("32", "33"), secondary),
    }


HOURS_2007 = {
    Season.WINTER: Hours(time(9), (time(10), time(14)), (time(10), time(11, 30), time(13)), time(13, 30)),
    Season.SUMMER: Hours(time(8, 30), (time(9, 30), time(12)), (time(10), time(11, 30)), time(11, 45)),
}
HOURS_2017 = {
    Season.WINTER: Hours(time(8, 30), (time(9), time(14)), (time(9), time(11), time(13)), time(13, 30)),
    Season.SUMMER: Hours(time(8, 30), (time(9), time(12)), (time(9), time(11, 30)), time(11, 45)),
}
# 5.5.4 speaks of the opening of continuous trading in 2007, and of any fixing in 2017.
GROUPS_2007 = _groups(HOURS_2007, frozenset({Phase.CONTINUOUS}))
GROUPS_2017 = _groups(HOURS_2017, frozenset(Phase))
GROUPS_2017["99"] = GROUPS_2017["12"]

# The two tables of 5.6.7, and the indicator of 5.6.5.
KILLED = frozenset[str]({Condition.IMMEDIATE_OR_CANCEL})
ACCUMULATING = KILLED | {Condition.PRE_OPENING}
HIDDEN = frozenset({"disclosed_quantity"})
CONDITIONS = {
    (Phase.ACCUMULATION, OrderType.LIMIT): ACCUMULATING | HIDDEN,
    (Phase.CONTINUOUS, OrderType.LIMIT): ANY_CONDITION,
    (Phase.AT_LAST, OrderType.LIMIT): ANY_CONDITION,
    (Phase.ACCUMULATION, OrderType.MARKET): ACCUMULATING,
    (Phase.CONTINUOUS, OrderType.MARKET): KILLED,
    (Phase.CONTINUOUS, OrderType.MARKET_TO_LIMIT): IMMEDIATE | {"minimum_quantity"},
    (Phase.ACCUMULATION, OrderType.AT_OPENING): ACCUMULATING,
    (Phase.ACCUMULATION, OrderType.STOP): ACCUMULATING,
    (Phase.CONTINUOUS, OrderType.STOP): KILLED,
    (Phase.ACCUMULATION, OrderType.STOP_LIMIT): ACCUMULATING | HIDDEN,
    (Phase.CONTINUOUS, OrderType.STOP_LIMIT): KILLED | HIDDEN,
}

NEW_IN_2023 = (Cause.MARKET_HALTED, Cause.DYNAMIC_THRESHOLD)
ARTICLES = {cause: article for cause, article in tunis.ARTICLES.items() if cause not in NEW_IN_2023} | {
    Cause.ENTRY_FORBIDDEN: "4.3.4",
    Cause.TYPE_NOT_ADMITTED: "5.6.7",
    Cause.VALIDITY_NOT_ADMITTED: "5.4.1",
    Cause.CONDITION_NOT_ADMITTED: "5.6.7",
    Cause.CROSS_NOT_ADMITTED: "5.5.6",
    Cause.CROSS_OUTSIDE_SPREAD: "5.5.6",
    Cause.EXPIRED: "5.4.3",
    Cause.NO_FIXING_PRICE: "6.1.2",
    Cause.STATIC_THRESHOLD: "4.3.3, 8.5",
    Cause.THRESHOLDS_MOVED: "8.4.2, 8.5",
    Cause.MARKET_ORDERS_LEFT: "5.5.4",
    Cause.NOT_CONFIRMED: "5.6.6",
    Cause.ORDER_FROZEN: "4.3.2.1",
    Cause.FROZEN: "4.3.2.2",
    Cause.NOT_FROZEN: "4.3.2.3",
    Cause.REFUTED: "4.3.2.3",
    Cause.FREEZE_LAPSED: "4.3.2.4",
}

RULES_2007 = TradingRules(
    groups=GROUPS_2007,
    admitted={key: Admitted(LASTING, conditions) for key, conditions in CONDITIONS.items()},
    articles=ARTICLES,
    in_force_from=date(2007, 11, 20),
    unit_tick=Decimal("0.01"),  # left to a notice (8.1.4); the bulletin of 9 July 2008 shows these
    percent_tick=Decimal("0.01"),
    longest_validity_days=365,
    terms_keeping_priority=frozenset({"validity", "expiry", "origin"}),  # 5.7
    hidden_changes_keep_priority=True,
    market_pressure=True,
    least_disclosed=10,
    immediate_orders_may_hide=False,  # 5.6.3, 5.6.4
    entry_while_suspended=True,
    new_listing_sessions=3,  # 8.4.3
    freeze=timedelta(minutes=3),
    fixings_may_move=True,  # 3.5
    unmatched_limit_is_indicative=True,  # 8.3.2
    opening_orders_wait=True,  # 6.1.2
    market_to_limit_needs_a_limit=True,  # 5.5.2
    depth=DepthRules(limits=5, theoretical_price=True),  # 10.2
)

RULES_2017 = replace(
    RULES_2007,
    groups=GROUPS_2017,
    in_force_from=date(2017, 5, 8),
    opening_orders_wait=False,
    market_to_limit_needs_a_limit=False,
)
