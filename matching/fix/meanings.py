"""What each value of each status, reason and type field means for a trade.

A value that its table lacks is refused, so that none is taken for a new trade by default.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum, StrEnum, auto

from django.utils.translation import gettext_lazy

from matching.fix.tags import Tag


class Action(StrEnum):
    NEW = "new"
    REPLACE = "replace"
    CANCEL = "cancel"


class Meaning(Enum):
    PLAIN = auto()  # Changes nothing.
    REPLACE = auto()
    CANCEL = auto()
    RESENT = auto()
    CONFIRMS = auto()  # The same trade as an earlier report, now accepted or released.
    MATCHED = auto()
    TO_MATCH = auto()  # One party's word: unmatched, unless the message shows a match.
    BLOCK = auto()
    OFF_BOOK = auto()  # Refused, unless it is a block.
    OWN_DATE = auto()  # Refused, unless the message says when it settles.
    FIXING = auto()
    CONTINUOUS = auto()
    # Skipped and counted.
    NO_TRADE = auto()
    SUMMARY = auto()
    UNMATCHED = auto()
    PENDING = auto()
    REJECTED = auto()
    DISPUTED = auto()
    # Refused.
    OLD_VERSION = auto()
    OLD_FILL = auto()
    UNCLEAR = auto()
    OTHER_DEAL = auto()
    OTHER_PRICE = auto()
    OTHER_QUANTITY = auto()
    UNKNOWN = auto()


SKIPS = {
    Meaning.NO_TRADE: gettext_lazy("not an execution"),
    Meaning.SUMMARY: gettext_lazy("a summary of several legs"),
    Meaning.REJECTED: gettext_lazy("rejected or declined"),
    Meaning.DISPUTED: gettext_lazy("disputed by a party"),
    Meaning.PENDING: gettext_lazy("not yet accepted"),
    Meaning.UNMATCHED: gettext_lazy("unmatched"),
}
REFUSALS = {
    Meaning.OLD_VERSION: gettext_lazy("only FIX 4.4 and 5.0 SP2 are read"),
    Meaning.OLD_FILL: gettext_lazy("this is a FIX 4.2 fill; a trade must be sent as 150=F"),
    Meaning.UNKNOWN: gettext_lazy("FIX 4.4 and 5.0 SP2 give this value no meaning"),
    Meaning.UNCLEAR: gettext_lazy("this does not say whether the trade stands or is cancelled"),
    Meaning.OTHER_DEAL: gettext_lazy("this kind of deal is neither a central-market trade nor a block"),
    Meaning.OTHER_PRICE: gettext_lazy("the price must be per unit or in percent"),
    Meaning.OTHER_QUANTITY: gettext_lazy("the quantity must be a number of securities or a face amount"),
}

Table = dict[str, Meaning]


def _table(**values: str) -> Table:
    return {value: Meaning[meaning] for meaning, listed in values.items() for value in listed.split()}


def _through(first: int, last: int) -> str:
    return " ".join(map(str, range(first, last + 1)))


_RESENT = _table(PLAIN="N", RESENT="Y")
_LEGS = _table(PLAIN="1 2", SUMMARY="3")  # A leg is a trade in its own security.

# Whether there is a trade, and what becomes of it.
STATUSES: dict[Tag, Table] = {
    Tag.ApplVerID: _table(PLAIN="6 7 8 9 10", OLD_VERSION=_through(0, 5)),
    # In a capture report, where some engines use an order's words for the trade.
    Tag.ExecType: _table(
        PLAIN="F 0 1 2",  # trade, new, partial fill, fill
        REPLACE="G 5 D",  # trade correct, replaced, restated
        CANCEL="H 4",
        CONFIRMS="K",  # released to clearing
        PENDING="6 A E 9 J M",  # pending cancel, new or replace; suspended; held; locked
        REJECTED="8",
        NO_TRADE="3 7 B C I L N",  # done for day, stopped, calculated, expired, status, triggered, unlocked
    ),
    Tag.TradeReportTransType: _table(
        PLAIN="0",
        REPLACE="2",
        CANCEL="1 4 5",  # cancel, reverse, back out
        CONFIRMS="3",  # release
    ),
    Tag.TradeReportType: _table(
        PLAIN="0",
        CONFIRMS="2 16 18",  # accept, verify, non-material update
        REPLACE="4 5",  # addendum, no/was
        CANCEL="6 7",  # cancel, break
        PENDING="1 10 11 12 13 14 15",  # pended, and all that is alleged
        REJECTED="3 9",  # decline, invalid give-up
        DISPUTED="17",
        UNCLEAR="8",  # defaulted
    ),
    Tag.TrdRptStatus: _table(
        PLAIN="0 3",  # accepted, with errors or without
        CONFIRMS="9 10",  # verified, or deemed so
        CANCEL="2",
        PENDING="4 5 6 8",  # pending new, cancel, replace or verification
        REJECTED="1",
        DISPUTED="11",
        UNCLEAR="7",  # terminated
    ),
    Tag.MatchStatus: _table(MATCHED="0", UNMATCHED="1 2 3"),  # uncompared, advisory, mismatched
    Tag.TradeHandlingInstr: _table(
        PLAIN="0 1 4 6",  # confirmation, two-party report, floor routing, one-party report
        TO_MATCH="2 3 5 7 8",  # for matching, for pass-through, for claim
    ),
    Tag.TradeReportRejectReason: _table(PLAIN="0", REJECTED=f"{_through(1, 7)} 99"),
    Tag.ClearedIndicator: _table(PLAIN="0 1 2", REJECTED="3"),
    Tag.MultiLegReportingType: _LEGS,
    Tag.SideMultiLegReportingType: _LEGS,
    Tag.PossDupFlag: _RESENT,
    Tag.PossResend: _RESENT,
    Tag.PreviouslyReported: _table(PLAIN="Y N"),  # To the counterparty, which says nothing of these books.
    Tag.AsOfIndicator: _table(PLAIN="0 1 Y N"),  # TradeDate decides.
}
# In an ExecutionReport the same words are about the order.
ORDER_EXEC_TYPES = _table(
    PLAIN="F",
    REPLACE="G",
    CANCEL="H",
    PENDING="J",
    CONFIRMS="K",
    NO_TRADE="0 3 4 5 6 7 8 9 A B C D E I L M N",
    OLD_FILL="1 2",
)

_TRADE_TYPES = _table(
    PLAIN="0 4 5 10 16 56",  # regular, late, form T, after hours, all or none, opening
    BLOCK="1 38 40",
    OFF_BOOK="22 54",  # privately negotiated, over the counter
    OWN_DATE="29 48",  # cash and non-standard settlement
    # Transfers, errors, aggregates, averaged prices, repos, special cum and ex terms, and derivatives.
    OTHER_DEAL=f"2 3 6 7 8 9 {_through(11, 15)} {_through(17, 20)} {_through(23, 28)} {_through(30, 37)} 39 "
    f"{_through(41, 47)} {_through(49, 53)} 55 {_through(57, 66)}",
)
_TRADE_SUBTYPES = _table(
    PLAIN="14 33 34 37",  # automated input, off hours, on hours, crossed
    FIXING="42",
    BLOCK="39",  # large in scale
    OFF_BOOK="35",  # over-the-counter quote
    REJECTED="3",
    PENDING="4",  # advisory for the other side
    # Transfers, allocations, exercises, wash trades, compressions, and London's own reports.
    OTHER_DEAL=f"0 1 2 {_through(5, 11)} {_through(15, 32)} 36 38 40 41 "
    f"{_through(43, 48)} {_through(50, 54)}",
)

# What kind of trade it is. A cancellation is not judged by these.
KINDS: dict[Tag, Table] = {
    # What is left of the order does not undo its fill, but a rejected or unaccepted order has none.
    Tag.OrdStatus: _table(PLAIN="0 1 2 3 4 5 6 7 9 B C D E", REJECTED="8", PENDING="A"),
    Tag.TrdType: _TRADE_TYPES,
    Tag.SecondaryTrdType: _TRADE_TYPES,
    Tag.TertiaryTrdType: _TRADE_TYPES,
    Tag.TrdSubType: _TRADE_SUBTYPES,
    Tag.SideTrdSubType: _TRADE_SUBTYPES,
    Tag.VenueType: _table(PLAIN="E P C R B Q D A H", OFF_BOOK="O X N V z"),
    Tag.TradePriceCondition: _table(
        PLAIN="14 15 16",  # price improvement, and two flags for publication
        OWN_DATE="8",
        PENDING="17",  # The price is not known yet.
        OTHER_DEAL=f"{_through(0, 7)} {_through(9, 13)} 18",  # special cum and ex terms, or no price
    ),
    Tag.MatchType: _table(
        FIXING="5 7 11",
        CONTINUOUS="4 10",
        OFF_BOOK="9",  # systematic internaliser
        PLAIN="1 2 3 6 8 A1 A2 A3 A4 A5 AQ S1 S2 S3 S4 S5 M1 M2 M3 M4 M5 M6 MT",
    ),
    Tag.TradingSessionSubID: _table(FIXING="2 4 6 8 9", CONTINUOUS="3 5", PLAIN="1 7 10 11 12 13"),
    Tag.PriceType: _table(PLAIN="1 2", OTHER_PRICE=_through(3, 25)),  # Yields, spreads, ticks and lump sums.
    Tag.QtyType: _table(PLAIN="0 1", OTHER_QUANTITY="2"),
}
JUDGED_TAGS = frozenset(tag.value for tag in STATUSES | KINDS)

BUYING_SIDES, SELLING_SIDES, CROSS_SIDES = {"1", "3"}, {"2", "4", "5", "6", "H"}, {"8", "9", "A"}
# Undisclosed, a leg's, subscriptions, redemptions and loans.
REFUSED_SIDES = {"7", "B", "C", "D", "E", "F", "G"}

# Executing, entering and clearing firm: the first that a side names is its broker. No other role is one.
BROKER_ROLES = ("1", "7", "4")
CONTRA_FIRM = "17"

ISIN_SOURCE = "4"
# Other registers' numbers, which could be mistaken for a code of this market. The rest are its own.
FOREIGN_SOURCES = frozenset("1235679ABCDEFGIJKLNPQRSTUVWXY")

# Trading days from the trade, by SettlType (63). Regular (0) is by the rules. Any other needs SettlDate.
REGULAR_SETTLEMENT = "0"
SETTLEMENT_DAYS = {"1": 0, "2": 1, "3": 2, "4": 3, "5": 4, "9": 5} | {f"D{days}": days for days in range(31)}


class Fault(Exception):
    """Why a message is refused, and the field at fault."""

    def __init__(self, cause: object, tag: Tag | None = None, value: str = "") -> None:
        self.cause, self.column, self.value = str(cause), tag.label if tag else "", value


@dataclass(frozen=True, slots=True)
class Verdict:
    """What a message's statuses and types add up to."""

    action: Action | None  # None if it is about no trade.
    skipped: str = ""  # Why, in words.
    unmatched: bool = False
    resent: bool = False
    confirms: bool = False
    block: bool = False
    fixing: bool | None = None
    needs_date: tuple[Tag, str] | None = None


