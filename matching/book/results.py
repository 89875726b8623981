"""What a replayed day gives back. Causes are codes; the caller words them."""

from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

from matching.book.orders import Instruction, Order, Side
from rulebook.trading.terms import Cause as Cause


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
    thresholds: tuple[Decimal, Decimal] | None = None  # where they have just moved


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


class Shown(NamedTuple):
    """One limit, or one order, as the market sees it."""

    side: Side
    rank: int
    price: Decimal | None  # None for orders with no limit
    orders: int
    quantity: int


class Depth(NamedTuple):
    at: datetime
    isin: str
    moment: str  # before_fixing, asked or close
    theoretical_price: Decimal | None
    by_limit: list[Shown]
    by_order: list[Shown]


@dataclass
class Results:
    executions: list[Execution] = field(default_factory=list)
    rejections: list[Rejection] = field(default_factory=list)
    removals: list[Removal] = field(default_factory=list)
    pricings: list[Pricing] = field(default_factory=list)
    halts: list[Halt] = field(default_factory=list)
    prices: list[ClosingPrice] = field(default_factory=list)
    carried: list[Order] = field(default_factory=list)
    depths: list[Depth] = field(default_factory=list)
