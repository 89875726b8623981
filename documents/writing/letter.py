"""Writing a letter. The PDF libraries are slow to import, so they wait until one is written."""

from typing import BinaryIO

from documents.writing.letter_parts import Block, Facts, Heading, Letter, Paragraph, Signatures

__all__ = ["Block", "Facts", "Heading", "Letter", "Paragraph", "Signatures", "write_letter"]


def write_letter(letter: Letter, output: BinaryIO) -> None:
    """Writes a PDF in the active language. The same content gives the same bytes."""
    from documents.writing.pdf import draw_letter

    draw_letter(letter, output)
