"""BRVM: the trading instructions II-A to II-E of 21 July 1998."""

from datetime import date, time, timedelta
from decimal import Decimal

from rulebook.trading.rules import Admitted, Group, Step, TradingRules
from rulebook.trading.terms import Cause, Condition, OrderType, Phase, Season, Validity

SESSION = (Step(time(9), Phase.ACCUMULATION), Step(time(11), Phase.CLOSED, fixing=True))  # II-C
TERMS = Admitted(
    frozenset({Validity.DAY, Validity.MONTH, Validity.UNTIL_CANCELLED}), frozenset({Condition.ALL_OR_NONE})
)

ARTICLES = {
    Cause.UNKNOWN_SECURITY: "2220",
    Cause.UNKNOWN_BROKER: "2210",
    Cause.ACCESS_CLOSED: "2641",
    Cause.MARKET_CLOSED: "II-C 1.3",
    Cause.ENTRY_FORBIDDEN: "2514",
    Cause.SUSPENDED: "2511",
    Cause.INCOMPLETE: "2220",
    Cause.DUPLICATE_ORDER: "2245",
    Cause.UNKNOWN_ORDER: "2254",
    Cause.PRICE_AND_TYPE: "2222, 2223",
    Cause.OFF_TICK: "II-E 1",
    Cause.TYPE_NOT_ADMITTED: "2227",
    Cause.VALIDITY_NOT_ADMITTED: "2232",
    Cause.CONDITION_NOT_ADMITTED: "2227",
    Cause.BAD_EXPIRY: "2236",
    Cause.CROSS_NOT_ADMITTED: "2621",
    Cause.CHANGE_FORBIDDEN: "2252",
    Cause.NOT_A_FIXING_TIME: "II-C 1.3",
    Cause.NOT_IN_RULES: "2244",
    Cause.CANCELLED: "2250",
    Cause.EXPIRED: "2231",
    Cause.PURGED: "2517",
    Cause.PRICED: "2321",
    Cause.PRICED_WITH_REDUCTION: "2431",
    Cause.NO_MATCH: "2326",
    Cause.STATIC_THRESHOLD: "II-B 3",
    Cause.REDUCTION_TOO_DEEP: "2431",
    Cause.REDUCTION_NOT_DECIDED: "2321",
    Cause.FORM_TOO_LATE: "II-D 3",
    Cause.NOT_PRESENTED: "II-D 6",
}

RULES = TradingRules(
    groups={"": Group(dict.fromkeys(Season, SESSION), static=Decimal("7.5"))},
    admitted={(Phase.ACCUMULATION, OrderType.LIMIT): TERMS, (Phase.ACCUMULATION, OrderType.MARKET): TERMS},
    articles=ARTICLES,
    in_force_from=date(1998, 7, 21),
    unit_tick=Decimal(5),
    percent_tick=Decimal("0.1"),
    longest_validity_days=89,  # 2236: ninety days, the first session included
    terms_keeping_priority=frozenset({"validity", "expiry"}),
    reduction_keeps_priority=False,  # 2253 a) ii
    deduction_keeps_priority=True,  # 2224
    least_served_percent=Decimal(25),
    market_orders_take_fixing_price=True,  # 2222
    purge_on_corporate_action=False,  # 2224
    permits_for_defaulters=True,
    box_forms_close=timedelta(hours=1),  # II-D 3
)
