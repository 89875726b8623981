"""Reads the depository's status advices, confirmations, reversals and pending reports, in any version."""

import hashlib
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, tzinfo
from decimal import Decimal
from functools import cache
from pathlib import Path
from typing import TypeVar

from django.utils.translation import gettext as _
from lxml import etree

from clearing.iso20022 import meanings
from clearing.iso20022.meanings import ENDS, FAILS, PROGRESS, Meaning
from clearing.iso20022.references import TradeKey, names_operation, side_of, trade_of
from clearing.iso20022.unpacking import (
    CONFIRMATION,
    HEADER,
    PENDING_REPORT,
    READ,
    REVERSAL,
    STATUS_ADVICE,
    is_iso20022,
    line_of,
    name_of,
    title_of,
    unpack,
)
from documents.problems import Problems

__all__ = ["CONFIRMATION", "SETTLED", "STATUS_ADVICE", "Advice", "AdviceReader", "Quantity", "is_iso20022"]

SETTLED = Meaning.SETTLED.value
NUMBER = re.compile(r"\+?\d{1,18}(\.\d{0,17})?", re.ASCII)
DATE = re.compile(r"(\d{4}-\d\d-\d\d)(Z|[+-]\d\d:\d\d)?", re.ASCII)

Element = etree._Element
Value = TypeVar("Value")


@dataclass(frozen=True, slots=True)
class Quantity:
    value: Decimal
    measure: str  # "Unit", "FaceAmt" (original nominal) or "AmtsdVal" (outstanding nominal)


@dataclass(frozen=True, slots=True)
class Sending:
    """What tells one message from another, and puts them in order."""

    definition: str = ""  # such as "sese.024"
    digest: str = ""  # of its content, whatever the layout
    header: str = ""  # its header's id and time, or else its rank among the file's messages that are the same
    at: datetime | None = None
    on: date | None = None
    duplicate: bool = False


@dataclass(frozen=True, slots=True)
class Advice:
    """One fact about one side of a trade."""

    line: int
    trade: TradeKey
    reference: str
    status: Meaning
    day: date | None  # The day it settled, or the day it was due if the message says.
    quantity: Quantity | None
    delivers: bool | None
    # Tells two equal partial settlements of one day from one that was sent twice.
    instalment: str = ""
    # The day on which a "pending" advice was written, if its header says: before S it is only a forecast.
    pending_on: date | None = None
    codes: str = ""  # as the message has them: "Rjctd DSEC"
    sending: Sending = Sending()
    leaves_some: bool = False
    cash: Decimal | None = None  # What was paid, or is to be, for its quantity.

    @property
    def makes_a_row(self) -> bool:
        return self.status in FAILS or self.status == SETTLED

    @property
    def title(self) -> str:
        """How it is named if it is left out."""
        return f"{self.sending.definition} ({self.codes})"


class _Fault(Exception):
    def __init__(self, cause: str, column: str = "", value: str = "") -> None:
        self.cause, self.column, self.value = cause, column, value


