"""What brokers and the exchange send to the book, and an order once it is accepted."""

from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from enum import StrEnum, auto

from rulebook.trading.terms import Condition as Condition
from rulebook.trading.terms import OrderType as OrderType
from rulebook.trading.terms import Validity as Validity


class Side(StrEnum):
    BUY = auto()
    SELL = auto()

    @property
    def opposite(self) -> "Side":
        return Side.SELL if self is Side.BUY else Side.BUY


PRICED = frozenset({OrderType.LIMIT, OrderType.STOP_LIMIT})
STOPS = frozenset({OrderType.STOP, OrderType.STOP_LIMIT})


class Origin(StrEnum):
    CLIENT = auto()
    MANAGED = auto()
    FOREIGN = auto()
    FOREIGN_MANAGED = auto()
    FUND = auto()
    MARKET_MAKER = auto()
    LIQUIDITY = auto()
    HOUSE = auto()


NON_CLIENTS = frozenset({Origin.MARKET_MAKER, Origin.LIQUIDITY, Origin.HOUSE})


class Action(StrEnum):
    NEW = auto()
    CHANGE = auto()
    CANCEL = auto()
    CROSS = auto()
    CARRIED = auto()  # left in the book by an earlier session
    SUSPEND = auto()
    RESUME = auto()
    FORBID = auto()
    ALLOW = auto()
    PURGE = auto()
    FIXING = auto()  # the moment at which a random fixing really fell
    PERMIT = auto()  # a defaulter may again act for its clients (BRVM 2642)
    INDEX_CLOSE = auto()  # the index at the previous close
    INDEX = auto()
    CLOSE_ACCESS = auto()  # as a precaution (Tunis 2.2.3)
    REOPEN_ACCESS = auto()
    CONFIRM = auto()  # the order that froze a security stands (Tunis before 2023, 4.3.2.3)
    REFUTE = auto()
    WIDEN = auto()  # the thresholds, by one more step (Tunis before 2023, 8.5.1)
    EXCEPTIONAL_OPENING = auto()  # a fixing within the day's maximum (Tunis before 2023, 8.6)
    REDUCE = auto()  # the exchange decides on a price with a reduction (BRVM 2321)


@dataclass(frozen=True, slots=True)
class Instruction:
    """One row of an order file. In a change, None leaves a term as it is."""

    at: datetime
    action: Action
    isin: str = ""
    broker: str = ""
    order_id: str = ""
    side: Side | None = None
    type: OrderType | None = None
    quantity: int | None = None
    price: Decimal | None = None
    stop_price: Decimal | None = None
    origin: Origin | None = None
    validity: Validity | None = None
    expiry: date | None = None
    condition: Condition | None = None
    minimum_quantity: int | None = None
    disclosed_quantity: int | None = None
    random_disclosure: bool | None = None
    level: Decimal | None = None
    source: str = ""
    line: int = 0
    confirmed: bool | None = None  # Tunis before 2023, 5.6.6


@dataclass(slots=True, eq=False)
class Order:
    isin: str
    broker: str
    order_id: str
    side: Side
    type: OrderType
    quantity: int  # what is left
    price: Decimal | None
    stamped: datetime
    stop_price: Decimal | None = None
    origin: Origin = Origin.CLIENT
    validity: Validity = Validity.DAY
    expiry: date | None = None
    condition: Condition = Condition.NONE
    minimum_quantity: int | None = None
    disclosed_quantity: int | None = None
    random_disclosure: bool = False
    shown: int = 0
    sequence: int = 0  # time priority

    @property
    def key(self) -> tuple[str, str]:
        return self.broker, self.order_id

    @property
    def is_client(self) -> bool:
        return self.origin not in NON_CLIENTS

    def accepts(self, price: Decimal) -> bool:
        if self.price is None:
            return True
        return price <= self.price if self.side is Side.BUY else price >= self.price


def order_from(row: Instruction) -> Order | None:
    """The order that a row describes, or None if it lacks a side or a quantity."""
    if row.side is None or row.quantity is None or row.quantity <= 0:
        return None
    if row.stop_price is None:
        implied = OrderType.MARKET if row.price is None else OrderType.LIMIT
    else:
        implied = OrderType.STOP if row.price is None else OrderType.STOP_LIMIT
    return Order(
        row.isin,
        row.broker,
        row.order_id,
        row.side,
        row.type or implied,
        row.quantity,
        row.price,
        row.at,
        row.stop_price,
        row.origin or Origin.CLIENT,
        row.validity or (Validity.UNTIL_DATE if row.expiry else Validity.DAY),
        row.expiry,
        row.condition or Condition.NONE,
        row.minimum_quantity,
        row.disclosed_quantity,
        bool(row.random_disclosure),
    )
