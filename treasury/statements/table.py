"""Reads the table that a bank exports: a row for each movement, in either order, with or without balances."""

import datetime
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, NamedTuple

from django.utils.translation import gettext as _

from documents.columns import Column, Kind
from documents.problems import Problems
from documents.qualifiers import Qualifier, Refuse, Skip, Verdict
from documents.reading.words import fold
from market.exchange import CURRENCY
from market.inputs import qualifiers
from market.inputs.columns import phrases
from treasury.statements.labels import Label, is_dated, is_debit_balance, label_of
from treasury.statements.statement import Balance, Line, Statement, period, tidy

ZERO = Decimal()


def _money(name: str, *aliases: str) -> Column:
    return Column(name, Kind.DECIMAL, required=False, aliases=aliases, places=CURRENCY.places)


_COLUMNS = (
    Column(
        "account",
        Kind.CODE,
        aliases=(
            *("iban", "rib", "account number", "compte", "numéro de compte", "n° de compte", "n° compte"),
            *("الحساب", "رقم الحساب"),
        ),
        max_length=64,
    ),
    Column(
        "date",
        Kind.DATE,
        aliases=(
            *("booking date", "date comptable", "date de comptabilisation", "date opération"),
            *("date d'opération", "date de l'opération", "التاريخ", "تاريخ العملية"),
        ),
    ),
    _money("amount", *phrases("montant, المبلغ, montant de l'opération, transaction amount, مبلغ العملية")),
    _money(
        "debit",
        "débits",
        "montant débit",
        "مدين",
        "المدين",
        *phrases("debit amount, mouvement débit, withdrawals, retraits, sorties"),
    ),
    _money(
        "credit",
        "crédits",
        "montant crédit",
        "دائن",
        "الدائن",
        *phrases("credit amount, mouvement crédit, deposits, versements, entrées"),
    ),
    Column(
        "text",
        Kind.TEXT,
        required=False,
        aliases=(
            *(
                "libellé",
                "libellé opération",
                "libellé de l'opération",
                "description",
                "narrative",
                "details",
            ),
            *("motif", "opération", "البيان", "الوصف"),
        ),
        max_length=2000,
    ),
    Column("reference", Kind.TEXT, required=False, aliases=("réf", "référence opération", "المرجع")),
    _money("balance", "solde", "الرصيد", *phrases("solde comptable, solde progressif, running balance")),
    # Were these two ignored, a debit with no sign would pass for a credit, and euros for dinars.
    Column(
        "direction",
        Kind.CHOICE,
        required=False,
        aliases=qualifiers.DIRECTION_HEADINGS,
        choices=qualifiers.DIRECTIONS,
    ),
    Column("currency", Kind.CODE, required=False, aliases=qualifiers.CURRENCY_HEADINGS, max_length=16),
)


def _unsigned_debit(
    word: str | None, amount: Decimal | None, debit: Decimal | None, direction: str | None
) -> Verdict:
    is_credit = amount and amount > 0 and not debit and direction != "debit"
    return Refuse(_("the amount and its direction disagree")) if word == "debit" and is_credit else None


# Whether the books have matched a line, as `report bank_lines` says, does not change what the bank booked.
_BOOKED = phrases(
    "book, posted, cleared, matched, unmatched, set_aside, reconciled, lettré, non lettré, écarté, rapproché",
    "non rapproché, pointé, non pointé, مطابق, غير مطابق",
)
_STATUS = qualifiers.words_column(
    "status",
    qualifiers.STATUS_HEADINGS,
    {
        "booked": (*qualifiers.STANDING, *_BOOKED),
        "not_booked": (
            *qualifiers.CANCELLED,
            *qualifiers.PENDING,
            *phrases("pending, pdng, non comptabilisé"),
        ),
    },
)
COLUMNS = qualifiers.table(
    _COLUMNS,
    qualifiers.by_word(_STATUS, {"not_booked": Skip()}, keywords=qualifiers.STATUS_KEYWORDS),
    qualifiers.unscaled(),
    Qualifier(
        (qualifiers.words_column("other_direction", (), qualifiers.DIRECTIONS),),
        _unsigned_debit,
        beside=("amount", "debit", "direction"),
        telltales=("debit",),
    ),
    Qualifier(
        (qualifiers.words_column("other_currency", (), qualifiers.CURRENCY_WORDS),),
        lambda word, currency: qualifiers.NOT_OUR_CURRENCY if word == "foreign" and not currency else None,
        beside=("currency",),
        telltales=("foreign",),
    ),
)


