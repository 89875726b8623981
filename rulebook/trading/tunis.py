"""Bourse de Tunis: articles 3 to 8 and the annex of the floor rules of 2 October 2023."""

from datetime import date, time, timedelta
from decimal import Decimal

from rulebook.trading.rules import Admitted, DepthRules, Group, HaltLevel, Step, TradingRules
from rulebook.trading.terms import Cause, Condition, OrderType, Phase, Season, Validity

PRE_OPENING = Step(time(8, 30), Phase.ACCUMULATION)
OPENING = Step(time(9), Phase.CONTINUOUS, fixing=True)
TEN_MINUTES = timedelta(minutes=10)


def _seasons(morning: tuple[Step, ...], *later: Step, sooner: int = 2) -> dict[Season, tuple[Step, ...]]:
    """Summer and Ramadan keep the morning of the winter timetable and bring the rest forward."""
    summer = (Step(step.at.replace(hour=step.at.hour - sooner), step.phase, step.fixing) for step in later)
    return {Season.WINTER: (PRE_OPENING, *morning, *later), Season.SUMMER: (PRE_OPENING, *morning, *summer)}


def _fixing(at: time, at_last_until: time | None = None) -> tuple[Step, ...]:
    if at_last_until is None:
        return (Step(at, Phase.CLOSED, fixing=True),)
    return Step(at, Phase.AT_LAST, fixing=True), Step(at_last_until, Phase.CLOSED)


NOON_FIXING = _seasons((), *_fixing(time(12), time(12, 15)))
DEBT_CONTINUOUS = Group(
    _seasons((OPENING,), Step(time(14), Phase.CLOSED)), static=Decimal(10), reservation=TEN_MINUTES
)
DEBT_FIXING = Group(
    _seasons((Step(time(9), Phase.ACCUMULATION, fixing=True),), *_fixing(time(14))), static=Decimal(10)
)
PARALLEL_DEBT = Group(
    _seasons((OPENING,), Step(time(12), Phase.CLOSED), sooner=1), static=Decimal(10), reservation=TEN_MINUTES
)

GROUPS = {
    "11": Group(
        _seasons((OPENING,), Step(time(14), Phase.ACCUMULATION), *_fixing(time(14, 5), time(14, 15))),
        static=Decimal(6),
        dynamic=Decimal(2),
        widened=Decimal(4),
        reservation=TEN_MINUTES,
        closing_reservations=(timedelta(minutes=5), timedelta(minutes=3), timedelta(minutes=2)),
        new_listing=Decimal(30),
    ),
    "12": Group(
        _seasons(
            (Step(time(9), Phase.AT_LAST, fixing=True), Step(time(9, 15), Phase.ACCUMULATION)),
            *_fixing(time(14), time(14, 15)),
        ),
        static=Decimal("4.5"),
        new_listing=Decimal(30),
    ),
    "99": Group(NOON_FIXING, static=Decimal("4.5"), new_listing=Decimal(30)),
    "32": Group(
        _seasons((), *_fixing(time(13, 45), time(14, 15))),
        attribution_first_month=Decimal(25),
        attribution=Decimal(250),
    ),
    **dict.fromkeys(("52", "95"), Group(NOON_FIXING, static=Decimal(15))),
    "35": Group(_seasons((), *_fixing(time(12, 15))), attribution=Decimal(250)),
    **dict.fromkeys(("21", "41", "61", "71", "81"), DEBT_CONTINUOUS),
    **dict.fromkeys(("22", "42", "62", "72", "82"), DEBT_FIXING),
    "13": Group(NOON_FIXING, static=Decimal(3)),
    "33": Group(
        _seasons((), *_fixing(time(12, 15), time(12, 45))),
        attribution_first_month=Decimal(25),
        attribution=Decimal(250),
    ),
    **dict.fromkeys(("23", "24"), PARALLEL_DEBT),
}

