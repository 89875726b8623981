"""Reads what TradeCaptureReports and drop-copy ExecutionReports say about trades."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, tzinfo
from decimal import Decimal
from enum import StrEnum
from pathlib import Path

from django.utils.translation import gettext as _

from documents.problems import Problems
from matching.fix.framing import Message, read_messages
from matching.fix.tags import Tag

TRADE_CAPTURE_REPORT, EXECUTION_REPORT = "AE", "8"
VERSIONS = ("FIX.4.4", "FIXT.1.1", "FIX.5.0SP2")
LONGEST_ID = 64

BUYING_SIDES, SELLING_SIDES, CROSS_SIDES = {"1", "3"}, {"2", "4", "5", "6"}, {"8", "9", "A"}
# Executing, entering and clearing firm: the first that a side names is its broker.
BROKER_ROLES = ("1", "7", "4")
CONTRA_FIRM = "17"
ISIN_SOURCE = "4"
BLOCK_TYPES = {"1", "38"}
AUCTION_SESSIONS, AUCTION_MATCHES = {"2", "4", "6", "8", "9"}, {"5", "7"}
CONTINUOUS_SESSIONS, CONTINUOUS_MATCHES = {"3", "5"}, {"4"}
# Alleged, declined or pended reports, and those that the engine rejected or has yet to accept.
UNAGREED_TYPES, UNAGREED_STATUSES = {"1", "3", "10", "11", "12", "13", "14", "15"}, {"1", "4", "5", "6"}

Names = tuple[tuple[Tag, str], ...]

NUMBER = re.compile(r"\d{1,15}(\.\d{0,15})?|\.\d{1,15}", re.ASCII)
DATE = re.compile(r"\d{8}", re.ASCII)
TIMESTAMP = re.compile(r"(\d{8})-(\d\d:\d\d):(\d\d)(\.\d{1,12})?Z?", re.ASCII)


class Action(StrEnum):
    NEW = "new"
    REPLACE = "replace"
    CANCEL = "cancel"


EXEC_TYPES = {"F": Action.NEW, "G": Action.REPLACE, "H": Action.CANCEL}
TRANSACTION_TYPES = {
    "0": Action.NEW,
    "1": Action.CANCEL,
    "2": Action.REPLACE,
    "3": Action.NEW,  # Release
    "4": Action.CANCEL,  # Reverse
    "5": Action.CANCEL,  # Back-out
}
REPORT_TYPES = {"5": Action.REPLACE, "6": Action.CANCEL, "7": Action.CANCEL}


@dataclass(frozen=True, slots=True)
class Report:
    """One message about a trade. An empty buyer or seller is the side that another message brings."""

    line: int
    action: Action
    trade_date: date
    time: time | None
    security: str  # An ISIN, or failing that the exchange's own code.
    # What both sides call the trade. Empty on a correction or cancellation that only points back.
    trade_id: str
    # What this message is called, and which earlier one it amends.
    names: Names
    amends: Names
    buyer: str
    seller: str
    quantity: int | None
    price: Decimal | None
    currency: str
    block: bool
    fixing: bool | None  # None when the engine does not say.


class _Fault(Exception):
    def __init__(self, cause: str, tag: Tag | None = None, value: str = "") -> None:
        self.cause, self.column, self.value = cause, tag.label if tag else "", value


class ReportReader:
    """Iterates over a log's trade reports, in the market's local time, and counts the other messages."""

    def __init__(self, path: Path, zone: tzinfo, problems: Problems) -> None:
        self.path, self.zone, self.problems = path, zone, problems
        self.skipped = 0

    def __iter__(self) -> Iterator[Report]:
        for message in read_messages(self.path, self.problems):
            try:
                report = _report(message, self.zone)
            except _Fault as fault:
                self.problems.add(message.line, fault.column, fault.value, fault.cause)
                continue
            if report is None:
                self.skipped += 1
            else:
                yield report


def _report(message: Message, zone: tzinfo) -> Report | None:
    if message.type not in (TRADE_CAPTURE_REPORT, EXECUTION_REPORT):
        return None
    if message.version not in VERSIONS:
        raise _Fault(_("only FIX 4.4 and 5.0 SP2 are read"), value=message.version)
    fields = message.fields()
    values = {tag: value for tag, value in reversed(fields) if value}
    capture = message.type == TRADE_CAPTURE_REPORT
    action = _capture_action(values) if capture else _execution_action(values)
    if action is None:
        return None

    has_terms = action is not Action.CANCEL
    buyer, seller = _parties(fields, values, capture) if has_terms else ("", "")
    if has_terms and values.get(Tag.PriceType, "1") not in ("1", "2"):
        raise _Fault(_("the price must be per unit or in percent"), Tag.PriceType, values[Tag.PriceType])
    moment = _moment(values, zone)
    trade_id, names, amends = _identity(values, action, capture)
    return Report(
        line=message.line,
        action=action,
        trade_date=_trade_date(values, moment),
        time=moment.time() if moment else None,
        security=_security(fields, values),
        trade_id=trade_id,
        names=names,
        amends=amends,
        buyer=buyer,
        seller=seller,
        quantity=_quantity(values) if has_terms else None,
        price=_number(values, Tag.LastPx) if has_terms else None,
        currency=values.get(Tag.Currency, "").upper(),
        block=values.get(Tag.TrdType) in BLOCK_TYPES,
        fixing=_fixing(values),
    )


def _execution_action(values: dict[int, str]) -> Action | None:
    kind = _required(values, Tag.ExecType)
    if kind in ("1", "2"):
        raise _Fault(_("this is a FIX 4.2 fill; a trade must be sent as 150=F"), Tag.ExecType, kind)
    return EXEC_TYPES.get(kind)


def _capture_action(values: dict[int, str]) -> Action | None:
    report_type = values.get(Tag.TradeReportType, "")
    if report_type in UNAGREED_TYPES or values.get(Tag.TrdRptStatus) in UNAGREED_STATUSES:
        return None
    transaction = values.get(Tag.TradeReportTransType, "0")
    if transaction not in TRANSACTION_TYPES:
        raise _Fault(_("must be 0 (new), 1 (cancel) or 2 (replace)"), Tag.TradeReportTransType, transaction)
    # Engines differ in which tag carries the news, and leave the others at "new".
    said = {
        TRANSACTION_TYPES[transaction],
        REPORT_TYPES.get(report_type),
        EXEC_TYPES.get(values.get(Tag.ExecType, "")),
        Action.CANCEL if values.get(Tag.TrdRptStatus) == "2" or values.get(Tag.ExecType) == "4" else None,
    }
    return next(action for action in (Action.CANCEL, Action.REPLACE, Action.NEW) if action in said)


def _identity(values: dict[int, str], action: Action, capture: bool) -> tuple[str, Names, Names]:
    def labelled(*pairs: tuple[Tag, Tag]) -> Names:
        return tuple((name, _id(values, tag)) for tag, name in pairs if tag in values)

    names = labelled(*((tag, tag) for tag in (Tag.TradeID, Tag.ExecID, Tag.TradeReportID)))
    amends: Names = ()
    shared = [Tag.TradeID, Tag.TrdMatchID, Tag.ExecID, Tag.TradeReportID]
    if action is not Action.NEW:
        amends = labelled(
            (Tag.OrigTradeID, Tag.TradeID),
            (Tag.ExecRefID, Tag.ExecID),
            (Tag.TradeReportRefID, Tag.TradeReportID),
        )
        # A message that points back has an id of its own, which may happen to be another trade's.
        if amends:
            shared.remove(Tag.TradeReportID)
        if Tag.ExecRefID in values or (amends and not capture):
            shared.remove(Tag.ExecID)
    trade_id = next((_id(values, tag) for tag in shared if tag in values), "")
    if not trade_id and not amends:
        raise _Fault(_("the message gives the trade no id (tag 1003, 880, 17 or 571)"))
    return trade_id, names, amends


def _parties(fields: list[tuple[int, str]], values: dict[int, str], capture: bool) -> tuple[str, str]:
    sides = _sides(fields, capture)
    if not any(roles for _side, roles in sides):
        raise _Fault(_("the message names no parties, so its buyer and seller are unknown (tags 54 and 448)"))
    if values.get(Tag.NoSides, str(len(sides))).lstrip("0") != str(len(sides)):
        raise _Fault(_("the message has another number of sides"), Tag.NoSides, values[Tag.NoSides])
    buyers, sellers = [], []
    for side, roles in sides:
        if side not in BUYING_SIDES | SELLING_SIDES | CROSS_SIDES:
            raise _Fault(_("must be 1 (buy), 2 (sell) or 8 (cross)"), Tag.Side, side)
        broker = next((roles[role] for role in BROKER_ROLES if roles.get(role)), None)
        if broker is None:
            raise _Fault(_("this side names no executing firm (452=1)"), Tag.Side, side)
        if side not in SELLING_SIDES:
            buyers.append(broker)
        if side not in BUYING_SIDES:
            sellers.append(broker)
    if len(set(buyers)) > 1 or len(set(sellers)) > 1:
        raise _Fault(_("a trade has one buyer and one seller"), Tag.Side)
    # A capture report stands for the whole trade. A drop copy is one broker's, and waits for the other's.
    contra = sides[0][1].get(CONTRA_FIRM, "") if capture else ""
    return buyers[0] if buyers else contra, sellers[0] if sellers else contra


def _sides(fields: list[tuple[int, str]], capture: bool) -> list[tuple[str, dict[str, str]]]:
    """Each side with its parties by role. Only in a capture report does Side open a group."""
    sides: list[tuple[str, dict[str, str]]] = []
    roles: dict[str, str] = {}
    party = ""
    for tag, value in fields:
        if tag == Tag.Side:
            if capture and sides:
                roles = {}
            sides.append((value, roles))
        elif tag == Tag.PartyID:
            party = value.upper()
        elif tag == Tag.PartyRole and party:
            roles.setdefault(value, party)
            party = ""
    return sides


def _security(fields: list[tuple[int, str]], values: dict[int, str]) -> str:
    if values.get(Tag.SecurityIDSource) != ISIN_SOURCE:
        alternative = ""
        for tag, value in fields:
            if tag == Tag.SecurityAltID:
                alternative = value
            elif tag == Tag.SecurityAltIDSource and value == ISIN_SOURCE and alternative:
                return alternative.upper()
    return (values.get(Tag.SecurityID) or values.get(Tag.Symbol) or _required(values, Tag.SecurityID)).upper()


def _moment(values: dict[int, str], zone: tzinfo) -> datetime | None:
    text = values.get(Tag.TransactTime)
    if text is None:
        return None
    try:
        if parts := TIMESTAMP.fullmatch(text):
            second = "59" if parts[3] == "60" else parts[3]  # FIX allows a leap second.
            moment = datetime.fromisoformat(f"{parts[1]}T{parts[2]}:{second}{parts[4] or ''}")
            return moment.replace(tzinfo=UTC).astimezone(zone)
    except (ValueError, OverflowError):
        pass
    raise _Fault(_("must be a UTC time such as 20260202-09:30:00.000"), Tag.TransactTime, text)


def _trade_date(values: dict[int, str], moment: datetime | None) -> date:
    if moment and Tag.TradeDate not in values:
        return moment.date()
    text = _required(values, Tag.TradeDate)
    try:
        if DATE.fullmatch(text):
            return date.fromisoformat(text)
    except ValueError:
        pass
    raise _Fault(_("must be a date such as 20260202"), Tag.TradeDate, text)


def _fixing(values: dict[int, str]) -> bool | None:
    session, match = values.get(Tag.TradingSessionSubID), values.get(Tag.MatchType)
    if session in AUCTION_SESSIONS or match in AUCTION_MATCHES:
        return True
    return False if session in CONTINUOUS_SESSIONS or match in CONTINUOUS_MATCHES else None


def _quantity(values: dict[int, str]) -> int:
    quantity = _number(values, Tag.LastQty)
    if quantity != int(quantity):
        raise _Fault(_("must be a whole number"), Tag.LastQty, values[Tag.LastQty])
    return int(quantity)


def _number(values: dict[int, str], tag: Tag) -> Decimal:
    text = _required(values, tag)
    if not NUMBER.fullmatch(text) or not Decimal(text):
        raise _Fault(_("must be a number above zero, with a decimal point"), tag, text)
    return Decimal(text)


def _id(values: dict[int, str], tag: Tag) -> str:
    text = values[tag]
    if len(text) > LONGEST_ID or not text.isprintable():
        raise _Fault(_("must be at most %(limit)d printable characters") % {"limit": LONGEST_ID}, tag, text)
    return text


def _required(values: dict[int, str], tag: Tag) -> str:
    if tag not in values:
        raise _Fault(_("a value is required"), tag)
    return values[tag]
