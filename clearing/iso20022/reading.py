"""Reads the depository's sese.024 status advices and sese.025 confirmations, in any of their versions."""

import codecs
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, tzinfo
from decimal import Decimal
from pathlib import Path

from django.utils.translation import gettext as _
from lxml import etree

from clearing.iso20022.references import TradeKey, names_operation, trade_of
from documents.problems import Problems

STATUS_ADVICE, CONFIRMATION = "SctiesSttlmTxStsAdvc", "SctiesSttlmTxConf"
SETTLED = "settled"
# CLAC and CMON tell a broker that its counterparty is short. Whoever is told, only a seller can lack
# securities and only a buyer cash.
FAILS = {"LACK": "securities_fail", "CLAC": "securities_fail", "MONY": "cash_fail", "CMON": "cash_fail"}
SNIFFED_BYTES = 1 << 16
NUMBER = re.compile(r"\+?\d{1,18}(\.\d{0,17})?", re.ASCII)
DATE = re.compile(r"(\d{4}-\d\d-\d\d)(Z|[+-]\d\d:\d\d)?", re.ASCII)


@dataclass(frozen=True, slots=True)
class Quantity:
    value: Decimal
    measure: str  # "Unit", "FaceAmt" (original nominal) or "AmtsdVal" (outstanding nominal)


@dataclass(frozen=True, slots=True)
class Advice:
    """One fact about one side of a trade."""

    line: int
    trade: TradeKey
    reference: str
    status: str  # "securities_fail", "cash_fail" or "settled"
    day: date | None  # The day it settled, or the day it was due if the message says.
    quantity: Quantity | None
    delivers: bool | None
    # Tells two equal partial settlements of one day from one that was sent twice.
    instalment: str = ""
    # The day on which a "pending" advice was written, if its header says: before S it is only a forecast.
    pending_on: date | None = None


class _Fault(Exception):
    def __init__(self, cause: str, column: str = "", value: str = "") -> None:
        self.cause, self.column, self.value = cause, column, value


