"""Reads what TradeCaptureReports and drop-copy ExecutionReports say about trades."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, tzinfo
from decimal import Decimal
from functools import lru_cache
from operator import itemgetter
from pathlib import Path

from django.utils.translation import gettext as _

from documents.problems import Problems
from matching.fix import meanings
from matching.fix.framing import Message, read_messages
from matching.fix.meanings import BUYING_SIDES, CROSS_SIDES, SELLING_SIDES, Action, Fault, Meaning, Verdict
from matching.fix.message_types import (
    EXECUTION_REPORT,
    TRADE_CAPTURE_ACK,
    TRADE_CAPTURE_REPORT,
    TRADE_MATCH_REPORT,
    name_of,
)
from matching.fix.tags import Tag

VERSIONS = ("FIX.4.4", "FIXT.1.1", "FIX.5.0SP2")
LONGEST_ID = 64
# FIX 4.2 cancelled and corrected with this tag, which later versions lack.
EXEC_TRANS_TYPE = 20

Names = tuple[tuple[Tag, str], ...]
Field = tuple[int, str]
Fields = list[Field]
Values = dict[int, str]

NUMBER = re.compile(r"\d{1,15}(\.\d{0,15})?|\.\d{1,15}", re.ASCII)
DATE = re.compile(r"\d{8}", re.ASCII)
TIMESTAMP = re.compile(r"(\d{8})-(\d\d:\d\d):(\d\d)(\.\d{1,12})?Z?", re.ASCII)
ISIN = re.compile(r"[A-Z]{2}[A-Z0-9]{9}\d", re.ASCII | re.IGNORECASE)

# Each tag that names a trade or a message, and the name that it gives.
NAMING = {
    Tag.TradeID: Tag.TradeID,
    Tag.TrdMatchID: Tag.TrdMatchID,
    Tag.ExecID: Tag.ExecID,
    Tag.TradeReportID: Tag.TradeReportID,
    Tag.SecondaryExecID: Tag.SecondaryExecID,
    Tag.SecondaryTradeReportID: Tag.SecondaryTradeID,
    Tag.SecondaryTradeID: Tag.SecondaryTradeID,
}
# Each tag that points back, and the name that it points to.
POINTING = {
    Tag.OrigTradeID: Tag.TradeID,
    Tag.ExecRefID: Tag.ExecID,
    Tag.TradeReportRefID: Tag.TradeReportID,
    Tag.OrigSecondaryTradeID: Tag.SecondaryTradeID,
    Tag.SecondaryTradeReportRefID: Tag.SecondaryTradeID,
}
CURRENCY_TAGS = frozenset({Tag.Currency, Tag.SettlCurrency, Tag.SideCurrency, Tag.SideSettlCurrency})
AMOUNT_TAGS = frozenset({Tag.GrossTradeAmt, Tag.SideGrossTradeAmt})
AMOUNT_NAMES = {tag.value: tag for tag in AMOUNT_TAGS}
SIZING_TAGS = AMOUNT_TAGS | {
    *(Tag.PriceType, Tag.QtyType, Tag.ContractMultiplier, Tag.SideLastQty, Tag.NetMoney, Tag.SettlCurrAmt)
}
PARTY_TAGS = frozenset({Tag.Side, Tag.PartyID, Tag.PartyRole})
# What an engine writes for the order of a side that it does not disclose.
NO_ORDER = {"", "0", "NONE", "N/A", "NA", "[N/A]", "UNKNOWN"}
_value = itemgetter(1)


# Neither of these is ever changed. Frozen, they would be slow to make.
@dataclass(unsafe_hash=True, slots=True)
class Sizing:
    """What tells a face amount from a number of securities, and checks either."""

    price_type: str
    quantity_type: str
    multiplier: Decimal | None
    gross: tuple[tuple[Tag, Decimal], ...]
    net: Decimal | None
    # An ExecutionReport's gross amount may be that of its order so far: this quantity at this mean price.
    filled: tuple[Decimal, Decimal] | None


@dataclass(unsafe_hash=True, slots=True)
class Report:
    """One message about a trade. An empty buyer or seller is the side that another message brings."""

    line: int
    action: Action
    trade_date: date
    time: time | None
    security: str  # An ISIN, or failing that the exchange's own code.
    # What the message calls the trade. Empty on a correction or cancellation that only points back.
    trade_id: str
    # What this message is called, and which earlier one it amends or confirms.
    names: Names
    amends: Names
    buyer: str
    seller: str
    quantity: int | None
    price: Decimal | None
    currency: str
    block: bool
    fixing: bool | None  # None when the engine does not say.
    dated_by: Tag = Tag.TradeDate
    side: str = ""  # "buy" or "sell" if it speaks for one side only.
    orders: str = ""  # The ids of both sides' orders, if it gives both.
    resent: bool = False
    unmatched: bool = False
    settles: date | int | None = None  # A date, or trading days from the trade.
    sizing: Sizing | None = None
    other_currencies: Names = ()


class ReportReader:
    """Iterates over a log's trade reports, in the market's local time, and counts the other messages."""

    def __init__(self, path: Path, zone: tzinfo, problems: Problems) -> None:
        self.path, self.zone, self.problems = path, zone, problems
        self.skipped = 0
        # Reports that were skipped as not agreed, without their terms: a later one may point back at them.
        self.unagreed: list[Report] = []
        # The line of the answer that rejected each TradeReportID.
        self.rejected: dict[str, int] = {}
        self._judge = lru_cache(maxsize=1000)(meanings.judge)

    def __iter__(self) -> Iterator[Report]:
        for message in read_messages(self.path, self.problems):
            try:
                if report := self._read(message):
                    yield report
            except Fault as fault:
                self.problems.add(message.line, fault.column, fault.value, fault.cause)

    def skip(self, name: str) -> None:
        self.skipped += 1
        self.problems.unread.messages[name] += 1

    def _read(self, message: Message) -> Report | None:
        kind = message.type
        if kind == TRADE_MATCH_REPORT:
            raise Fault(_("a TradeMatchReport is not read: send its trades as 35=AE"), Tag.MsgType, kind)
        if kind not in (TRADE_CAPTURE_REPORT, EXECUTION_REPORT):
            if kind == TRADE_CAPTURE_ACK:
                self._note_answer(message)
            self.skip(name_of(kind))
            return None
        if message.version not in VERSIONS:
            raise Fault(meanings.REFUSALS[Meaning.OLD_VERSION], value=message.version)
        fields = message.fields()
        values = dict(filter(_value, reversed(fields)))
        capture = kind == TRADE_CAPTURE_REPORT
        if not capture:
            _required(values, Tag.ExecType)
        verdict = self._judge(_among(fields, values, meanings.JUDGED_TAGS), capture, Tag.TrdMatchID in values)
        if not verdict.skipped:
            if verdict.action is Action.NEW and (said := values.get(EXEC_TRANS_TYPE, "0")) != "0":
                raise Fault(meanings.REFUSALS[Meaning.OLD_VERSION], value=f"{EXEC_TRANS_TYPE}={said}")
            return _report(message.line, fields, values, capture, verdict, self.zone)
        self.skip(_("%(subject)s: %(cause)s") % {"subject": name_of(kind), "cause": verdict.skipped})
        if verdict.action in (Action.NEW, Action.REPLACE):
            with suppress(Fault):
                self.unagreed.append(_report(message.line, fields, values, capture, verdict, self.zone))
        return None

    def _note_answer(self, message: Message) -> None:
        values = dict(message.fields())
        answers = (Tag.TrdRptStatus, Tag.TradeReportRejectReason, Tag.ExecType)
        said = {meanings.meaning_of(tag, values[tag], True) for tag in answers if tag in values}
        if (report_id := values.get(Tag.TradeReportID)) and report_id.isprintable():
            if Meaning.REJECTED in said:
                self.rejected[report_id] = message.line
            else:
                self.rejected.pop(report_id, None)


def _among(fields: Fields, values: Values, tags: frozenset[int]) -> tuple[Field, ...]:
    """The fields with these tags, in order. None of them if all are empty."""
    return () if tags.isdisjoint(values) else tuple([field for field in fields if field[0] in tags])


def _report(
    line: int, fields: Fields, values: Values, capture: bool, verdict: Verdict, zone: tzinfo
) -> Report:
    action = verdict.action or Action.NEW
    has_terms = action is not Action.CANCEL and not verdict.skipped
    buyer, seller, side = _parties(fields, values, capture) if has_terms else ("", "", "")
    moment = _moment(values.get(Tag.TransactTime), zone)
    trade_id, names, amends = _identity(values, action, capture, verdict.confirms)
    dated_by, trade_date = _trade_date(values, action, moment)
    quantity, price = _terms(values) if has_terms else _terms_if_any(values)
    return Report(
        line=line,
        action=action,
        trade_date=trade_date,
        time=moment.time() if moment else None,
        security=_security(fields, values),
        trade_id=trade_id,
        names=names,
        amends=amends,
        buyer=buyer,
        seller=seller,
        quantity=quantity,
        price=price,
        currency=values.get(Tag.Currency, "").upper(),
        block=verdict.block,
        fixing=verdict.fixing,
        dated_by=dated_by,
        side=side,
        orders=_orders(fields) if has_terms and not side and Tag.OrderID in values else "",
        resent=verdict.resent,
        unmatched=verdict.unmatched,
        settles=_settles(values, verdict, has_terms),
        sizing=_sizing(fields, values, capture) if has_terms and not SIZING_TAGS.isdisjoint(values) else None,
        other_currencies=() if CURRENCY_TAGS.isdisjoint(values) else _other_currencies(fields, values),
    )


def _identity(values: Values, action: Action, capture: bool, confirms: bool) -> tuple[str, Names, Names]:
    names = {name: _id(values, tag) for tag, name in NAMING.items() if tag in values}
    amends: Names = ()
    if action is not Action.NEW or confirms:
        amends = tuple((name, _id(values, tag)) for tag, name in POINTING.items() if tag in values)
    own = set()
    if amends and action is not Action.NEW:
        # A message that points back has an id of its own, which may happen to be another trade's.
        own.add(Tag.TradeReportID)
        if Tag.ExecRefID in values or not capture:
            own.add(Tag.ExecID)
    trade_id = next((value for name, value in names.items() if name not in own), "")
    if not trade_id and (action is Action.NEW or not amends):
        raise Fault(_("the message gives the trade no id (tag 1003, 880, 17 or 571)"))
    return trade_id, tuple(names.items()), amends


def _parties(fields: Fields, values: Values, capture: bool) -> tuple[str, str, str]:
    """The buyer, the seller, and which of them the message speaks for, if only one."""
    named = tuple([field for field in fields if field[0] in PARTY_TAGS])
    return _parties_named(named, values.get(Tag.NoSides), capture)


@lru_cache(maxsize=5000)  # A day's messages name the same few pairs of brokers.
def _parties_named(named: tuple[Field, ...], stated_sides: str | None, capture: bool) -> tuple[str, str, str]:
    sides = _sides(named, capture)
    if not any(roles for _side, roles in sides):
        raise Fault(_("the message names no parties, so its buyer and seller are unknown (tags 54 and 448)"))
    if stated_sides and stated_sides.lstrip("0") != str(len(sides)):
        raise Fault(_("the message has another number of sides"), Tag.NoSides, stated_sides)
    buyers, sellers = set(), set()
    for side, roles in sides:
        if not (side in BUYING_SIDES or side in SELLING_SIDES or side in CROSS_SIDES):
            raise Fault(_("must be 1 (buy), 2 (sell) or 8 (cross)"), Tag.Side, side)
        broker = next((roles[role] for role in meanings.BROKER_ROLES if role in roles), None)
        if broker is None:
            raise Fault(_("this side names no executing firm (452=1)"), Tag.Side, side)
        if side not in SELLING_SIDES:
            buyers.add(broker)
        if side not in BUYING_SIDES:
            sellers.add(broker)
    # A capture report stands for the whole trade. A drop copy is one broker's, and waits for the other's.
    contra = sides[0][1].get(meanings.CONTRA_FIRM, "") if capture else ""
    if len(buyers) > 1 or len(sellers) > 1:
        raise Fault(_("a trade has one buyer and one seller"), Tag.Side)
    if not sellers:
        return buyers.pop(), contra, "buy"
    return (buyers.pop(), sellers.pop(), "") if buyers else (contra, sellers.pop(), "sell")


def _sides(named: tuple[Field, ...], capture: bool) -> list[tuple[str, dict[str, str]]]:
    """Each side with its parties by role. Only in a capture report does Side open a group."""
    sides: list[tuple[str, dict[str, str]]] = []
    roles: dict[str, str] = {}
    party = ""
    for tag, value in named:
        if tag == Tag.Side:
            if capture and sides:
                roles = {}
            sides.append((value, roles))
        elif tag == Tag.PartyID:
            party = value.upper()
        elif party:
            roles.setdefault(value.lstrip("0"), party)
            party = ""
    return sides


def _orders(fields: Fields) -> str:
    order_tag = Tag.OrderID.value
    orders = sorted([value for tag, value in fields if tag == order_tag and value.upper() not in NO_ORDER])
    return ascii(" ".join(orders))[1:-1][: 2 * LONGEST_ID] if len(orders) == 2 else ""


def _security(fields: Fields, values: Values) -> str:
    source, given = values.get(Tag.SecurityIDSource), values.get(Tag.SecurityID, "")
    if source != meanings.ISIN_SOURCE:
        alternative = ""
        for tag, value in fields if Tag.SecurityAltID in values else ():
            if tag == Tag.SecurityAltID:
                alternative = value
            elif tag == Tag.SecurityAltIDSource and value == meanings.ISIN_SOURCE and alternative:
                return alternative.upper()
        if source in meanings.FOREIGN_SOURCES and not ISIN.fullmatch(given):
            if Tag.Symbol not in values:
                cause = _("the security must be given by its ISIN (22=4) or its code (tag 55)")
                raise Fault(cause, Tag.SecurityIDSource, str(source))
            given = ""
    return (given or values.get(Tag.Symbol) or _required(values, Tag.SecurityID)).upper()


@lru_cache(maxsize=100)
def _moment(text: str | None, zone: tzinfo) -> datetime | None:
    if text is None:
        return None
    try:
        if parts := TIMESTAMP.fullmatch(text):
            second = "59" if parts[3] == "60" else parts[3]  # FIX allows a leap second.
            moment = datetime.fromisoformat(f"{parts[1]}T{parts[2]}:{second}{parts[4] or ''}")
            return moment.replace(tzinfo=UTC).astimezone(zone)
    except (ValueError, OverflowError):
        pass
    raise Fault(_("must be a UTC time such as 20260202-09:30:00.000"), Tag.TransactTime, text)


def _trade_date(values: Values, action: Action, moment: datetime | None) -> tuple[Tag, date]:
    if action is not Action.NEW and Tag.OrigTradeDate in values:
        return Tag.OrigTradeDate, _date(values, Tag.OrigTradeDate)
    if moment and Tag.TradeDate not in values:
        return Tag.TransactTime, moment.date()
    return Tag.TradeDate, _date(values, Tag.TradeDate)


def _settles(values: Values, verdict: Verdict, has_terms: bool) -> date | int | None:
    if Tag.SettlDate in values:  # The standard puts it before SettlType.
        return _date(values, Tag.SettlDate)
    kind = values.get(Tag.SettlType, meanings.REGULAR_SETTLEMENT)
    if not has_terms or kind in meanings.SETTLEMENT_DAYS:
        return meanings.SETTLEMENT_DAYS.get(kind)
    if undated := (verdict.needs_date if kind == meanings.REGULAR_SETTLEMENT else (Tag.SettlType, kind)):
        raise Fault(_("this is not regular settlement, and no SettlDate (64) says when"), *undated)
    return None


def _terms(values: Values) -> tuple[int, Decimal]:
    quantity = _number(values, Tag.LastQty)
    if quantity != int(quantity):
        raise Fault(_("must be a whole number"), Tag.LastQty, values[Tag.LastQty])
    return int(quantity), _number(values, Tag.LastPx)


def _terms_if_any(values: Values) -> tuple[int, Decimal] | tuple[None, None]:
    """A cancellation may repeat its trade's terms, or give zeros."""
    try:
        return _terms(values)
    except Fault:
        return None, None


