"""Bourse d'Alger: the rules of trading sessions, as amended by decision SGBV-01/18."""

from datetime import date, time
from decimal import Decimal

from rulebook.trading.rules import Admitted, Group, Step, TradingRules
from rulebook.trading.terms import Cause, OrderType, Phase, Season, Validity

# Article 2 gives the lengths, and leaves the opening hour to a notice.
SESSION = (
    Step(time(9, 30), Phase.ACCUMULATION),
    Step(time(10, 15), Phase.VALIDATION),
    Step(time(10, 30), Phase.CLOSED, fixing=True),
)
TERMS = Admitted(frozenset({Validity.DAY, Validity.UNTIL_DATE, Validity.UNTIL_CANCELLED}))

ARTICLES = {
    Cause.UNKNOWN_SECURITY: "1",
    Cause.UNKNOWN_BROKER: "25",
    Cause.ACCESS_CLOSED: "44",
    Cause.MARKET_CLOSED: "2",
    Cause.ENTRY_FORBIDDEN: "44",
    Cause.SUSPENDED: "44",
    Cause.INCOMPLETE: "28",
    Cause.DUPLICATE_ORDER: "25",
    Cause.UNKNOWN_ORDER: "44",
    Cause.PRICE_AND_TYPE: "28",
    Cause.OFF_TICK: "40",
    Cause.TYPE_NOT_ADMITTED: "28",
    Cause.VALIDITY_NOT_ADMITTED: "28",
    Cause.CONDITION_NOT_ADMITTED: "28",
    Cause.BAD_EXPIRY: "28",
    Cause.CROSS_NOT_ADMITTED: "30 bis 1",
    Cause.CHANGE_FORBIDDEN: "44",
    Cause.NOT_A_FIXING_TIME: "2",
    Cause.NOT_IN_RULES: "1",
    Cause.CANCELLED: "44",
    Cause.EXPIRED: "28",
    Cause.PURGED: "28",
    Cause.CORPORATE_ACTION: "28",
    Cause.PRICED: "32",
    Cause.NO_MATCH: "42",
    Cause.STATIC_THRESHOLD: "36",
    Cause.VOLUME_TOO_SMALL: "33 a",
    Cause.MARKET_ORDERS_UNSERVED: "33 b",
}

RULES = TradingRules(
    groups={"": Group(dict.fromkeys(Season, SESSION))},
    admitted={(Phase.ACCUMULATION, OrderType.LIMIT): TERMS, (Phase.ACCUMULATION, OrderType.MARKET): TERMS},
    articles=ARTICLES,
    in_force_from=date(2018, 1, 25),
    unit_tick=Decimal(1),
    percent_tick=Decimal("0.1"),
    debt_tick_follows_nominal=True,
    terms_keeping_priority=frozenset({"validity", "expiry"}),
    least_equity_volume=10,  # set under article 33 from 30 September 2018
    market_orders_must_fill=True,
    quotes_clients_first=True,  # 42 b
)