class AdviceReader:
    """Reads the messages of one file, and names in `problems.unread` those that it leaves out."""

    def __init__(self, path: Path, zone: tzinfo, problems: Problems, currency: str = "") -> None:
        self.path, self.zone, self.problems, self.currency = path, zone, problems, currency
        self.skipped = 0
        self.failing_operations: list[str] = []
        # Rejected, unmatched, cancelled, reversed and the like, each with its codes.
        self.troubled_operations: list[str] = []
        self._seen: Counter[str] = Counter()

    def __iter__(self) -> Iterator[Advice]:
        """The fails and the confirmations alone."""
        return (advice for advice in self.every_advice() if advice.makes_a_row)

    def every_advice(self) -> Iterator[Advice]:
        """All that the file says of trades, in the file's order."""
        found, header, header_line = False, Sending(), 0
        for element in unpack(self.path, self.problems):
            name = name_of(element)
            try:
                if name == HEADER:
                    self._refuse_lone_header(header_line)
                    header_line = line_of(element)
                    header = self._header(element)
                    continue
                sending, header, header_line = header, Sending(), 0
                if name in READ:
                    found = True
                    yield from self._advices(element, replace(sending, definition=READ[name]))
                else:
                    self.leave_out(title_of(element))
            except _Fault as fault:
                self.problems.add(line_of(element), fault.column, fault.value, fault.cause)
        if found and not self.problems:
            self._refuse_lone_header(header_line)
        elif not self.problems:
            others = ", ".join(self.problems.unread.messages)
            self.problems.add(0, "", others, _("the file holds no sese.024 or sese.025 message"))

    def leave_out(self, title: str) -> None:
        """Counts a message that changes nothing, under this name."""
        self.skipped += 1
        self.problems.unread.messages[title] += 1

    def _refuse_lone_header(self, line: int) -> None:
        if line:
            self.problems.add(line, HEADER, "", _("no document follows this business header"))

    def _header(self, header: Element) -> Sending:
        created = _text(header, "CreDt")
        return Sending(
            header=f"{_text(header, 'BizMsgIdr')} {created}",
            at=self._moment(created, "CreDt"),
            on=self._day(created, "CreDt"),
            duplicate=_coded(header, "CpyDplct", meanings.COPIES)
            or _text(header, "PssblDplct").lower() in ("true", "1"),
        )

    def _advices(self, message: Element, sending: Sending) -> list[Advice]:
        if name_of(message) == STATUS_ADVICE:
            return self._statuses(message, list(message), sending)
        if name_of(message) == PENDING_REPORT:
            return self._pending_report(message, sending)
        return self._movement(message, self._identified(sending, message))

    def _identified(self, sending: Sending, *content: Element) -> Sending:
        words = (f"{name_of(each)}={(each.text or '').strip()}" for part in content for each in part.iter())
        digest = hashlib.sha256("\0".join(words).encode()).hexdigest()[:32]
        self._seen[digest] += 1
        return replace(sending, digest=digest, header=sending.header or f"#{self._seen[digest]}")

    def _pending_report(self, report: Element, sending: Sending) -> list[Advice]:
        """Each transaction is read as an advice, whether it holds its statuses or stands under one."""
        drawn = _text(report, "StmtGnlDtls/StmtDtTm/*")
        sending = replace(
            sending,
            header=f"{sending.header} {drawn}".strip(),
            at=self._moment(drawn, "StmtDtTm") or sending.at,
            on=self._day(drawn, "StmtDtTm") or sending.on,
        )
        listed = [(each, each) for each in _all(report, "Txs")]
        listed += [(each, group) for group in _all(report, "Sts") for each in _all(group, "Tx")]
        if not listed:
            self.leave_out(title_of(report))
        advices = []
        for transaction, holder in listed:
            try:
                advices += self._statuses(transaction, _all(holder, "StsAndRsn/*"), sending)
            except _Fault as fault:
                self.problems.add(line_of(transaction), fault.column, fault.value, fault.cause)
        return advices

    def _statuses(self, message: Element, fields: list[Element], sending: Sending) -> list[Advice]:
        reference = _text(message, "TxId/AcctOwnrTxId") or _text(message, "AcctOwnrTxId")
        stated = _coded(message, "TxDtls/SctiesMvmntTp", meanings.MOVEMENTS)
        side = side_of(reference) if stated is None else stated
        fields = [field for field in fields if name_of(field) in meanings.STATUSES]
        said = _said(fields, stated, side)
        if names_operation(reference):
            return self._about_an_operation(reference, said, sending)

        has_rows = any(meaning in FAILS for meaning, _codes in said)
        _coded(message, "TxDtls/Pmt", meanings.PAYMENTS)
        if has_rows and (other := self._other_terms(message, "TxDtls/", ("SttlmAmt", "PstngAmt"))):
            said, has_rows = [(Meaning.OTHER_TERMS if m in FAILS else m, other) for m, _codes in said], False
        only_progress = all(meaning in PROGRESS for meaning, _codes in said)
        try:
            # A wrong ISIN, date or quantity may be the very reason for a rejection.
            trade = self._trade(message, reference, "TxDtls", "TxDtls/", strict=has_rows or only_progress)
        except _Fault:
            if not only_progress:
                raise
            self.leave_out(f"{sending.definition} ({_('unknown trade')})")
            return []
        quantity = None
        if has_rows:
            quantity = _quantity(message, "TxDtls/SttlmQty") or _quantity(message, "TxDtls/PstngQty")
        if only_progress and not sending.at:
            # These date the good news itself. Any later advice may repeat them.
            stamp = _text(message, "TxDtls/MtchdStsTmStmp") or _text(message, "TxDtls/AckdStsTmStmp")
            if all(meaning != Meaning.ON_COURSE for meaning, _codes in said):
                sending = replace(sending, at=self._moment(stamp, "TxDtls"))
        sending = self._identified(sending, message, *fields)
        day = self._date(message, "TxDtls/SttlmDt")
        return [
            Advice(
                line_of(message),
                trade,
                reference,
                meaning,
                day,
                quantity if meaning in FAILS else None,
                side,
                pending_on=sending.on if codes.partition(" ")[0] == "Pdg" else None,
                codes=codes,
                sending=sending,
                cash=_cash(message, "TxDtls/SttlmAmt", "TxDtls/PstngAmt") if meaning in FAILS else None,
            )
            for meaning, codes in said
        ]

    def _movement(self, message: Element, sending: Sending) -> list[Advice]:
        """A confirmation, or the reversal of one."""
        reference = _text(message, "TxIdDtls/AcctOwnrTxId")
        meaning, codes = Meaning.SETTLED, "Conf"
        if early := _coded(message, "AddtlParams/PreConf", meanings.PRE_CONFIRMATIONS):
            meaning, codes = early, f"PreConf {_text(message, 'AddtlParams/PreConf')}"
        elif name_of(message) == REVERSAL:
            meaning, codes = Meaning.REVERSED, f"Rvsl {_text(message, 'ConfRef')}".strip()
        if names_operation(reference):
            return self._about_an_operation(reference, [(meaning, codes)], sending)

        free = _coded(message, "TxIdDtls/Pmt", meanings.PAYMENTS) is False
        other = "Pmt FREE" if free else self._other_terms(message, "", ("SttldAmt",))
        if other and meaning == Meaning.SETTLED:
            meaning, codes = Meaning.OTHER_TERMS, other
        day = self._date(message, "TradDtls/FctvSttlmDt")
        quantity = _quantity(message, "QtyAndAcctDtls/SttldQty")
        moves = meaning in (Meaning.SETTLED, Meaning.REVERSED)
        if moves and (day is None or quantity is None):
            raise _Fault(_("a value is required"), "SttldQty" if day else "FctvSttlmDt")
        progress = [
            _text(message, path)
            for path in (
                "QtyAndAcctDtls/PrevslySttldQty/*",
                "QtyAndAcctDtls/RmngToBeSttldQty/*",
                "AddtlParams/PrtlSttlm",
                "AddtlParams/PrvsPrtlConfId",
                "TradDtls/FctvSttlmDt/Dt/DtTm",
            )
        ]
        header_id = "" if sending.header.startswith("#") else sending.header.rpartition(" ")[0]
        stated = _coded(message, "TxIdDtls/SctiesMvmntTp", meanings.MOVEMENTS)
        more_to_come = _coded(message, "AddtlParams/PrtlSttlm", meanings.PARTIAL_SETTLEMENTS)
        advice = Advice(
            line=line_of(message),
            trade=self._trade(message, reference, "TradDtls", "", strict=True),
            reference=reference,
            status=meaning,
            day=day,
            quantity=quantity if moves else None,
            delivers=side_of(reference) if stated is None else stated,
            # A resend may travel under a new header, so the header is the last resort.
            instalment="/".join(progress if any(progress[:2]) else [*progress, header_id]),
            codes=codes,
            sending=sending,
            leaves_some=bool(progress[1].strip("+0.") if progress[1] else more_to_come),
            cash=_cash(message, "SttldAmt") if meaning == Meaning.SETTLED else None,
        )
        return [advice]

    def _about_an_operation(
        self, reference: str, said: list[tuple[Meaning, str]], sending: Sending
    ) -> list[Advice]:
        """It is no news of a trade, but someone must hear that it did not go through."""
        bad = [codes for meaning, codes in said if meaning not in PROGRESS and meaning != SETTLED]
        if any(codes.startswith("Flng") for codes in bad):
            self.failing_operations.append(reference)
        elif bad:
            self.troubled_operations.append(f"{reference} ({', '.join(bad)})")
        subject = reference if bad else reference.partition("-")[0]
        self.leave_out(f"{sending.definition} ({subject}: {', '.join(bad) or said[-1][1]})")
        return []

    def _other_terms(self, message: Element, parent: str, amounts: tuple[str, ...]) -> str:
        """The field and value that show this to be something else than the trade's own settlement."""
        for path in ("SttlmParams/SctiesTxTp", "SttlmTxOrCorpActnEvtTp/*", "TxActvty"):
            for field in _all(message, parent + path):
                if (code := " ".join(_codes(field))) not in meanings.TRADE_TYPES:
                    return f"{name_of(field)} {code}"
        for name in amounts:
            for amount in _all(message, f"{parent}{name}/Amt"):
                currency = amount.get("Ccy", "").strip().upper()
                if self.currency and currency not in ("", self.currency):
                    return f"Ccy {currency}"
        return ""

    def _trade(
        self, message: Element, reference: str, details: str, parent: str, *, strict: bool
    ) -> TradeKey:
        stated = TradeKey(
            _text(message, f"{details}/TradId") or _text(message, "TradId"),
            self._date(message, f"{details}/TradDt"),
            _text(message, f"{parent}FinInstrmId/ISIN").upper(),
        )
        ours = trade_of(reference)
        if ours is None:
            if not stated.trade_id and reference in ("", "NONREF"):
                raise _Fault(_("the message names no trade"), "AcctOwnrTxId", reference)
            return TradeKey(stated.trade_id or reference, stated.trade_date, stated.isin)
        if strict and (
            stated.isin not in ("", ours.isin) or stated.trade_date not in (None, ours.trade_date)
        ):
            raise _Fault(_("this reference is of another security or trade date"), "AcctOwnrTxId", reference)
        return TradeKey(ours.trade_id or stated.trade_id, ours.trade_date, ours.isin)

    def _date(self, message: Element, path: str) -> date | None:
        # A date that has lost its inner element is still a date, and not a missing one.
        text = _text(message, f"{path}/Dt/*") or _text(message, f"{path}/Dt") or _text(message, path)
        return self._day(text, path.rpartition("/")[2])

    def _day(self, text: str, column: str) -> date | None:
        if moment := self._moment(text, column):
            return moment.date()
        try:
            return date.fromisoformat(text[:10]) if text else None
        except ValueError:
            raise _Fault(_("must be a date such as 2026-02-04"), column, text) from None

    def _moment(self, text: str, column: str) -> datetime | None:
        """In the market's own time. None for a date with no time."""
        if not text or DATE.fullmatch(text):
            return None
        try:
            moment = datetime.fromisoformat(text)
            return moment.replace(tzinfo=moment.tzinfo or self.zone).astimezone(UTC).astimezone(self.zone)
        except (ValueError, OverflowError):
            raise _Fault(_("must be a date such as 2026-02-04"), column, text) from None