def _sizing(fields: Fields, values: Values, capture: bool) -> Sizing:
    gross = []
    for tag, text in [field for field in fields if field[0] in SIZING_TAGS]:
        if tag == Tag.SideLastQty and _unsigned(text) not in (None, _number(values, Tag.LastQty)):
            raise Fault(_("each side must have the trade's quantity, LastQty (32)"), Tag.SideLastQty, text)
        if tag in AMOUNT_TAGS and text.strip("0."):  # Zero stands for no amount.
            named = AMOUNT_NAMES[tag]
            gross.append((named, _number({tag: text.removeprefix("-")}, named)))
    filled, mean_price = _unsigned(values.get(Tag.CumQty)), _unsigned(values.get(Tag.AvgPx))
    has_multiplier = values.get(Tag.ContractMultiplier, "").strip("0.")
    return Sizing(
        price_type=values.get(Tag.PriceType, "").lstrip("0"),
        quantity_type=values.get(Tag.QtyType, "")[-1:],
        multiplier=_number(values, Tag.ContractMultiplier) if has_multiplier else None,
        gross=tuple(gross),
        net=_unsigned(values.get(Tag.NetMoney) or values.get(Tag.SettlCurrAmt)),
        filled=(filled, mean_price) if filled and mean_price and not capture else None,
    )


