"""What each status, reason and type of the depository's messages means for a trade.

A value that is in no table is a doubt or an error, and never good news.
"""

from collections.abc import Sequence
from enum import StrEnum
from typing import NamedTuple


class Meaning(StrEnum):
    """The values are stored, so they never change."""

    # The instruction is on its way.
    ACCEPTED = "accepted"
    INFERRED_MATCHED = "inferred_matched"
    MATCHED = "matched"
    ON_COURSE = "on_course"

    # What became of the trade. The first three are the statuses of a report's rows.
    SECURITIES_FAIL = "securities_fail"
    CASH_FAIL = "cash_fail"
    SETTLED = "settled"
    SETTLED_WHOLE = "settled_whole"  # all of it, on its settlement date
    SETTLED_PART = "settled_part"  # with no word of the rest

    # A reversal that was already known, as the other side's copy or a resend.
    REVERSED_AGAIN = "reversed_again"

    # Troubles: it cannot be taken to have settled.
    REJECTED = "rejected"
    CANCELLED = "cancelled"
    UNPROCESSED = "unprocessed"
    INFERRED_UNMATCHED = "inferred_unmatched"
    UNMATCHED = "unmatched"
    PENDING = "pending"
    BLAMELESS = "blameless"
    UNKNOWN_PROCESSING = "unknown_processing"
    UNKNOWN_MATCHING = "unknown_matching"
    UNKNOWN_SETTLEMENT = "unknown_settlement"
    OTHER_TERMS = "other_terms"
    REVERSED = "reversed"
    REVERSED_COUNTED = "reversed_counted"  # after a close had counted the settlement


FAILS = frozenset({Meaning.SECURITIES_FAIL, Meaning.CASH_FAIL})
CONFIRMATIONS = frozenset({Meaning.SETTLED, Meaning.SETTLED_WHOLE, Meaning.SETTLED_PART})
REVERSALS = frozenset({Meaning.REVERSED, Meaning.REVERSED_COUNTED})
PROGRESS = frozenset({Meaning.ACCEPTED, Meaning.INFERRED_MATCHED, Meaning.MATCHED, Meaning.ON_COURSE})

# Each trouble, and the key of its doubt's cause.
TROUBLES = {
    Meaning.REJECTED: "rejected",
    Meaning.CANCELLED: "cancelled",
    Meaning.UNPROCESSED: "unprocessed",
    Meaning.INFERRED_UNMATCHED: "unmatched",
    Meaning.UNMATCHED: "unmatched",
    Meaning.PENDING: "still_pending",
    Meaning.BLAMELESS: "blameless",
    Meaning.UNKNOWN_PROCESSING: "unknown_status",
    Meaning.UNKNOWN_MATCHING: "unknown_status",
    Meaning.UNKNOWN_SETTLEMENT: "unknown_status",
    Meaning.OTHER_TERMS: "other_terms",
    Meaning.REVERSED: "reversed",
    Meaning.REVERSED_COUNTED: "reversed_counted",
}

_OF_PROCESSING = {Meaning.REJECTED, Meaning.CANCELLED, Meaning.UNPROCESSED, Meaning.UNKNOWN_PROCESSING}
_OF_MATCHING = {Meaning.INFERRED_UNMATCHED, Meaning.UNMATCHED, Meaning.UNKNOWN_MATCHING}
# These say only that the trade has not settled, which adds nothing to a fail.
NOT_SETTLING = frozenset({Meaning.PENDING, Meaning.BLAMELESS, Meaning.UNKNOWN_SETTLEMENT})

# The troubles that each later piece of news ends. An accepted instruction may still be unmatched, and a
# matched one may still be failing.
ENDS: dict[Meaning, set[Meaning]] = {
    Meaning.ACCEPTED: _OF_PROCESSING,
    Meaning.ON_COURSE: _OF_PROCESSING | {Meaning.PENDING},
    Meaning.INFERRED_MATCHED: _OF_PROCESSING | {Meaning.INFERRED_UNMATCHED},
    Meaning.MATCHED: _OF_PROCESSING | _OF_MATCHING,
    Meaning.SETTLED_PART: _OF_PROCESSING | _OF_MATCHING,
    Meaning.SECURITIES_FAIL: set(TROUBLES),
    Meaning.CASH_FAIL: set(TROUBLES),
    Meaning.SETTLED: set(TROUBLES),
    Meaning.SETTLED_WHOLE: set(TROUBLES),
    Meaning.REVERSED_AGAIN: set(),
}
# That the buyer's instruction was accepted says nothing of the seller's.
ONE_SIDED = frozenset({Meaning.ACCEPTED, Meaning.ON_COURSE, Meaning.INFERRED_MATCHED})

