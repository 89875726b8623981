"""Reads camt.053 statements, versions 02 to 08, alone or inside an envelope."""

import re
from collections.abc import Iterable, Sequence
from datetime import date, datetime
from decimal import Decimal

from django.utils.translation import gettext as _
from lxml import etree

from documents.problems import Problems
from documents.reading import dates
from documents.reading.faults import BadCell
from treasury.statements.statement import Balance, Fault, Line, Statement, booking_day, period, tidy

Element = etree._Element

BOOKED, NOT_BOOKED = "BOOK", ("PDNG", "INFO", "FUTR")
SIGNS = {"CRDT": 1, "DBIT": -1}
# Bank transaction codes: a reversal due to a payment's return, or to its cancellation.
RETURNS = ("RRTN", "RPCR")
NUMBER = re.compile(r"\+?(\d{1,18}(\.\d{0,9})?|\.\d{1,9})", re.ASCII)
DATE = re.compile(r"(\d{4}-\d\d-\d\d)(Z|[+-]\d\d:\d\d)?", re.ASCII)
REMITTANCE = (
    "RmtInf/Ustrd",
    "RmtInf/Strd/RfrdDocInf/Nb",
    "RmtInf/Strd/CdtrRefInf/Ref",
    "RmtInf/Strd/AddtlRmtInf",
    "RtrInf/Rsn/*",
    "RtrInf/AddtlInf",
    "AddtlTxInf",
)


def read_camt(content: bytes, problems: Problems) -> list[Statement]:
    """Every statement in the XML. What cannot be read goes to `problems`."""
    parser = etree.XMLParser(
        resolve_entities=False, no_network=True, load_dtd=False, remove_comments=True, remove_pis=True
    )
    try:
        root = etree.fromstring(content, parser)
    except etree.XMLSyntaxError as error:
        cause = _("this is not well-formed XML (%(detail)s)") % {"detail": error.msg}
        problems.add(error.lineno or 0, "", "", cause)
        return []
    if root.getroottree().docinfo.doctype:  # type: ignore[union-attr]
        problems.add(0, "", "", _("an ISO 20022 message may not have a DOCTYPE"))
        return []
    found = [element for message in root.iter("{*}BkToCstmrStmt") for element in _all(message, "Stmt")]
    if not found:
        problems.add(0, "", "", _("the file holds no camt.053 statement"))
        return []
    entries = {entry for element in found for entry in _all(element, "Ntry")}
    for entry in root.iter("{*}Ntry"):
        if entry not in entries:
            problems.add(_line(entry), "Ntry", "", _("this entry is outside any statement"))
    statements = []
    for element in found:
        try:
            statements.append(_StatementReader(element, problems).read())
        except Fault as fault:
            problems.add(*fault.args)
    return statements


