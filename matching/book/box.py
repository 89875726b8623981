"""The forms of a quotation by box (BRVM 2126 and Instruction II-D)."""

from dataclasses import replace

from matching.book.book import Book
from matching.book.orders import Instruction
from matching.book.results import Cause, Rejected
from matching.book.timetable import announced


def as_a_form(book: Book, row: Instruction) -> Instruction:
    """It arrives an hour before the fixing (3), and is a regular order for the day whatever it says (5)."""
    if book.rules.box_forms_close is None:
        raise Rejected(Cause.NOT_IN_RULES)
    if row.at > announced(book.steps[-1], book.day) - book.rules.box_forms_close:
        raise Rejected(Cause.FORM_TOO_LATE)
    return replace(
        row,
        validity=None,
        expiry=None,
        condition=None,
        minimum_quantity=None,
        disclosed_quantity=None,
        random_disclosure=None,
    )