class _Row(NamedTuple):
    line: int
    account: str
    date: datetime.date
    amount: Decimal | None
    debit: Decimal | None
    credit: Decimal | None
    text: str | None
    reference: str | None
    balance: Decimal | None
    direction: str | None
    currency: str | None


@dataclass(frozen=True, slots=True)
class _Entry:
    """A movement, with the balance after it if there is one; or, with a label, a balance alone."""

    row: _Row
    amount: Decimal
    balance: Decimal | None
    label: Label | None = None


def read_table(rows: Iterable[tuple[Any, ...]], problems: Problems) -> list[Statement]:
    """One statement for each account, oldest line first, from the rows that `read_rows` gives for COLUMNS."""
    faults = problems.count
    accounts: dict[tuple[str, str | None], list[_Row]] = {}
    read = [_with_iso_currency(_Row(*row)) for row in rows]
    currencies = {fold(row.account): row.currency for row in read if row.currency}
    for row in read:
        account = fold(row.account)
        accounts.setdefault((account, row.currency or currencies.get(account)), []).append(row)
    entries = {key: _entries(its_rows, problems) for key, its_rows in accounts.items()}
    is_whole = problems.count == faults
    return [
        _statement(its_entries, currency, problems, is_whole=is_whole)
        for (_account, currency), its_entries in entries.items()
        if its_entries
    ]


def _with_iso_currency(row: _Row) -> _Row:
    names = (CURRENCY.code, *qualifiers.CURRENCY_WORDS[CURRENCY.code])
    return row._replace(currency=CURRENCY.code) if fold(row.currency or "") in map(fold, names) else row


def _entries(rows: Sequence[_Row], problems: Problems) -> list[_Entry]:
    # Some banks write every debit with a minus. Among debits that have none, a minus undoes one.
    debit_sign = -1 if any(row.debit and row.debit > 0 for row in rows) else 1
    entries = []
    for row in rows:
        label = label_of(row.text or "")
        if label is Label.TOTAL and _is_total(row, rows):
            continue
        try:
            amount = _amount(row, debit_sign)
        except ValueError as fault:
            problems.add(row.line, "amount", row.amount, str(fault))
            continue
        balance = row.balance if row.balance is not None else amount
        if balance is not None and label not in (None, Label.TOTAL) and _is_balance(row, label, amount):
            overdrawn = is_debit_balance(row.text or "")
            entries.append(_Entry(row, ZERO, -abs(balance) if overdrawn else balance, label))
        elif amount is None:
            problems.add(row.line, "amount", "", _("an amount is required, or a debit or a credit"))
        else:
            entries.append(_Entry(row, amount, row.balance))
    return _without_lone_label(entries, problems)


def _amount(row: _Row, debit_sign: int) -> Decimal | None:
    amount = row.amount
    if amount and row.direction:
        if amount < 0 and row.direction == "credit":
            raise ValueError(_("the amount and its direction disagree"))
        amount = -abs(amount) if row.direction == "debit" else amount
    if row.debit and row.credit:
        raise ValueError(_("a row has a debit or a credit, not both"))
    if row.debit is None and row.credit is None:
        return amount
    net = (row.credit or ZERO) + debit_sign * (row.debit or ZERO)
    if amount is not None and abs(amount) != abs(net):
        raise ValueError(_("the amount differs from the debit or the credit"))
    return net


def _is_total(row: _Row, rows: Sequence[_Row]) -> bool:
    """Whether the row holds the sums of the others. A payer may be called Total too."""
    others = [other for other in rows if label_of(other.text or "") is None]
    return bool(others) and all(
        (getattr(row, name) or ZERO) == sum(getattr(other, name) or ZERO for other in others)
        for name in ("amount", "debit", "credit")
    )


