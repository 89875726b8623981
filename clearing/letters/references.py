"""A payment reference as people read it."""

from documents import formats
from rulebook import references


def printed(reference: str) -> str:
    """In groups of four that stay on one line, left to right in any language."""
    return formats.ltr(references.spaced(reference).replace(" ", formats.NO_BREAK_SPACE))