def is_iso20022(path: Path) -> bool:
    """Whether the file's content looks like ISO 20022 messages."""
    with open(path, "rb") as file:
        start = file.read(SNIFFED_BYTES)
    wide = start[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
    text = start.decode("utf-16" if wide else "utf-8-sig", "replace").lstrip()
    return text.startswith("<") and any(
        mark in text for mark in ("urn:iso:std:iso:20022", STATUS_ADVICE, CONFIRMATION)
    )


class AdviceReader:
    """Iterates over one message, or any number inside an envelope, and counts those that report nothing."""

    def __init__(self, path: Path, zone: tzinfo, problems: Problems) -> None:
        self.path, self.zone, self.problems = path, zone, problems
        self.skipped = 0
        self.failing_operations: list[str] = []

    def __iter__(self) -> Iterator[Advice]:
        found, header = False, None
        for element in self._elements():
            if _name(element) == "AppHdr":
                header = _Header(_text(element, "BizMsgIdr"), _text(element, "CreDt"))
                continue
            found = True
            try:
                advices = self._advices(element, header or _Header("", ""))
            except _Fault as fault:
                self.problems.add(_line(element), fault.column, fault.value, fault.cause)
            else:
                self.skipped += not advices
                yield from advices
            header = None
        if not found and not self.problems:
            self.problems.add(0, "", "", _("the file holds no sese.024 or sese.025 message"))

    def _elements(self) -> Iterator[etree._Element]:
        with open(self.path, "rb") as file:
            events = etree.iterparse(
                file,
                events=("start", "end"),
                resolve_entities=False,
                no_network=True,
                load_dtd=False,
                remove_comments=True,
                remove_pis=True,
            )
            try:
                _event, root = next(events)
                if root.getroottree().docinfo.doctype:
                    self.problems.add(0, "", "", _("an ISO 20022 message may not have a DOCTYPE"))
                    return
                inside = root if _name(root) in ("AppHdr", STATUS_ADVICE, CONFIRMATION) else None
                for event, element in events:
                    if event == "start":
                        if inside is None and _name(element) in ("AppHdr", STATUS_ADVICE, CONFIRMATION):
                            inside = element
                        continue
                    if inside is not None and element is inside:
                        yield inside
                        inside = None
                    if inside is None and (parent := element.getparent()) is not None:
                        element.clear()
                        while element.getprevious() is not None:
                            del parent[0]
            except etree.XMLSyntaxError as error:
                cause = _("this is not well-formed XML (%(detail)s)") % {"detail": error.msg}
                self.problems.add(error.lineno or 0, "", "", cause)

    def _advices(self, message: etree._Element, header: "_Header") -> list[Advice]:
        reference = _text(message, "TxId/AcctOwnrTxId") or _text(message, "TxIdDtls/AcctOwnrTxId")
        if names_operation(reference):
            if message.find(_path("SttlmSts/Flng")) is not None:
                self.failing_operations.append(reference)
            return []
        if _name(message) == CONFIRMATION:
            return [] if _text(message, "AddtlParams/PreConf") else [self._confirmation(message, header)]
        failing = message.find(_path("SttlmSts/Flng")) is not None
        reasons = message.iterfind(_path(f"SttlmSts/{'Flng' if failing else 'Pdg'}/Rsn/Cd/Cd"))
        codes = [(reason.text or "").strip() for reason in reasons]
        statuses = sorted({FAILS[code] for code in codes if code in FAILS}, reverse=True)
        if not statuses:
            if failing:
                cause = _("the trade is failing, but no reason says who is short (LACK, CLAC, MONY or CMON)")
                raise _Fault(cause, "SttlmSts", " ".join(codes))
            return []
        return [
            Advice(
                line=_line(message),
                trade=self._trade(message, reference, "TxDtls", "TxDtls/FinInstrmId/ISIN"),
                reference=reference,
                status=status,
                day=self._date(message, "TxDtls/SttlmDt"),
                quantity=_quantity(message, "TxDtls/SttlmQty"),
                delivers=_delivers(message, "TxDtls"),
                pending_on=None if failing else self._day(header.created, "CreDt"),
            )
            for status in statuses
        ]

    def _confirmation(self, message: etree._Element, header: "_Header") -> Advice:
        reference = _text(message, "TxIdDtls/AcctOwnrTxId")
        day = self._date(message, "TradDtls/FctvSttlmDt")
        quantity = _quantity(message, "QtyAndAcctDtls/SttldQty")
        if day is None or quantity is None:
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
        return Advice(
            line=_line(message),
            trade=self._trade(message, reference, "TradDtls", "FinInstrmId/ISIN"),
            reference=reference,
            status=SETTLED,
            day=day,
            quantity=quantity,
            delivers=_delivers(message, "TxIdDtls"),
            # A resend may travel under a new header, so the header is the last resort.
            instalment="/".join(progress if any(progress[:2]) else [*progress, header.message_id]),
        )

    def _trade(self, message: etree._Element, reference: str, details: str, isin_path: str) -> TradeKey:
        stated = TradeKey(
            _text(message, f"{details}/TradId"),
            self._date(message, f"{details}/TradDt"),
            _text(message, isin_path).upper(),
        )
        ours = trade_of(reference)
        if ours is None:
            if not stated.trade_id and reference in ("", "NONREF"):
                raise _Fault(_("the message names no trade"), "AcctOwnrTxId", reference)
            return TradeKey(stated.trade_id or reference, stated.trade_date, stated.isin)
        if stated.isin not in ("", ours.isin) or stated.trade_date not in (None, ours.trade_date):
            raise _Fault(_("this reference is of another security or trade date"), "AcctOwnrTxId", reference)
        return TradeKey(ours.trade_id or stated.trade_id, ours.trade_date, ours.isin)

    def _date(self, message: etree._Element, path: str) -> date | None:
        return self._day(_text(message, f"{path}/Dt/*"), path.rpartition("/")[2])

    def _day(self, text: str, column: str) -> date | None:
        if not text:
            return None
        try:
            if plain := DATE.fullmatch(text):
                return date.fromisoformat(plain[1])
            moment = datetime.fromisoformat(text)
            return (moment.astimezone(self.zone) if moment.tzinfo else moment).date()
        except (ValueError, OverflowError):
            raise _Fault(_("must be a date such as 2026-02-04"), column, text) from None


@dataclass(frozen=True, slots=True)
class _Header:
    message_id: str
    created: str


def _quantity(message: etree._Element, path: str) -> Quantity | None:
    element = message.find(_path(f"{path}/*/*"))
    if element is None:
        return None
    text, column = (element.text or "").strip(), path.rpartition("/")[2]
    if _name(element) not in ("Unit", "FaceAmt", "AmtsdVal"):
        raise _Fault(_("must be given in units or as a face amount"), column, _name(element))
    if not NUMBER.fullmatch(text) or not Decimal(text):
        raise _Fault(_("must be a number above zero, with a decimal point"), column, text)
    return Quantity(Decimal(text), _name(element))


def _delivers(message: etree._Element, parent: str) -> bool | None:
    return {"DELI": True, "RECE": False}.get(_text(message, f"{parent}/SctiesMvmntTp"))


def _path(path: str) -> str:
    return "/".join(step if step == "*" else "{*}" + step for step in path.split("/"))


def _text(element: etree._Element, path: str) -> str:
    return (element.findtext(_path(path)) or "").strip()


def _name(element: etree._Element) -> str:
    return element.tag.rpartition("}")[2]


def _line(element: etree._Element) -> int:
    return element.sourceline or 0  # type: ignore[return-value]