def _said(fields: list[Element], stated: bool | None, side: bool | None) -> list[tuple[Meaning, str]]:
    """The meanings of a message's statuses, with their codes. Troubles come last, so that they stand."""
    names = {name_of(field) for field in fields}
    said = []
    for field in fields:
        name = name_of(field)
        if name == "IfrrdMtchgSts" and "MtchgSts" in names:
            continue  # What is known needs no inferring.
        for branch in [field] if name == "Prtry" or not len(field) else field:
            found = meanings.meanings_of(name, name_of(branch), _codes(branch), stated=stated, side=side)
            said += [(meaning, " ".join([name_of(branch), *codes])) for meaning, codes in found.items()]
    troubles = {meaning for meaning, _codes in said if meaning in meanings.TROUBLES}
    # "Matched" beside "cancelled" is how the instruction stood, and no news.
    said = [pair for pair in said if not (pair[0] in PROGRESS and ENDS[pair[0]] & troubles)]
    said.sort(key=lambda pair: (pair[0] in troubles, pair[0] in FAILS))
    return said or [(Meaning.UNKNOWN_PROCESSING, "NoSts")]


def _codes(element: Element) -> list[str]:
    """The standard's codes as they are, and the depository's own marked, since they may mean anything."""
    codes = []
    for each in element.iter("{*}Cd", "{*}NoSpcfdRsn", "{*}Id"):
        if text := (each.text or "").strip():
            codes.append(f"Prtry:{text}" if name_of(each) == "Id" else text.upper())
    return codes


