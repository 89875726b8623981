"""The order in which the parts of a line are drawn when Arabic and Latin text meet."""

import re
from collections.abc import Sequence
from itertools import groupby

from fpdf.bidi import BidiParagraph
from fpdf.enums import TextDirection

from documents.formats import END_ISOLATE, LEFT_TO_RIGHT_ISOLATE

_ARABIC = "\u0600-\u06ff\u0750-\u077f\ufb50-\ufdff\ufe70-\ufefc"
_MARKS = "\u200b\u200e\u200f\u061c\u202a-\u202e\u2066-\u2069\ufeff"
has_arabic = re.compile(f"[{_ARABIC}]").search
_MARK = re.compile(f"[{_MARKS}]")

# A stretch of Latin letters and digits with the signs between them: a date, an ISIN, a name, a formula.
# Unicode's own rules would turn 2026-02-04 into 04-02-2026 after an Arabic word.
_WORD = r"[0-9A-Za-zÀ-ÖØ-öø-ž]"
_TERM = rf"(?:{_WORD}|\({_WORD}[^(){_ARABIC}{_MARKS}]*\))"
_LINK = r"(?:[-+−×÷=*/%&'’_@ \u00a0]|[.,:](?! ))"
_LATIN = re.compile(rf"(?:(?<!\w)[-+−])?{_TERM}(?:{_LINK}*{_TERM})*(?:[ \u00a0]?%)?")

Levelled = tuple[str, int]


def without_marks(text: str) -> str:
    return text if text.isascii() else _MARK.sub("", text)


def levelled(text: str, right_to_left: bool) -> list[Levelled]:
    """Each visible character of a paragraph, in reading order, with its level. Odd levels run leftwards."""
    if right_to_left:
        text = _LATIN.sub(lambda found: f"{LEFT_TO_RIGHT_ISOLATE}{found[0]}{END_ISOLATE}", text)
    paragraph = BidiParagraph(text, TextDirection.RTL if right_to_left else TextDirection.LTR)
    return [
        (each.character, each.embedding_level)
        for each in paragraph.get_characters_with_embedding_level()
        if not _MARK.match(each.character)
    ]


def runs(line: Sequence[Levelled]) -> list[tuple[str, bool]]:
    """A line's runs from left to right, each in reading order, with whether it runs leftwards (UAX 9, L2)."""
    parts = [("".join(c for c, _ in group), level) for level, group in groupby(line, lambda each: each[1])]
    for lowest in range(max((level for _, level in parts), default=0), 0, -1):
        ordered: list[Levelled] = []
        for turned, group in groupby(parts, lambda part: part[1] >= lowest):  # noqa: B023
            ordered += list(group)[:: -1 if turned else 1]
        parts = ordered
    return [(text, level % 2 == 1) for text, level in parts]
