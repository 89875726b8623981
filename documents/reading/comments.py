"""What a comment says of its row, or a title of its table, as far as that is plain."""

import re
from itertools import takewhile

from documents.reading.vocabulary import stems
from documents.reading.words import words

_OPENING = re.compile(r"\s*(?:(?:liste|état|relevé|list|قائمة)\s)?(\D*)", re.IGNORECASE)
_END_OF_CLAUSE = re.compile(r"[,;:(\n–—]|[.-]\s")
# These name the row itself, or only lead up to what became of it.
_SUBJECTS = frozenset(
    stems(
        "transaction opération négociation ligne offre paiement virement versement chèque cette ce a été est "
        "trade deal line row offer payment transfer check this was has been is "
        "الصفقة صفقة العملية عملية العرض الدفع التحويل الصك تم وقع"
    )
)
# What follows these is who did it, when or why.
_CIRCUMSTANCES = frozenset(
    words("par pour suite car sur faute hier by for on at due because من بسبب بتاريخ يوم بطلب")
)


def gist(comment: str) -> str:
    """Its first clause, less the subject and circumstances: "annulee" of "Ligne annulée par la Bourse".

    Any other word stays, so that "non annulée" and "annulation demandée" are not taken for it.
    """
    clause = words(_END_OF_CLAUSE.split(comment, maxsplit=1)[0])
    said = takewhile(lambda word: word not in _CIRCUMSTANCES, clause)
    return " ".join(word for word in said if word.isalpha() and _SUBJECTS.isdisjoint(stems(word)))


def subject_of(title: str) -> str:
    """What a title says that its table holds, less the date. "Annulées : 0" is a count, and says nothing."""
    opening = _OPENING.match(title)
    return opening[1] if opening and ":" not in opening[1] else ""
