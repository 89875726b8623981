"""Payment references: ISO 11649 creditor references made of RF, two check digits, a kind and a number."""

import re
import unicodedata
from enum import StrEnum

from stdnum.iso7064 import mod_97_10

DIGITS = 9
# One length, so that a reference can be told from whatever a bank glues to its end.
LENGTH = len("RF00C") + DIGITS


class Kind(StrEnum):
    """What the number stands for. No letter here can be taken for a digit, as B, I, O, S or Z can."""

    CHARGE = "C"
    CALL = "A"  # for a deposit
    FUND_CALL = "F"  # by the number of the cash fail's case
    REPAYMENT = "R"
    ORDER = "P"
    DEPOSITORY = "V"  # a transfer to or from it
    # A broker's standing references, by the broker's id.
    BROKER_CHARGES = "H"
    BROKER_FUND_CALL = "K"
    BROKER_CONTRIBUTION = "N"
    BROKER_PROVISION = "M"
    BROKER_EXCEPTIONAL = "X"


# The kind of standing reference for each purpose of a payment.
STANDING = {
    "charges": Kind.BROKER_CHARGES,
    "fund_call": Kind.BROKER_FUND_CALL,
    "contribution": Kind.BROKER_CONTRIBUTION,
    "provision": Kind.BROKER_PROVISION,
    "exceptional": Kind.BROKER_EXCEPTIONAL,
}

_REFERENCE = re.compile(rf"RF[0-9]{{2}}([{''.join(Kind)}])([0-9]{{{DIGITS}}})")
# What a bank puts where it cuts a text: ?21 or >21, /REMI/ or SVWZ+.
_CUT = re.compile(r"[?>](?:2[0-9]|6[0-3])|(?<=/)[A-Z]{3,4}(?=/)|SVWZ\+")
_WRAP = re.compile(r"[ \t]*[\r\n]+(?::86:)?")


def reference(kind: Kind, number: int) -> str:
    """The reference with no spaces, as it is stored and sent to a bank."""
    if not 0 <= number < 10**DIGITS:
        raise ValueError(f"{number} does not fit in a payment reference")
    body = f"{Kind(kind)}{number:0{DIGITS}d}"
    return f"RF{mod_97_10.calc_check_digits(body + 'RF')}{body}"


def spaced(reference: str) -> str:
    """The reference in groups of four, as it is printed."""
    return " ".join(reference[start : start + 4] for start in range(0, len(reference), 4))


def find(text: str) -> list[tuple[Kind, int]]:
    """The kind and number of each reference in a bank's text whose check digits hold, once each, in order."""
    joined = _CUT.sub("", _WRAP.sub("", unicodedata.normalize("NFKC", text).upper()))
    bare = "".join(str(unicodedata.decimal(c, c)) for c in joined if c.isalnum())
    candidates = ((match[0], Kind(match[1]), int(match[2])) for match in _REFERENCE.finditer(bare))
    valid = ((kind, number) for written, kind, number in candidates if written == reference(kind, number))
    return list(dict.fromkeys(valid))