def _is_balance(row: _Row, label: Label | None, amount: Decimal | None) -> bool:
    """Whether a row with a balance's label is one. A payer may write "solde" on a transfer."""
    if not amount:
        return True
    if row.balance is not None:
        return abs(amount) == abs(row.balance) and not row.reference
    return not row.reference and (label is not Label.BALANCE or is_dated(row.text or ""))


def _without_lone_label(entries: list[_Entry], problems: Problems) -> list[_Entry]:
    """With no other balance to prove it, a label beside an amount may be only what a payer wrote."""
    balances = [at for at, entry in enumerate(entries) if entry.balance is not None]
    if len(balances) != 1:
        return entries
    (at,) = balances
    entry = entries[at]
    if entry.balance and entry.row.balance is None:
        if 0 < at < len(entries) - 1:
            entries[at] = _Entry(entry.row, entry.balance, None)
        elif entry.label is Label.CLOSING and not is_dated(entry.row.text or ""):
            cause = _("this may be a balance or a movement; put a balance in a column headed “balance”")
            problems.add(entry.row.line, "text", entry.row.text, cause)
    return entries


def _statement(
    entries: list[_Entry], currency: str | None, problems: Problems, *, is_whole: bool
) -> Statement:
    first = entries[0].row
    opening, closing = _only(entries, Label.OPENING), _only(entries, Label.CLOSING)
    body = [entry for entry in entries if entry is not opening and entry is not closing]
    start, end = [opening] if opening else [], [closing] if closing else []
    ordered = min(_orders(body), key=lambda order: len(_breaks([*start, *order, *end])))
    if is_whole:
        for entry, expected in _breaks(ordered):
            cause = _("the balance before and the lines since make %(expected)s; a line is missing or wrong")
            problems.add(entry.row.line, "balance", entry.balance, cause % {"expected": expected})
            is_whole = False

    lines = [
        Line(e.row.date, e.amount, tidy(e.row.text or ""), tidy(e.row.reference or ""), line=e.row.line)
        for e in ordered
        if e.label is None
    ]
    run = [*start, *ordered, *end]
    has_running_balance = any(entry.balance is not None for entry in ordered)
    first_day, last_day = period(
        Balance(run[0].row.date, ZERO) if run[0].label else None,
        Balance(run[-1].row.date, ZERO) if run[-1].label else None,
        lines,
    )
    return Statement(
        account=first.account,
        currency=currency,
        number="",
        first_day=first_day,
        last_day=last_day,
        opening=_balance_before(run) if opening or has_running_balance else None,
        closing=_balance_after(run) if is_whole and (closing or has_running_balance) else None,
        lines=tuple(lines),
        line=first.line,
    )


def _only(entries: Sequence[_Entry], label: Label) -> _Entry | None:
    """The one row with this label, wherever it stands. Several are each day's, and stay in their places."""
    found = [entry for entry in entries if entry.label is label]
    return found[0] if len(found) == 1 else None


def _orders(entries: list[_Entry]) -> list[list[_Entry]]:
    """The orders in which the bank may have booked the rows, the likeliest first."""
    listed = [entries, entries[::-1]]
    if entries and entries[0].row.date > entries[-1].row.date:
        listed.reverse()
    return [*(sorted(order, key=lambda entry: entry.row.date) for order in listed), *listed]


def _breaks(entries: Sequence[_Entry]) -> list[tuple[_Entry, Decimal]]:
    """Each row whose balance does not follow from the one before, with the balance that would."""
    found, running = [], None
    for entry in entries:
        if running is not None:
            running += entry.amount
            if entry.balance not in (None, running):
                found.append((entry, running))
        if entry.balance is not None:
            running = entry.balance
    return found


def _balance_before(entries: Sequence[_Entry]) -> Decimal | None:
    """The balance before the first row, worked back from the first that gives one."""
    moved = ZERO
    for entry in entries:
        moved += entry.amount
        if entry.balance is not None:
            return entry.balance - moved
    return None


def _balance_after(entries: Sequence[_Entry]) -> Decimal | None:
    """The balance after the last row, carried on from the last that gives one."""
    moved = ZERO
    for entry in reversed(entries):
        if entry.balance is not None:
            return entry.balance + moved
        moved += entry.amount
    return None
