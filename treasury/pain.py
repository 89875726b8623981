"""Writes a batch of payment orders as a pain.001.001.09 credit transfer."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import TYPE_CHECKING

from rulebook.money import Currency, from_units, to_units

if TYPE_CHECKING:
    from lxml.etree import _Element

NAMESPACE = "urn:iso:std:iso:20022:tech:xsd:pain.001.001.09"
LONGEST_TEXT = 140
_IDENTIFIER = re.compile(r"[!-~](?:[ -~]{0,33}[!-~])?")
_IBAN = re.compile(r"[A-Z]{2}[0-9]{2}[A-Z0-9]{1,30}")


@dataclass(frozen=True, slots=True)
class Party:
    name: str
    iban: str


@dataclass(frozen=True, slots=True)
class Transfer:
    end_to_end: str
    amount: Decimal
    creditor: Party
    text: str  # Cut at 140 characters, so the reference comes first.


def write_batch(
    *,
    message_id: str,
    created: datetime,
    execution_date: date,
    currency: Currency,
    debtor: Party,
    transfers: Sequence[Transfer],
) -> bytes:
    """The file for the bank, the same bytes for the same arguments.

    Names and texts are cleaned and cut. An id, an account or an amount is never altered: one that cannot be
    sent raises ValueError.
    """
    from lxml import etree

    if not transfers or any(transfer.amount <= 0 for transfer in transfers):
        raise ValueError("a batch needs transfers, each of more than zero")
    if len({transfer.end_to_end for transfer in transfers}) < len(transfers):
        raise ValueError("two transfers have the same end-to-end id")
    total = _amount(sum((transfer.amount for transfer in transfers), Decimal()), currency)

    document = etree.Element("Document", xmlns=NAMESPACE)
    message = _add(document, "CstmrCdtTrfInitn")
    header = _add(message, "GrpHdr")
    _add(header, "MsgId", _exactly(_IDENTIFIER, message_id))
    _add(header, "CreDtTm", created.isoformat(timespec="seconds"))
    _add(header, "NbOfTxs", str(len(transfers)))
    _add(header, "CtrlSum", total)
    _add(header, "InitgPty/Nm", _name(debtor))

    payment = _add(message, "PmtInf")
    _add(payment, "PmtInfId", message_id)
    _add(payment, "PmtMtd", "TRF")
    # One line on the statement for each order, so that each can be matched or returned by itself.
    _add(payment, "BtchBookg", "false")
    _add(payment, "NbOfTxs", str(len(transfers)))
    _add(payment, "CtrlSum", total)
    _add(payment, "ReqdExctnDt/Dt", execution_date.isoformat())
    _party(payment, "Dbtr", debtor)
    # The schema demands the debtor's bank, which the IBAN already names.
    _add(payment, "DbtrAgt/FinInstnId/Othr/Id", "NOTPROVIDED")
    for transfer in transfers:
        item = _add(payment, "CdtTrfTxInf")
        _add(item, "PmtId/EndToEndId", _exactly(_IDENTIFIER, transfer.end_to_end))
        _add(item, "Amt/InstdAmt", _amount(transfer.amount, currency)).set("Ccy", currency.code)
        _party(item, "Cdtr", transfer.creditor)
        if text := _cleaned(transfer.text):
            _add(item, "RmtInf/Ustrd", text)
    return etree.tostring(document, xml_declaration=True, encoding="UTF-8", pretty_print=True)


def _party(parent: "_Element", role: str, party: Party) -> None:
    _add(parent, f"{role}/Nm", _name(party))
    _add(parent, f"{role}Acct/Id/IBAN", _exactly(_IBAN, party.iban))


def _name(party: Party) -> str:
    return _cleaned(party.name) or "NOTPROVIDED"


def _cleaned(text: str) -> str:
    printable = "".join(c if c.isprintable() else " " for c in text)
    return " ".join(printable.split())[:LONGEST_TEXT].rstrip()


def _amount(amount: Decimal, currency: Currency) -> str:
    return f"{from_units(to_units(amount, currency.places), currency.places):f}"


def _exactly(form: re.Pattern[str], value: str) -> str:
    if not form.fullmatch(value):
        raise ValueError(f"{value!r} cannot be written in a credit transfer")
    return value


def _add(parent: "_Element", path: str, text: str | None = None) -> "_Element":
    """Appends a new chain of elements and returns the innermost."""
    from lxml import etree

    for name in path.split("/"):
        parent = etree.SubElement(parent, name)
    parent.text = text
    return parent