def meaning_of(tag: Tag, value: str, capture: bool) -> Meaning:
    table = ORDER_EXEC_TYPES if tag is Tag.ExecType and not capture else STATUSES.get(tag) or KINDS[tag]
    if value.isdigit():
        value = value.lstrip("0") or "0"
    # FIX 4.4 lets each engine name its sessions.
    return table.get(value, Meaning.PLAIN if tag is Tag.TradingSessionSubID else Meaning.UNKNOWN)


def judge(fields: Iterable[tuple[int, str]], capture: bool, has_match_id: bool) -> Verdict:
    """The verdict on a message with these of the JUDGED_TAGS. Raises Fault to refuse it."""
    given = [(Tag(tag), value) for tag, value in fields if value]
    said = {meaning_of(tag, value, capture): (tag, value) for tag, value in given if tag in STATUSES}
    # Engines differ in which tag carries the news, and leave the others at "new".
    if Meaning.CANCEL in said:
        action = Action.CANCEL
    else:
        action = Action.REPLACE if Meaning.REPLACE in said else Action.NEW
        said |= {meaning_of(tag, value, capture): (tag, value) for tag, value in given if tag in KINDS}
    if Meaning.TO_MATCH in said and not (has_match_id or said.keys() & {Meaning.MATCHED, Meaning.CONFIRMS}):
        said.setdefault(Meaning.UNMATCHED, said[Meaning.TO_MATCH])

    for meaning, why in SKIPS.items():
        # A cancelled trade may well be called unmatched.
        if meaning in said and (meaning, action) != (Meaning.UNMATCHED, Action.CANCEL):
            tag, value = said[meaning]
            field = f"{tag.name} {tag.value}={value.lstrip('0') or '0'}"
            about_a_trade = meaning not in (Meaning.NO_TRADE, Meaning.SUMMARY)
            return Verdict(action if about_a_trade else None, f"{why} ({field})")
    if Meaning.OFF_BOOK in said and Meaning.BLOCK not in said:
        said.setdefault(Meaning.OTHER_DEAL, said[Meaning.OFF_BOOK])
    for meaning, cause in REFUSALS.items():
        if meaning in said:
            raise Fault(cause, *said[meaning])
    return Verdict(
        action,
        unmatched=Meaning.UNMATCHED in said,
        resent=Meaning.RESENT in said or Meaning.CONFIRMS in said,
        confirms=Meaning.CONFIRMS in said,
        block=Meaning.BLOCK in said,
        fixing=True if Meaning.FIXING in said else False if Meaning.CONTINUOUS in said else None,
        needs_date=said.get(Meaning.OWN_DATE),
    )