# The two tables of 5.6.5.
LASTING = frozenset({Validity.DAY, Validity.UNTIL_DATE, Validity.UNTIL_CANCELLED})
ANY_VALIDITY = LASTING | {Validity.CLOSING}
IMMEDIATE = frozenset[str]({Condition.IMMEDIATE_OR_CANCEL, Condition.FILL_OR_KILL})
ANY_CONDITION = IMMEDIATE | {"minimum_quantity", "disclosed_quantity"}
ADMITTED = {
    (Phase.ACCUMULATION, OrderType.LIMIT): Admitted(ANY_VALIDITY, frozenset({"disclosed_quantity"})),
    (Phase.CONTINUOUS, OrderType.LIMIT): Admitted(ANY_VALIDITY, ANY_CONDITION),
    (Phase.AT_LAST, OrderType.LIMIT): Admitted(ANY_VALIDITY, ANY_CONDITION),
    (Phase.ACCUMULATION, OrderType.MARKET_TO_LIMIT): Admitted(LASTING),
    (Phase.CONTINUOUS, OrderType.MARKET_TO_LIMIT): Admitted(LASTING, IMMEDIATE | {"minimum_quantity"}),
    (Phase.ACCUMULATION, OrderType.MARKET): Admitted(ANY_VALIDITY),
    (Phase.CONTINUOUS, OrderType.MARKET): Admitted(ANY_VALIDITY, IMMEDIATE),
    (Phase.AT_LAST, OrderType.MARKET): Admitted(frozenset({Validity.CLOSING})),
    (Phase.ACCUMULATION, OrderType.STOP): Admitted(LASTING),
    (Phase.CONTINUOUS, OrderType.STOP): Admitted(LASTING),
    (Phase.ACCUMULATION, OrderType.STOP_LIMIT): Admitted(LASTING),
    (Phase.CONTINUOUS, OrderType.STOP_LIMIT): Admitted(LASTING),
}

ARTICLES = {
    Cause.UNKNOWN_SECURITY: "4.1.2",
    Cause.UNKNOWN_BROKER: "2.2.2",
    Cause.ACCESS_CLOSED: "11.2.2",
    Cause.ACCESS_SUSPENDED: "2.2.3",
    Cause.MARKET_CLOSED: "3.2",
    Cause.MARKET_HALTED: "3.7",
    Cause.ENTRY_FORBIDDEN: "4.3.3",
    Cause.SUSPENDED: "4.3.1",
    Cause.INCOMPLETE: "5.2.1",
    Cause.DUPLICATE_ORDER: "5.1",
    Cause.UNKNOWN_ORDER: "5.7, 5.8",
    Cause.PRICE_AND_TYPE: "5.5",
    Cause.OFF_TICK: "8.1.4",
    Cause.TYPE_NOT_ADMITTED: "5.6.5",
    Cause.VALIDITY_NOT_ADMITTED: "5.6.5",
    Cause.CONDITION_NOT_ADMITTED: "5.6.5",
    Cause.BAD_EXPIRY: "5.4.1",
    Cause.BAD_DISCLOSED_QUANTITY: "5.6.1",
    Cause.BAD_MINIMUM_QUANTITY: "5.6.2",
    Cause.NOT_AT_LAST_PRICE: "3.3.4, 3.4.3",
    Cause.NO_OPPOSITE_ORDER: "5.5.2",
    Cause.CROSS_NOT_ADMITTED: "5.5.5",
    Cause.CROSS_OUTSIDE_SPREAD: "5.5.5",
    Cause.CROSS_OUTSIDE_THRESHOLDS: "8.5",
    Cause.CHANGE_FORBIDDEN: "5.7",
    Cause.NOT_A_FIXING_TIME: "3.5",
    Cause.NOT_IN_RULES: "1",
    Cause.CANCELLED: "5.8",
    Cause.EXPIRED: "5.4.2",
    Cause.PURGED: "5.9",
    Cause.CORPORATE_ACTION: "4.2.1",
    Cause.NOT_IMMEDIATE: "5.6.4",
    Cause.NOT_FILLED_WHOLE: "5.6.3",
    Cause.MINIMUM_NOT_MET: "5.6.2",
    Cause.NO_FIXING_PRICE: "5.5.2",
    Cause.PRICED: "6.1.1",
    Cause.NO_MATCH: "6.1.1",
    Cause.STATIC_THRESHOLD: "8.5.1",
    Cause.DYNAMIC_THRESHOLD: "8.5.1.1",
}

RULES = TradingRules(
    groups=GROUPS,
    admitted=ADMITTED,
    articles=ARTICLES,
    in_force_from=date(2023, 10, 2),
    unit_tick=Decimal("0.01"),
    percent_tick=Decimal("0.01"),
    longest_validity_days=365,
    fixed_terms=("side", "type", "origin", "disclosed_quantity", "random_disclosure"),
    random_seconds=30,
    market_pressure=True,
    least_disclosed=100,
    least_disclosed_percent=10,
    random_disclosure_percent=20,
    entry_while_suspended=True,
    halts=(HaltLevel(Decimal(3), timedelta(hours=1)), HaltLevel(Decimal(5), None)),
    reopening_after_halt=timedelta(minutes=5),
    depth=DepthRules(),
)
