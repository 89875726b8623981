"""The words of the trading rules. Their values are written in files, so they never change."""

from enum import StrEnum, auto


class OrderType(StrEnum):
    LIMIT = auto()
    MARKET = auto()
    MARKET_TO_LIMIT = auto()
    STOP = auto()
    STOP_LIMIT = auto()
    AT_OPENING = auto()  # at whatever price the fixing gives


class Validity(StrEnum):
    DAY = auto()
    UNTIL_DATE = auto()
    MONTH = auto()
    UNTIL_CANCELLED = auto()
    CLOSING = auto()


class Condition(StrEnum):
    NONE = auto()
    IMMEDIATE_OR_CANCEL = auto()
    FILL_OR_KILL = auto()
    ALL_OR_NONE = auto()
    PRE_OPENING = auto()  # admitted only while orders accumulate


class Cause(StrEnum):
    # An instruction is rejected.
    UNKNOWN_SECURITY = auto()
    UNKNOWN_BROKER = auto()
    ACCESS_CLOSED = auto()
    MARKET_CLOSED = auto()
    MARKET_HALTED = auto()
    ENTRY_FORBIDDEN = auto()
    SUSPENDED = auto()
    INCOMPLETE = auto()
    DUPLICATE_ORDER = auto()
    UNKNOWN_ORDER = auto()
    PRICE_AND_TYPE = auto()
    OFF_TICK = auto()
    TYPE_NOT_ADMITTED = auto()
    VALIDITY_NOT_ADMITTED = auto()
    CONDITION_NOT_ADMITTED = auto()
    BAD_EXPIRY = auto()
    BAD_DISCLOSED_QUANTITY = auto()
    BAD_MINIMUM_QUANTITY = auto()
    NOT_AT_LAST_PRICE = auto()
    NO_OPPOSITE_ORDER = auto()
    CROSS_NOT_ADMITTED = auto()
    CROSS_OUTSIDE_SPREAD = auto()
    CROSS_OUTSIDE_THRESHOLDS = auto()
    CHANGE_FORBIDDEN = auto()
    NOT_A_FIXING_TIME = auto()
    NOT_IN_RULES = auto()
    ACCESS_SUSPENDED = auto()
    FROZEN = auto()
    NOT_FROZEN = auto()
    NOT_CONFIRMED = auto()
    FORM_TOO_LATE = auto()
    NOT_PRESENTED = auto()
    # An order leaves the book unfilled.
    CANCELLED = auto()
    EXPIRED = auto()
    PURGED = auto()
    CORPORATE_ACTION = auto()
    NOT_IMMEDIATE = auto()
    NOT_FILLED_WHOLE = auto()
    MINIMUM_NOT_MET = auto()
    NO_FIXING_PRICE = auto()
    REFUTED = auto()
    FREEZE_LAPSED = auto()
    # A security is priced, or is not.
    PRICED = auto()
    PRICED_WITH_REDUCTION = auto()
    NO_MATCH = auto()
    STATIC_THRESHOLD = auto()
    DYNAMIC_THRESHOLD = auto()
    REDUCTION_TOO_DEEP = auto()
    VOLUME_TOO_SMALL = auto()
    MARKET_ORDERS_UNSERVED = auto()
    MARKET_ORDERS_LEFT = auto()
    REDUCTION_NOT_DECIDED = auto()
    ORDER_FROZEN = auto()
    THRESHOLDS_MOVED = auto()


class Phase(StrEnum):
    CLOSED = auto()
    ACCUMULATION = auto()
    VALIDATION = auto()  # corrections only
    CONTINUOUS = auto()
    AT_LAST = auto()


class Season(StrEnum):
    WINTER = auto()
    SUMMER = auto()  # and Ramadan
