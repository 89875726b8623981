"""The words of the rules. Their values are stored and reported, so they never change."""

from enum import StrEnum


class Venue(StrEnum):
    CENTRAL = "central"
    BLOCK = "block"
    OFF_MARKET = "off_market"


class Side(StrEnum):
    """What the defaulter failed to bring."""

    SECURITIES = "securities"
    CASH = "cash"


class SecurityKind(StrEnum):
    EQUITY = "equity"
    RIGHT = "right"
    DEBT = "debt"
    SUKUK = "sukuk"
    FUND = "fund"


class Quote(StrEnum):
    UNIT = "unit"
    PERCENT = "percent"


class DayCount(StrEnum):
    """The year that a bond's days of interest are divided by."""

    ACTUAL = "actual"
    FIXED = "365"


class Roll(StrEnum):
    """What becomes of a coupon date on which the exchange is closed."""

    NONE = "none"
    FOLLOWING = "following"


class PriceKind(StrEnum):
    TRADED = "traded"
    INDICATIVE = "indicative"


class ActionKind(StrEnum):
    DIVIDEND = "dividend"
    RIGHT = "right"
    OTHER = "other"
    SPLIT = "split"


class StepName(StrEnum):
    FORMAL_NOTICE = "formal_notice"
    SUMMONS = "summons"
    BUY_IN_ANNOUNCED = "buy_in_announced"
    RESCINDED = "rescinded"
    RESOLVED = "resolved"
    ACCESS_CLOSED = "access_closed"
    ACCESS_CLOSED_UNPAID = "access_closed_unpaid"
    FUND_SUBSTITUTED = "fund_substituted"
    LIQUIDATION = "liquidation"
    SUSPENDED = "suspended"
    DEFAULT_REPORT = "default_report"
    BUY_IN_AUTHORISED = "buy_in_authorised"
    RESALE_AUTHORISED = "resale_authorised"
    CANCELLED = "cancelled"
    NOTIFIED = "notified"
    CORRECTED = "corrected"
    WITHDRAWN = "withdrawn"


class ChargeKind(StrEnum):
    PENALTY = "penalty"
    CORPORATE_ACTION = "corporate_action"
    BUY_IN_DIFFERENCE = "buy_in_difference"
    BUY_IN_COSTS = "buy_in_costs"
    DAMAGES = "damages"
    INDEMNITY = "indemnity"


class Ending(StrEnum):
    """How a part of a failed trade stopped being missing, from the mildest to the gravest."""

    WITHDRAWN = "withdrawn"
    SETTLED = "settled_late"
    REPLACED = "replaced"
    BOUGHT_IN = "bought_in"
    FUND_PAID = "paid_by_fund"
    CANCELLED = "cancelled_for_default"
    RESCINDED = "rescinded"


# Endings that a deadline imposes. They come last in the day's close.
IMPOSED_ENDINGS = frozenset({Ending.FUND_PAID, Ending.CANCELLED, Ending.RESCINDED})


class Recipient(StrEnum):
    DEFAULTER = "defaulter"
    COUNTERPARTY = "counterparty"
    REGULATOR = "regulator"
    DEPOSITORY = "depository"
    ASSOCIATION = "association"
    BULLETIN = "bulletin"
    BROKER = "broker"
