"""One description of a document, written as a workbook, a CSV table or a PDF."""

from typing import BinaryIO

from documents.writing.document import Document, Field, Section, Style
from documents.writing.letter import (
    Block,
    Facts,
    Heading,
    Letter,
    Paragraph,
    Signatures,
    write_letter,
)
from documents.writing.letter_parts import Chapter, Highlights, Note

__all__ = [
    "CONTENT_TYPES",
    "Block",
    "Chapter",
    "Document",
    "Facts",
    "Field",
    "Heading",
    "Highlights",
    "Letter",
    "Note",
    "Paragraph",
    "Section",
    "Signatures",
    "Style",
    "write_document",
    "write_letter",
]

CONTENT_TYPES = {
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "csv": "text/csv; charset=utf-8",
    "pdf": "application/pdf",
}


def write_document(document: Document, format: str, output: BinaryIO) -> None:
    """Writes in the active language and leaves `output` open. The same content gives the same bytes."""
    if format == "xlsx":
        from documents.writing.workbook import write_workbook

        write_workbook(document, output)
    elif format == "csv":
        from documents.writing.flat import write_csv

        write_csv(document, output)
    elif format == "pdf":
        from documents.writing.pdf import draw_document

        draw_document(document, output)
    else:
        raise ValueError(f"No writer for {format!r}; there are {', '.join(CONTENT_TYPES)}.")