def _coded(element: Element, path: str, table: Mapping[str, Value]) -> Value | None:
    text = _text(element, path)
    if text and text.upper() not in table:
        cause = _("must be one of: %(choices)s") % {"choices": ", ".join(table)}
        raise _Fault(cause, path.rpartition("/")[2], text)
    return table.get(text.upper())


def _quantity(message: Element, path: str) -> Quantity | None:
    holder = message.find(_path(path))
    if holder is None:
        return None
    element = next((each for each in holder.iter() if not len(each)), holder)
    text, column = (element.text or "").strip(), name_of(holder)
    if name_of(element) not in ("Unit", "FaceAmt", "AmtsdVal"):
        raise _Fault(_("must be given in units or as a face amount"), column, name_of(element))
    if not NUMBER.fullmatch(text) or not Decimal(text):
        raise _Fault(_("must be a number above zero, with a decimal point"), column, text)
    return Quantity(Decimal(text), name_of(element))


def _cash(message: Element, *paths: str) -> Decimal | None:
    """It is only compared, so one that is no number is passed over."""
    texts = (_text(message, f"{path}/Amt") for path in paths)
    return next((Decimal(text) for text in texts if NUMBER.fullmatch(text)), None)


@cache
def _path(path: str) -> str:
    return "/".join(step if step == "*" else "{*}" + step for step in path.split("/"))


def _all(element: Element, path: str) -> list[Element]:
    return element.findall(_path(path))


def _text(element: Element, path: str) -> str:
    return (element.findtext(_path(path)) or "").strip()