def _other_currencies(fields: Fields, values: Values) -> Names:
    first = values.get(Tag.Currency)
    return tuple((Tag(tag), text.upper()) for tag, text in fields if tag in CURRENCY_TAGS and text != first)


def _unsigned(text: str | None) -> Decimal | None:
    return _decimal(text.removeprefix("-")) if text else None


@lru_cache(maxsize=20_000)  # Quantities and prices repeat.
def _decimal(text: str) -> Decimal | None:
    return Decimal(text) if NUMBER.fullmatch(text) else None


def _date(values: Values, tag: Tag) -> date:
    text = _required(values, tag)
    try:
        if DATE.fullmatch(text):
            return date.fromisoformat(text)
    except ValueError:
        pass
    raise Fault(_("must be a date such as 20260202"), tag, text)


def _number(values: Values, tag: Tag) -> Decimal:
    text = _required(values, tag)
    if not (number := _decimal(text)):
        raise Fault(_("must be a number above zero, with a decimal point"), tag, text)
    return number


def _id(values: Values, tag: Tag) -> str:
    text = values[tag]
    if len(text) > LONGEST_ID or not text.isprintable():
        raise Fault(_("must be at most %(limit)d printable characters") % {"limit": LONGEST_ID}, tag, text)
    return text


def _required(values: Values, tag: Tag) -> str:
    if tag not in values:
        raise Fault(_("a value is required"), tag)
    return values[tag]
