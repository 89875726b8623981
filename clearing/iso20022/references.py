"""The reference of a settlement instruction, from which a reply leads back to its trade.

Engines reuse ids, so the reference carries the trade date and ISIN too, within the standard's 35
characters: 260202TN0001100254D-T1 delivers trade T1 of 2 February 2026.
"""

import hashlib
import re
from dataclasses import dataclass
from datetime import date
from enum import StrEnum

PLAIN_ID = re.compile(r"[A-Za-z0-9._-]{1,15}")
REFERENCE = re.compile(r"(\d{6})([A-Z]{2}[A-Z0-9-]{9}\d)([DR])(?:-(.+)|\.[0-9A-F]{15})", re.ASCII)


class Operation(StrEnum):
    """What the exchange or the fund instructs in its own name. None of these is a trade."""

    FILL = "FILL"  # the offering broker's sale to the exchange
    BUY_IN = "BUYIN"  # the exchange's delivery to the buyer
    SUBSTITUTION = "SUBST"
    RELEASE = "RELEASE"
    TAKEOVER = "TAKEOVER"


# It begins with a letter, and a trade's reference with a digit.
OPERATION = re.compile(rf"(?:{'|'.join(Operation)})-\d{{6}}-\d+-[DR]", re.ASCII)


def operation_id(operation: Operation, day: date, number: int) -> str:
    """What both sides have in common. Each side's reference adds -D or -R."""
    return f"{operation}-{day:%y%m%d}-{number}"


def names_operation(reference: str) -> bool:
    """Whether a reply with this reference is about an operation, and so about no trade."""
    return bool(OPERATION.fullmatch(reference))


@dataclass(frozen=True, slots=True)
class TradeKey:
    trade_id: str
    trade_date: date | None
    isin: str


def instruction_reference(trade_id: str, trade_date: date, isin: str, *, delivers: bool) -> str:
    """The reference under which one side of a trade is instructed."""
    start = f"{trade_date:%y%m%d}{isin}{'D' if delivers else 'R'}"
    if PLAIN_ID.fullmatch(trade_id):
        return f"{start}-{trade_id}"
    return f"{start}.{digest_of(trade_id)}"


def names_trade(reference: str, trade_id: str) -> bool:
    """For a reference that holds only the digest of an id."""
    return digest_in(reference) == digest_of(trade_id)


def digest_in(reference: str) -> str:
    """The digest of an id, for a reference that holds one."""
    return reference.rpartition(".")[2]


def side_of(reference: str) -> bool | None:
    """Whether the instruction is the seller's. None for someone else's reference."""
    if names_operation(reference):
        return reference.endswith("D")
    parts = REFERENCE.fullmatch(reference)
    return parts[3] == "D" if parts else None


def digest_of(trade_id: str) -> str:
    """What stands for an id that a reference cannot hold."""
    return hashlib.sha256(trade_id.encode()).hexdigest()[:15].upper()


def trade_of(reference: str) -> TradeKey | None:
    """None for someone else's reference. The id is empty where the reference holds only its digest."""
    parts = REFERENCE.fullmatch(reference)
    if parts is None:
        return None
    try:
        return TradeKey(parts[4] or "", date.fromisoformat(f"20{parts[1]}"), parts[2])
    except ValueError:
        return None
