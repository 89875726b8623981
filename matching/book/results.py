"""What a replayed day gives back. Causes are codes; the caller words them."""

from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from enum import StrEnum, auto
from typing import NamedTuple

from matching.book.orders import Instruction, Order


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
    # An order leaves the book unfilled.
    CANCELLED = auto()
    EXPIRED = auto()
    PURGED = auto()
    CORPORATE_ACTION = auto()
    NOT_IMMEDIATE = auto()
    NOT_FILLED_WHOLE = auto()
    MINIMUM_NOT_MET = auto()
    NO_FIXING_PRICE = auto()
    # A security is priced, or is not.
    PRICED = auto()
    PRICED_WITH_REDUCTION = auto()
    NO_MATCH = auto()
    STATIC_THRESHOLD = auto()
    DYNAMIC_THRESHOLD = auto()
    REDUCTION_TOO_DEEP = auto()
    VOLUME_TOO_SMALL = auto()
    MARKET_ORDERS_UNSERVED = auto()


class Rejected(Exception):
    def __init__(self, cause: Cause) -> None:
        self.cause = cause


class Party(NamedTuple):
    broker: str
    order_id: str
    stamped: datetime
    left: int


class Execution(NamedTuple):
    at: datetime
    isin: str
    quantity: int
    price: Decimal
    buy: Party
    sell: Party
    phase: str  # fixing, continuous, cross or at_last


class Rejection(NamedTuple):
    instruction: Instruction
    cause: Cause
    article: str


class Removal(NamedTuple):
    at: datetime
    order: Order
    cause: Cause
    article: str


@dataclass(frozen=True, slots=True)
class Pricing:
    """A fixing and how it ended, or a reservation in continuous trading."""

    at: datetime
    isin: str
    cause: Cause
    article: str
    price: Decimal | None = None  # theoretical, unless the security was priced
    volume: int = 0
    served_percent: Decimal | None = None
    bid: Decimal | None = None
    offer: Decimal | None = None


class Halt(NamedTuple):
    at: datetime
    until: datetime | None  # None for the rest of the day
    level: Decimal
    article: str


class ClosingPrice(NamedTuple):
    isin: str
    price: Decimal
    indicative: bool
    reference: Decimal
    volume: int


@dataclass
class Results:
    executions: list[Execution] = field(default_factory=list)
    rejections: list[Rejection] = field(default_factory=list)
    removals: list[Removal] = field(default_factory=list)
    pricings: list[Pricing] = field(default_factory=list)
    halts: list[Halt] = field(default_factory=list)
    prices: list[ClosingPrice] = field(default_factory=list)
    carried: list[Order] = field(default_factory=list)
