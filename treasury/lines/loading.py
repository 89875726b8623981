"""The input kind `bank_statements`."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import date, timedelta
from decimal import Decimal
from pathlib import Path

from django.db.models import Max
from django.utils import timezone
from django.utils.translation import gettext as _

from market import bulk
from market.exchange import CURRENCY
from market.intake import InputKind, Intake, MessageFormat, Row
from market.proposals import fingerprint
from matching.schedule import open_day
from treasury import iban
from treasury.lines.balances import gaps
from treasury.lines.matching import match_waiting
from treasury.lines.overlap import compare
from treasury.models import BankAccount, BankLine, BankStatement, Match
from treasury.statements import (
    COLUMNS,
    Statement,
    check_currency,
    check_total,
    is_statement_message,
    read_messages,
    read_table,
)

EARLIEST = date(1970, 1, 1)
FURTHEST_AHEAD = timedelta(days=366)


def store_statements(statements: Sequence[Statement], intake: Intake) -> None:
    """Stores the lines not yet held and matches them, unless any statement is at fault."""
    houses = dict(BankAccount.objects.exclude(house="").order_by("id").values_list("iban", "house"))
    latest = max(timezone.localdate(), open_day() or date.min) + FURTHEST_AHEAD
    accounts = []
    for statement in statements:
        check_currency(statement, CURRENCY, intake.problems)
        check_total(statement, intake.problems)
        accounts.append(account := _account(statement.account, houses))
        if not account:
            cause = _("not an account of the exchange or of the fund; add it to the bank accounts first")
            intake.problems.add(statement.line, "account", statement.account, cause)
        if statement.first_day < EARLIEST or statement.last_day > latest:
            day = statement.first_day if statement.first_day < EARLIEST else statement.last_day
            intake.problems.add(statement.line, "date", day, _("too far from today to be a booking date"))
    if intake.problems:
        return
    known = set(gaps())
    stored = [
        _store(statement, account, houses[account], intake)
        for statement, account in sorted(zip(statements, accounts, strict=True), key=lambda s: s[0].first_day)
    ]
    if intake.problems:
        return
    remarks = intake.tally.remarks
    if pending := sum(statement.not_booked for statement in statements):
        intake.tally.skipped += pending
        remarks.append(_("Entries not yet booked, and so left out: %(count)d.") % {"count": pending})
    if any(stored):
        remarks += [str(gap) for gap in gaps() if gap not in known]
        remarks += match_waiting(intake.actor).remarks()


def _account(written: str, houses: dict[str, str]) -> str:
    """An MT940 may put the bank's code before the account, and the currency after it."""
    trimmed = re.sub(rf"[ /]*{CURRENCY.code}$", "", written.upper())
    for form in (written, trimmed, trimmed.partition("/")[2]):
        with suppress(iban.BadAccount):
            if (account := iban.normalised(form)) in houses:
                return account
    return ""


def _store(statement: Statement, account: str, house: str, intake: Intake) -> bool:
    """Returns whether the statement is new."""
    total = sum((line.amount for line in statement.lines), CURRENCY.zero)
    opening = statement.opening if statement.closing is None else statement.closing - total
    lines = _lines(statement, account, house, opening)
    shown = [(line.date, CURRENCY.round(line.amount), line.text, line.bank_reference) for _at, line in lines]
    period = (statement.first_day, statement.last_day, None if opening is None else CURRENCY.round(opening))
    mark = fingerprint([account, statement.number, period, shown])
    if BankStatement.objects.filter(fingerprint=mark).exists():
        intake.tally.held += len(lines)
        return False
    row = BankStatement(
        house=house,
        iban=account,
        number=statement.number,
        first_day=statement.first_day,
        last_day=statement.last_day,
        opening=opening,
        closing=None if opening is None else opening + total,
        total=total,
        source=Path(intake.problems.source).name,
        fingerprint=mark,
    )
    new = _not_held(row, lines, statement.line, intake)
    row.save()
    for line in new:
        line.statement_id = row.pk
    last = BankLine.objects.aggregate(last=Max("id", default=0))["last"]
    bulk.give_numbers(new)
    bulk.insert(new)
    added = BankLine.objects.filter(id__gt=last).order_by("number").values_list("id", "amount", "date")
    bulk.insert([Match(line_id=pk, amount=amount, since=day) for pk, amount, day in added])
    # A statement of a day with no movement still tells the balance, and its load is audited.
    intake.tally.added += len(new) if lines else 1
    intake.tally.held += len(lines) - len(new)
    return True


def _lines(
    statement: Statement, account: str, house: str, balance: Decimal | None
) -> list[tuple[int, BankLine]]:
    """Each with its place in the file. A line of nil moves nothing, and is left out."""
    lines = []
    for line in sorted((line for line in statement.lines if line.amount), key=lambda line: line.date):
        balance = None if balance is None else balance + line.amount
        row = BankLine(
            house=house,
            iban=account,
            date=line.date,
            amount=line.amount,
            balance=balance,
            text=line.text,
            bank_reference=line.reference,
            end_to_end=line.end_to_end,
            counterparty_account=line.counterparty_account,
            counterparty_name=line.counterparty_name,
            is_return=line.is_return,
        )
        lines.append((line.line, row))
    return lines


def _not_held(
    statement: BankStatement, lines: list[tuple[int, BankLine]], heading: int, intake: Intake
) -> list[BankLine]:
    first, last = statement.first_day, statement.last_day
    others = BankStatement.objects.filter(iban=statement.iban, first_day__lt=last, last_day__gt=first)
    spans = list(others.exclude(opening=None).values_list("first_day", "last_day"))
    by_day: dict[date, tuple[list[BankLine], list[BankLine]]] = defaultdict(lambda: ([], []))
    for _place, line in lines:
        by_day[line.date][0].append(line)
    for line in BankLine.objects.filter(iban=statement.iban, date__range=(first, last)).order_by("number"):
        by_day[line.date][1].append(line)
    places = {id(line): place for place, line in lines}
    new = []
    for day, (own, held) in sorted(by_day.items()):
        # Only the first and last days of a statement can be shown in part.
        shown_whole = statement.opening is not None and first < day < last
        held_whole = any(start < day < end for start, end in spans)
        found = compare(own, held, whole_day=shown_whole or held_whole)
        for line in found.absent if shown_whole else ():
            cause = _("it lacks line %(line)s, of %(amount)s on %(day)s, which is already held")
            facts = {"line": line, "amount": line.amount, "day": day}
            intake.problems.add(heading, "", "", cause % facts, contradiction=True)
        for line in found.new if held_whole else ():
            cause = _("a statement already held shows all of %(day)s, and has no such line") % {"day": day}
            intake.problems.add(places[id(line)], "amount", line.amount, cause, contradiction=True)
        for line in found.doubtful:
            cause = _(
                "a line of this day and amount is held, under balances that do not meet these; "
                "if a statement comes between the two, load it first"
            )
            intake.problems.add(places[id(line)], "amount", line.amount, cause, contradiction=True)
        new += found.new
    return new


def _store_table(rows: Iterable[Row], intake: Intake) -> None:
    store_statements(read_table(rows, intake.problems), intake)


def _load_messages(path: Path, intake: Intake) -> None:
    store_statements(read_messages(path, intake.problems), intake)


BANK_STATEMENTS = InputKind(
    "bank_statements", COLUMNS, _store_table, MessageFormat(is_statement_message, _load_messages)
)