class _StatementReader:
    def __init__(self, element: Element, problems: Problems) -> None:
        self.element, self.problems = element, problems
        self.account = _account(element, "Acct")
        self.currency = _text(element, "Acct/Ccy")
        paging = _all(element, "StmtPgntn") or element.findall("../{*}GrpHdr/{*}MsgPgntn")
        self.page = _text(paging[0], "PgNb").lstrip("0") if paging else ""
        self.goes_on = bool(paging) and _text(paging[0], "LastPgInd") in ("false", "0")
        self.is_later_page = self.page not in ("", "1")

    def read(self) -> Statement:
        if not self.account:
            raise Fault(_line(self.element), "Acct", "", _("a value is required"))
        faults = self.problems.count
        opening, closing = self._balances()
        lines: list[Line] = []
        not_booked = 0
        for entry in _all(self.element, "Ntry"):
            try:
                if _is_booked(entry):
                    lines += self._lines(entry, _entry_day(entry, opening, closing))
                else:
                    not_booked += 1
            except Fault as fault:
                self.problems.add(*fault.args)
        if not (opening or closing or lines):
            raise Fault(_line(self.element), "Bal", "", _("the statement has no booked balance or line"))
        first_day, last_day = period(opening, closing, lines)
        return Statement(
            account=self.account,
            currency=self.currency or None,
            number=_text(self.element, "Id") + (f"/{self.page}" if self.is_later_page else ""),
            first_day=first_day,
            last_day=last_day,
            opening=opening.amount if opening else None,
            closing=closing.amount if closing and self.problems.count == faults else None,
            lines=tuple(lines),
            line=_line(self.element),
            not_booked=not_booked,
        )

    def _balances(self) -> tuple[Balance | None, Balance | None]:
        by_type: dict[str, list[Element]] = {}
        for balance in _all(self.element, "Bal"):
            by_type.setdefault(_text(balance, "Tp/CdOrPrtry/*"), []).append(balance)
        openings, closings = by_type.get("OPBD") or by_type.get("PRCD", []), by_type.get("CLBD", [])
        # The pages of a long statement meet at interim balances.
        interim = by_type.get("ITBD", [])
        if self.is_later_page and not openings:
            openings, interim = interim[:1], interim[1:]
        if self.goes_on and not closings:
            closings = interim
        return self._balance(openings[:1]), self._balance(closings[-1:])

    def _balance(self, found: Sequence[Element]) -> Balance | None:
        if not found:
            return None
        try:
            day = _day(found[0], "Dt")
            if day is None:
                raise Fault(_line(found[0]), "Dt", "", _("a value is required"))
            return Balance(day, self._amount(found[0], "Amt", _sign(found[0])))
        except Fault as fault:
            self.problems.add(*fault.args)
            return None

    def _amount(self, parent: Element, path: str, sign: int) -> Decimal:
        found = _all(parent, path)
        if not found:
            raise Fault(_line(parent), "Amt", "", _("a value is required"))
        text, currency = (found[0].text or "").strip(), found[0].get("Ccy", "").strip()
        if not NUMBER.fullmatch(text):
            cause = _("not a number; write it with a decimal point, as 1250.500")
            raise Fault(_line(found[0]), "Amt", text, cause)
        self.currency = self.currency or currency
        if currency not in ("", self.currency):
            cause = _("the statement is in %(currency)s") % {"currency": self.currency}
            raise Fault(_line(found[0]), "Ccy", currency, cause)
        return Decimal(text) if sign > 0 else -Decimal(text)

    def _lines(self, entry: Element, day: date) -> list[Line]:
        amount = self._amount(entry, "Amt", _sign(entry))
        details = _all(entry, "NtryDtls/TxDtls")
        shares = self._shares(entry, details) if len(details) > 1 else []
        if shares and sum(shares) == amount:
            return [
                self._movement(entry, [detail], day, share, _line(detail))
                for detail, share in zip(details, shares, strict=True)
            ]
        return [self._movement(entry, details, day, amount, _line(entry))]

    def _shares(self, entry: Element, details: Sequence[Element]) -> list[Decimal]:
        """Each transaction's amount, or nothing if any has none in the account's currency."""
        try:
            return [
                self._amount(
                    detail,
                    "Amt" if _all(detail, "Amt") else "AmtDtls/TxAmt/Amt",
                    _sign(detail if _all(detail, "CdtDbtInd") else entry),
                )
                for detail in details
            ]
        except Fault:
            return []

    def _movement(
        self, entry: Element, details: Sequence[Element], day: date, amount: Decimal, line: int
    ) -> Line:
        is_return = (
            _text(entry, "RvslInd").lower() in ("true", "1")
            or any(_text(part, "BkTxCd/Domn/Fmly/SubFmlyCd") in RETURNS for part in (entry, *details))
            or any(_all(detail, "RtrInf") for detail in details)
        )
        texts = _texts(details, *REMITTANCE) + _texts([entry], "AddtlNtryInf")
        ids = [text for text in _texts(details, "Refs/EndToEndId") if text != "NOTPROVIDED"]
        reference = _text(entry, "AcctSvcrRef") or _text(entry, "NtryRef")
        account = name = ""
        if len(details) == 1:
            reference = _text(details[0], "Refs/AcctSvcrRef") or reference
            # A return keeps the roles of the transfer that it undoes.
            account, name = self._counterparty(details[0], is_debtor=(amount > 0) != is_return)
        else:
            texts, ids = texts + ids, []
        return Line(
            date=day,
            amount=amount,
            text=tidy(*texts),
            reference=reference,
            end_to_end=ids[0] if ids else _text(entry, "NtryDtls/Btch/PmtInfId"),
            counterparty_account=account,
            counterparty_name=name,
            is_return=is_return,
            line=line,
        )

    def _counterparty(self, detail: Element, *, is_debtor: bool) -> tuple[str, str]:
        role, other = ("Dbtr", "Cdtr") if is_debtor else ("Cdtr", "Dbtr")
        if _account(detail, f"RltdPties/{role}Acct") == self.account:
            role = other
        name = _text(detail, f"RltdPties/{role}/Nm") or _text(detail, f"RltdPties/{role}/Pty/Nm")
        return _account(detail, f"RltdPties/{role}Acct"), name


def _is_booked(entry: Element) -> bool:
    status = _text(entry, "Sts") or _text(entry, "Sts/*")
    if status != BOOKED and status not in NOT_BOOKED:
        raise Fault(_line(entry), "Sts", status, _one_of((BOOKED, *NOT_BOOKED)))
    return status == BOOKED


def _sign(parent: Element) -> int:
    mark = _text(parent, "CdtDbtInd")
    if mark not in SIGNS:
        raise Fault(_line(parent), "CdtDbtInd", mark, _one_of(SIGNS))
    return SIGNS[mark]


def _one_of(choices: Iterable[str]) -> str:
    return _("must be one of: %(choices)s") % {"choices": ", ".join(choices)}


def _entry_day(entry: Element, opening: Balance | None, closing: Balance | None) -> date:
    if booked := _day(entry, "BookgDt"):
        return booked
    if value_date := _day(entry, "ValDt"):
        return booking_day(value_date, opening, closing)
    if closing is None:
        raise Fault(_line(entry), "BookgDt", "", _("a value is required"))
    return closing.day


def _day(parent: Element, name: str) -> date | None:
    text = _text(parent, f"{name}/*") or _text(parent, name)
    if not text:
        return None
    try:
        plain = DATE.fullmatch(text)
        return dates.local(datetime.fromisoformat(plain[1] if plain else text)).date()
    except (ValueError, BadCell):
        raise Fault(_line(parent), name, text, _("must be a date such as 2026-02-04")) from None


def _account(parent: Element, path: str) -> str:
    return _text(parent, f"{path}/Id/IBAN") or _text(parent, f"{path}/Id/Othr/Id")


def _all(parent: Element, path: str) -> list[Element]:
    return parent.findall("/".join(step if step == "*" else "{*}" + step for step in path.split("/")))


def _texts(parents: Sequence[Element], *paths: str) -> list[str]:
    return [tidy(found.text or "") for parent in parents for path in paths for found in _all(parent, path)]


def _text(parent: Element, path: str) -> str:
    return next(iter(_texts([parent], path)), "")


def _line(element: Element) -> int:
    return element.sourceline or 0  # type: ignore[return-value]
