"""The free text of an MT940 movement, field :86:, in which banks mark parts in two common ways."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from treasury.statements.statement import tidy

FULL_ROW = 65

# 051?00TRANSFER?20first part?21second part?31account?32name
_NUMBERED = re.compile(r"\s*(?:[0-9]{3})?([?>])[0-9]{2}")
_ACCOUNT, _IBAN, _NAME = "31", "38", ("32", "33")
_ROUTING = ("10", "30", "34")
_KEYWORD = re.compile(r"((?:EREF|KREF|MREF|CRED|DEBT|SVWZ|ABWA|ABWE|IBAN|BIC)\+)")
# /EREF/id/ORDP//NAME/name/REMI/text
_CODE = re.compile(
    r"/(EREF|KREF|MARF|PREF|IREF|TRTP|ORDP|BENM|NAME|ADDR|IBAN|BIC|ACCW|CNTP|CSID|ID|REMI|ISDT|RTRN|PURP|ULTC"
    r"|ULTD|OCMT|CHGS|EXCH)/"
)


@dataclass(frozen=True, slots=True)
class Narrative:
    text: str
    end_to_end: str = ""
    account: str = ""
    name: str = ""
    is_return: bool = False


def read_narrative(rows: Sequence[str]) -> Narrative:
    """The text with its wrapped rows joined, and whatever the bank has marked in it."""
    rows = [row[:FULL_ROW] + row[FULL_ROW:].rstrip() for row in rows]
    joined = "".join(rows)
    if numbered := _NUMBERED.match(joined):
        return _numbered(joined, numbered[1])
    if _CODE.match(joined.lstrip()):
        return _coded(joined)
    # A full row was cut wherever it ended; a shorter one ends a word.
    return Narrative(tidy("".join(row if len(row) == FULL_ROW else row + " " for row in rows)))


def _numbered(text: str, mark: str) -> Narrative:
    pieces = re.split(rf"{re.escape(mark)}([0-9]{{2}})", text)
    parts = list(zip(pieces[1::2], pieces[2::2], strict=True))
    remittance = "".join(value for number, value in parts if number[0] in "26")
    others = [
        value
        for number, value in parts
        if number[0] not in "26" and number not in (_ACCOUNT, _IBAN, *_NAME, *_ROUTING)
    ]
    by_number, keywords = dict(parts), _by_mark(_KEYWORD, remittance)
    return Narrative(
        text=tidy(*others, _KEYWORD.sub(r" \1", remittance)),
        end_to_end=tidy(keywords.get("EREF+", "")),
        account=tidy(by_number.get(_IBAN) or by_number.get(_ACCOUNT, "")),
        name=tidy("".join(by_number.get(number, "") for number in _NAME)),
    )


def _coded(text: str) -> Narrative:
    codes = _by_mark(_CODE, text)
    # The counterparty is its account, bank, name and town.
    account, _bank, name, *_rest = (codes.get("CNTP", "") + "//").split("/")
    return Narrative(
        text=tidy(text),
        end_to_end=tidy(codes.get("EREF", "").strip("/")),
        account=tidy(codes.get("IBAN", account).strip("/")),
        name=tidy(codes.get("NAME", name).strip("/")),
        is_return="RTRN" in codes,
    )


def _by_mark(marks: re.Pattern[str], text: str) -> dict[str, str]:
    """What follows each mark where it first comes: a payer's own words, further on, may repeat one."""
    pieces = marks.split(text)
    return dict(reversed(list(zip(pieces[1::2], pieces[2::2], strict=True))))
