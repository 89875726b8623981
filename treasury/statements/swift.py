"""Reads MT940 statements.

The mt-940 library gives the grammar of a movement and its sign. The file is cut into fields here, because the
library's own parser has no line numbers, folds a movement with no type code into the next, and reads a
balance of 100.50 as 100.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal

from django.utils.translation import gettext as _
from mt940.models import Amount
from mt940.options import Options
from mt940.tags import StatementGLS

from documents.problems import Problems
from treasury.statements.narrative import read_narrative
from treasury.statements.statement import Balance, Fault, Line, Statement, booking_day, period, tidy

# This variant does not cut the payer's reference at 16 characters.
_MOVEMENT = StatementGLS().re
# Without these the library counts RC, the reversal of a credit, as a credit.
_SIGNS = Options(reversal_sign=True, case_insensitive_marks=True)
_TAG = re.compile(
    r"(?:.*\{4:)?[\s\x01\x03\ufeff]*:(13D?|2[01]|25P?|28C?|34F|6[02][FM]?|6[145]|86|90[CD]|NS):",
    re.IGNORECASE,
)
_END = re.compile(r"-(\}.*)?[\s\x03]*")
_AMOUNT = r"[0-9]{1,18}(?:,[0-9]{0,9})?"
_BALANCE = re.compile(rf"([CD])([0-9]{{6}})([A-Z]{{3}})({_AMOUNT})(?:-?\}}.*)?")
_NO_REFERENCE = ("NONREF", "NOTPROVIDED", "EREF", "KREF", "MARF", "PREF")
_RETURNED_ITEM = "RTI"


@dataclass
class _Field:
    line: int
    tag: str
    rows: list[str]

    @property
    def value(self) -> str:
        return self.rows[0].strip()

    def fault(self, cause: str) -> Fault:
        return Fault(self.line, f":{self.tag}:", self.value, cause)


@dataclass
class _Page:
    """One message. A long statement takes several."""

    line: int
    # By the two digits of their tags: 20, 25, 28, 60 and 62.
    fields: dict[str, _Field] = field(default_factory=dict)
    # Each :61: field with the rows of its narrative.
    movements: list[tuple[_Field, list[str]]] = field(default_factory=list)


def read_mt940(text: str, problems: Problems) -> list[Statement]:
    """Every statement in the text, with its pages joined. What cannot be read goes to `problems`."""
    pages = _pages(text)
    if not pages:
        problems.add(0, "", "", _("the file holds no MT940 statement"))
    statements: list[Statement] = []
    unfinished: dict[tuple[str, str | None], int] = {}
    for page in pages:
        try:
            statement = _statement(page, problems)
        except Fault as fault:
            problems.add(*fault.args)
            continue
        account = (statement.account, statement.currency)
        at = unfinished.pop(account, None)
        # Pages that do not meet stay apart, so that the gap between them shows.
        if at is not None and page.fields["60"].tag == "60M" and statements[at].closing == statement.opening:
            statements[at] = _joined(statements[at], statement)
        else:
            at = len(statements)
            statements.append(statement)
        if page.fields["62"].tag == "62M":
            unfinished[account] = at
    return statements


def _joined(start: Statement, rest: Statement) -> Statement:
    return replace(
        start,
        first_day=min(start.first_day, rest.first_day),
        last_day=max(start.last_day, rest.last_day),
        closing=rest.closing,
        lines=start.lines + rest.lines,
    )


def _fields(text: str) -> Iterator[_Field]:
    current = _Field(0, "", [])
    for number, row in enumerate(re.split(r"\r*\n|\r", text), start=1):
        if tag := _TAG.match(row):
            yield current
            current = _Field(number, tag[1].upper(), [row[tag.end() :]])
        elif row.strip() and not _END.fullmatch(row):
            current.rows.append(row)
    yield current


def _pages(text: str) -> list[_Page]:
    pages: list[_Page] = []
    for found in _fields(text):
        tag = found.tag[:2]
        held = pages[-1].fields if pages else {}
        if tag in ("20", "25", "28", "60", "61", "62"):
            if not pages or tag in held or "62" in held:
                pages.append(_Page(found.line))
            if tag == "61":
                pages[-1].movements.append((found, []))
            else:
                pages[-1].fields[tag] = found
        # After the closing balance, a narrative is about the statement as a whole.
        elif tag in ("86", "NS") and pages and pages[-1].movements and "62" not in held:
            pages[-1].movements[-1][1].extend(found.rows)
    return pages


def _statement(page: _Page, problems: Problems) -> Statement:
    for tag, name in (("25", ":25:"), ("60", ":60F:"), ("62", ":62F:")):
        if tag not in page.fields or not page.fields[tag].value:
            cause = _("the statement has no %(tag)s field; the file is cut short, or is not an MT940")
            raise Fault(page.line, "", "", cause % {"tag": name})
    opening, currency = _balance(page.fields["60"])
    closing, closing_currency = _balance(page.fields["62"])
    if closing_currency != currency:
        raise page.fields["62"].fault(_("the statement is in %(currency)s") % {"currency": currency})
    lines = []
    for movement, narrative in page.movements:
        try:
            lines.append(_line(movement, narrative, opening, closing))
        except Fault as fault:
            problems.add(*fault.args)
    number = page.fields.get("28") or page.fields.get("20")
    first_day, last_day = period(opening, closing, lines)
    return Statement(
        account=tidy(page.fields["25"].value),
        currency=currency,
        number=tidy(number.value) if number else "",
        first_day=first_day,
        last_day=last_day,
        opening=opening.amount,
        closing=closing.amount if len(lines) == len(page.movements) else None,
        lines=tuple(lines),
        line=page.line,
    )


def _balance(found: _Field) -> tuple[Balance, str]:
    if parts := _BALANCE.fullmatch(tidy(found.value).upper()):
        mark, day, currency, amount = parts.groups()
        with suppress(ValueError):
            return Balance(date.fromisoformat(f"20{day}"), _signed(amount, mark)), currency
    raise found.fault(_("must be a balance such as C260204TND1250,500"))


def _signed(amount: str, mark: str) -> Decimal:
    return Amount(amount, mark, options=_SIGNS).amount


def _line(found: _Field, rows: list[str], opening: Balance, closing: Balance) -> Line:
    unreadable = found.fault(_("must be a movement such as 2602040204C1250,500NTRFNONREF"))
    parts = _MOVEMENT.match(found.value)
    # With no type code to end it, the amount may have been read only as far as a point or a space.
    if (
        not parts
        or not re.fullmatch(_AMOUNT, parts["amount"])
        or (parts["customer_reference"] and not parts["id"])
    ):
        raise unreadable
    try:
        day = _day(parts, opening, closing)
    except ValueError:
        raise unreadable from None
    narrative = read_narrative(rows)
    # Some banks pad the payer's reference and put a name after it.
    own, _padding, beside = parts["customer_reference"].strip().partition("  ")
    return Line(
        date=day,
        amount=_signed(parts["amount"], parts["status"]),
        text=tidy(narrative.text, beside, *found.rows[1:]),
        reference=_reference((parts["bank_reference"] or "") + (parts["extra_details"] or "")),
        end_to_end=_reference(narrative.end_to_end) or _reference(own),
        counterparty_account=narrative.account,
        counterparty_name=narrative.name,
        is_return=parts["status"].upper().startswith("R")
        or (parts["id"] or "")[1:].upper() == _RETURNED_ITEM
        or narrative.is_return,
        line=found.line,
    )


def _reference(text: str) -> str:
    return "" if tidy(text).upper() in _NO_REFERENCE else tidy(text)


def _day(parts: re.Match[str], opening: Balance, closing: Balance) -> date:
    year, month, day = 2000 + int(parts["year"]), int(parts["month"]), int(parts["day"])
    if month == 2 and day in (29, 30):
        # Banks that count interest in months of 30 days give value on the 30th of February.
        day = date.fromordinal(date(year, 3, 1).toordinal() - 1).day
    value_date = date(year, month, day)
    entry = (parts["entry_month"] or "") + (parts["entry_day"] or "")
    if not entry.strip():
        return booking_day(value_date, opening, closing)
    # The entry date has no year: take the one inside the statement, or else the nearest to the value date.
    candidates = []
    for entry_year in range(closing.day.year - 1, closing.day.year + 2):
        with suppress(ValueError):
            candidates.append(date.fromisoformat(f"{entry_year}{entry}"))
    within = [candidate for candidate in candidates if opening.day <= candidate <= closing.day]
    return min(within or candidates, key=lambda candidate: abs(candidate - value_date))
