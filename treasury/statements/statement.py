"""What every reader of bank statements returns."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal


@dataclass(frozen=True, slots=True)
class Line:
    """One booked movement."""

    date: datetime.date  # The day it was booked, not its value date.
    amount: Decimal  # A credit is positive.
    text: str = ""
    reference: str = ""  # The bank's own. Banks repeat them.
    end_to_end: str = ""  # The payer's id for the transfer, or that of our own order.
    counterparty_account: str = ""
    counterparty_name: str = ""
    is_return: bool = False  # The bank marks it as a reversal or a return.
    line: int = 0


@dataclass(frozen=True, slots=True)
class Statement:
    account: str  # As written.
    currency: str | None
    number: str  # Empty in a table. Banks repeat them.
    first_day: datetime.date
    last_day: datetime.date
    opening: Decimal | None
    closing: Decimal | None  # None too if a line could not be read, so that one fault is not told twice.
    lines: tuple[Line, ...]
    line: int = 0
    not_booked: int = 0  # Entries that are pending or for information, and so not among the lines.


@dataclass(frozen=True, slots=True)
class Balance:
    day: datetime.date
    amount: Decimal


class Fault(Exception):
    """A part of a message that cannot be read. Its arguments are those of `Problems.add`."""

    def __init__(self, line: int, column: str, value: str, cause: str) -> None:
        super().__init__(line, column, value, cause)


def period(
    opening: Balance | None, closing: Balance | None, lines: Sequence[Line]
) -> tuple[datetime.date, datetime.date]:
    """The first and last days that a statement covers. It must have a balance or a line."""
    days = [line.date for line in lines] + ([closing.day] if closing else [])
    if opening is None:
        return min(days), max(days)
    # Most banks date the opening balance on the last day of the statement before.
    last = max(days, default=opening.day)
    return min(opening.day + datetime.timedelta(days=1), last, *days), last


def booking_day(value_date: datetime.date, opening: Balance | None, closing: Balance | None) -> datetime.date:
    """The day of a line that gives only its value date: it was booked between the two balances."""
    day = max(value_date, opening.day) if opening else value_date
    return min(day, closing.day) if closing else day


def tidy(*texts: str) -> str:
    """The texts on one line, with single spaces and no control character."""
    return " ".join("".join(c if c.isprintable() else " " for c in " ".join(texts)).split())