_PROCESSING = {
    "AckdAccptd": Meaning.ACCEPTED,
    "Gnrtd": Meaning.ACCEPTED,  # The depository made the instruction itself.
    "Rjctd": Meaning.REJECTED,
    "Canc": Meaning.CANCELLED,
    "PdgPrcg": Meaning.UNPROCESSED,
    "Rpr": Meaning.UNPROCESSED,
    "PdgCxl": Meaning.UNPROCESSED,
    "CxlReqd": Meaning.UNPROCESSED,
    "ModReqd": Meaning.UNPROCESSED,
    "Prtry": Meaning.UNKNOWN_PROCESSING,
}
# Each status field and its branches. A branch of a later version is read as "Prtry" is. Reasons change the
# meaning of "Pdg" and "Flng" only.
STATUSES = {
    "PrcgSts": _PROCESSING,
    "InstrPrcgSts": _PROCESSING,
    "IfrrdMtchgSts": {
        "Mtchd": Meaning.INFERRED_MATCHED,
        "Umtchd": Meaning.INFERRED_UNMATCHED,
        "Prtry": Meaning.UNKNOWN_MATCHING,
    },
    "MtchgSts": {"Mtchd": Meaning.MATCHED, "Umtchd": Meaning.UNMATCHED, "Prtry": Meaning.UNKNOWN_MATCHING},
    "SttlmSts": {"Pdg": Meaning.PENDING, "Flng": Meaning.BLAMELESS, "Prtry": Meaning.UNKNOWN_SETTLEMENT},
    "Prtry": {"Prtry": Meaning.UNKNOWN_SETTLEMENT},
}

SELLER, BUYER = True, False
MOVEMENTS = {"DELI": SELLER, "RECE": BUYER}


class Blame(NamedTuple):
    """A reason speaks of "your" account or the counterparty's, so it makes sense to one side only."""

    fail: Meaning
    told_to: bool
    # It names the shortage outright, so the message need not say whom it is for.
    outright: bool = False


BLAMING_REASONS = {
    "LACK": Blame(Meaning.SECURITIES_FAIL, SELLER, outright=True),  # You lack the securities.
    "LALO": Blame(Meaning.SECURITIES_FAIL, SELLER),  # They are out on loan.
    "COLL": Blame(Meaning.SECURITIES_FAIL, SELLER),  # They are pledged.
    "CLAC": Blame(Meaning.SECURITIES_FAIL, BUYER, outright=True),  # Your counterparty lacks them.
    "AWSH": Blame(Meaning.SECURITIES_FAIL, BUYER),  # You have paid, and they have not come.
    "MONY": Blame(Meaning.CASH_FAIL, BUYER, outright=True),  # You lack the money.
    "CMON": Blame(Meaning.CASH_FAIL, SELLER, outright=True),  # Your counterparty lacks it.
    "AWMO": Blame(Meaning.CASH_FAIL, SELLER),  # You have delivered, and it has not come.
}
# Under "Pdg": the date has not come, or no matching is needed.
HARMLESS_REASONS = frozenset({"FUTU", "NMAS"})
# None of these proves a default, and a penalty is not charged on a guess.
BLAMELESS_REASONS = {
    "on hold or blocked": "BLOC BOTH CDLR CSDH CVAL FROZ PRCY PREA PREL PRSY SBLO",
    "too late": "ADEA CLAT LATE MLAT",
    "waiting for something else": "BATC CAIS CYCL INBC LAAW LINK NCON NEWI PART PATD",
    "documents and certificates": "CERT DOCC DOCY GLOB NOFX PHCK PHSE REFS REGT SDUT",
    "lots and limits": "DENO DEPO FLIM MINO MUNO",
    "credit": "CPEC LIQU YCOL",
    "disputed or being changed": "BENO BYIY CANR CLHT DKNY INCA OBJT REFU SETS STCD TAMM",
    "outside events, or no reason": "CHAS DISA IAAD NORE OTHR",
}

# Whether the cash moved with the securities.
PAYMENTS = {"APMT": True, "FREE": False}
# Whether the confirmation says that more is to settle. Either way, only its quantity counts.
PARTIAL_SETTLEMENTS = {"PAIN": True, "PARC": False}
# Only the cash, or only the securities, have moved.
PRE_CONFIRMATIONS = {"PRCA": Meaning.PENDING, "PRSE": Meaning.PENDING}
# Whether the header says that the message was sent before.
COPIES = {"DUPL": True, "CODU": True, "COPY": False}
# The ways in which a trade itself settles. A claim, a loan or a repo may quote its reference and is not it.
TRADE_TYPES = frozenset({"TRAD", "NETT", "PAIR", "TURN", "SETT"})


def meanings_of(
    field: str, branch: str, reasons: Sequence[str], *, stated: bool | None, side: bool | None
) -> dict[Meaning, list[str]]:
    """What one status means, with the reasons behind each meaning.

    `stated` is the side that the message gives, and `side` falls back on the instruction's reference.
    """
    meaning = STATUSES[field].get(branch) or STATUSES[field]["Prtry"]
    if meaning not in (Meaning.PENDING, Meaning.BLAMELESS):
        return {meaning: list(reasons)}
    fails: dict[Meaning, list[str]] = {}
    for reason, blame in BLAMING_REASONS.items():
        if reason in reasons and (side == blame.told_to or (blame.outright and stated is None)):
            fails.setdefault(blame.fail, []).append(reason)
    if meaning == Meaning.PENDING and reasons and HARMLESS_REASONS.issuperset(reasons):
        meaning = Meaning.ON_COURSE
    return fails or {meaning: list(reasons)}
