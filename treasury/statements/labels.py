"""The words by which a bank's table marks a row as a balance or a total, and not a movement."""

import re
from enum import Enum, auto

from documents.reading.words import fold, words


class Label(Enum):
    OPENING = auto()
    CLOSING = auto()
    BALANCE = auto()  # Either; its place says which.
    TOTAL = auto()


_PHRASES = {
    Label.OPENING: (
        *("opening balance", "previous balance", "balance brought forward", "starting balance"),
        *("solde initial", "ancien solde", "solde précédent", "solde de départ", "solde départ"),
        *("solde d'ouverture", "solde de début", "solde début de période", "solde antérieur"),
        *("solde reporté", "report de solde", "report à nouveau"),
        *(
            "الرصيد الافتتاحي",
            "رصيد افتتاحي",
            "الرصيد السابق",
            "رصيد سابق",
            "الرصيد الأولي",
            "رصيد أول المدة",
        ),
    ),
    Label.CLOSING: (
        *("closing balance", "new balance", "balance carried forward", "ending balance"),
        *("solde final", "nouveau solde", "solde de clôture", "solde de fin", "solde fin de période"),
        *("solde à reporter", "solde actuel"),
        *("الرصيد الختامي", "رصيد ختامي", "الرصيد النهائي", "الرصيد الجديد", "رصيد آخر المدة"),
    ),
    Label.BALANCE: ("balance", "solde", "solde comptable", "الرصيد", "رصيد"),
    Label.TOTAL: (
        *("total", "totals", "totaux", "total des mouvements", "total mouvements", "total des opérations"),
        *("المجموع", "مجموع العمليات"),
    ),
}
_LABELS = {fold(phrase): label for label, phrases in _PHRASES.items() for phrase in phrases}
_BEFORE_A_DATE = {fold(word) for word in ("au", "le", "du", "at", "as", "of", "on", "في", "بتاريخ", "إلى")}
_SIDES = {"crediteur", "debiteur"}


def label_of(text: str) -> Label | None:
    """What the text names, if it is a label and at most a date: "Solde facture 12" is a payment."""
    parts = [word for word in words(text) if word not in _SIDES]
    while parts and (parts[-1].isdecimal() or parts[-1] in _BEFORE_A_DATE):
        parts.pop()
    return _LABELS.get("".join(parts))


def is_debit_balance(text: str) -> bool:
    """Whether the label says that the account is overdrawn, as "Solde débiteur" does."""
    return "debiteur" in words(text)


def is_dated(text: str) -> bool:
    """Whether the label has a date, as "Solde au 31/01/2026" does."""
    return bool(re.search(r"\d[/.-]\d+[/.-]\d", text))
