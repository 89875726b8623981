"""A notice's letter, drawn on demand from the facts stored that night: it is the same whenever drawn.

Each function writes in the recipient's language unless given another, and shows only what that recipient
may see.
"""

import io
from collections.abc import Iterator

from django.utils import translation

from clearing.letters import buy_ins, moved, steps, waivers
from clearing.letters.parties import letterhead, recipient_lines
from clearing.letters.plain import as_text
from clearing.letters.stationery import Stationery
from clearing.letters.wording import TITLES
from clearing.models import Notice
from documents.writing import Block, Letter, write_letter

__all__ = ["file_name", "letter_of", "pdf_of", "text_of", "title_of"]


def title_of(notice: Notice) -> str:
    """The notice's title in the active language, for lists. It reads `notice.step`."""
    if notice.kind:
        return notice.get_kind_display()
    return str(TITLES[notice.step.name] if notice.step else buy_ins.TITLE)


def letter_of(notice: Notice) -> Letter:
    """The notice as a letter, in the active language."""
    stationery = Stationery.of(notice)
    letter = Letter(
        letterhead=letterhead(),
        title=title_of(notice),
        reference=notice.reference,
        dated=notice.date,
        recipient=recipient_lines(notice),
        body=list(_body(notice, stationery)),
    )
    return stationery.headed(letter, notice.broker or notice.recipient) if stationery else letter


def _body(notice: Notice, stationery: Stationery | None) -> Iterator[Block]:
    if notice.step:
        return steps.body(notice, stationery)
    if notice.buy_in:
        return buy_ins.body(notice, stationery)
    assert stationery
    if notice.kind == Notice.Kind.DATES_MOVED:
        return moved.body(notice, stationery)
    return waivers.body(notice, stationery)


def text_of(notice: Notice, language: str = "") -> str:
    """The letter as plain text, for a mail."""
    with translation.override(language or notice.language):
        return as_text(letter_of(notice))


def pdf_of(notice: Notice, language: str = "") -> bytes:
    """The letter as the bytes of a PDF."""
    output = io.BytesIO()
    with translation.override(language or notice.language):
        write_letter(letter_of(notice), output)
    return output.getvalue()


def file_name(notice: Notice) -> str:
    return f"{notice.reference}.pdf"
