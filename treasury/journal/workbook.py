"""The accountant's workbook: for each house its trial balance, its journal and its balances by broker."""

from collections.abc import Iterator
from datetime import date
from typing import BinaryIO

from django.utils.translation import gettext as _

from documents.writing import Document, Field, Section, Style, write_document
from market.books import books_as_they_stand, closed_through
from market.exchange import CURRENCY
from market.identity import identity_on
from market.periods import require_period
from treasury.journal.balances import Turnover, by_book, turnovers
from treasury.journal.chart import HOUSES, LINKS, Heading, load_chart
from treasury.journal.entries import Side, journal_lines
from treasury.models import House


def write_journal(first: date, last: date, output: BinaryIO) -> None:
    """Writes the workbook of a period, in the active language."""
    require_period(first, last)
    with books_as_they_stand():
        found, chart = turnovers(first, last), load_chart()
        sections = [
            section
            for house in HOUSES
            for section in (
                trial_balance(house, found, chart),
                _journal(house, first, last),
                _by_broker(house, found, chart),
            )
        ]
        provisional = _("Provisional: this period is not closed yet, so its figures may change.")
        facts = [
            (_("Exchange"), identity_on(last).name),
            (_("From"), first),
            (_("To"), last),
            (_("Status"), _("Final") if last <= closed_through() else provisional),
            (_("Currency"), CURRENCY.code),
        ]
        write_document(Document(_("Accounting journal"), facts, sections), "xlsx", output)


def trial_balance(house: str, found: dict[Side, Turnover], chart: dict[str, Heading]) -> Section:
    """One house's accounts in the order of their numbers, and a last row of totals."""
    books = {book: each.columns for book, each in by_book(found, house).items()}
    rows = sorted((chart[book].number, chart[book].name, *columns) for book, columns in books.items())
    amounts = _balance_fields()
    totals = [sum((each[place] for each in books.values()), CURRENCY.zero) for place in range(len(amounts))]
    title = _titled(_("Trial balance"), house)
    return Section(
        f"{house}_balance", title, [*_account_fields(), *amounts], [*rows, (None, _("Total"), *totals)]
    )


def _by_broker(house: str, found: dict[Side, Turnover], chart: dict[str, Heading]) -> Section:
    rows = sorted(
        (chart[side.book].number, chart[side.book].name, side.party, *each.columns)
        for side, each in found.items()
        if side.house == house and side.party and side.book != LINKS[house]
    )
    fields = [*_account_fields(), Field("party", _("Broker")), *_balance_fields()]
    return Section(f"{house}_brokers", _titled(_("By broker"), house), fields, rows)


def _journal(house: str, first: date, last: date) -> Section:
    def rows() -> Iterator[tuple[object, ...]]:
        channels = {"bank": _("Bank"), "depository": _("Depository")}
        for line in journal_lines(first, last, [house]):
            day, entry, number, label, debit, credit, party, reference, *_codes, name, _movement, channel = (
                line
            )
            amounts = debit or None, credit or None
            yield day, entry, number, name, label, *amounts, party, reference, channels.get(str(channel))

    fields = [
        *(Field("date", _("Date"), Style.DATE), Field("entry", _("Entry")), *_account_fields()),
        *(Field("label", _("Wording")), _money("debit", _("Debit")), _money("credit", _("Credit"))),
        *(Field("party", _("Party")), Field("reference", _("Reference")), Field("channel", _("Channel"))),
    ]
    return Section(f"{house}_journal", _titled(_("Journal"), house), fields, rows())


def _titled(title: str, house: str) -> str:
    """Short, since a sheet's name has 31 characters."""
    return f"{_('Exchange') if house == House.EXCHANGE else _('Fund')} · {title}"


def _account_fields() -> list[Field]:
    return [Field("account", _("Account number")), Field("account_name", _("Account"))]


def _balance_fields() -> list[Field]:
    return [
        *(_money("opening_debit", _("Opening debit")), _money("opening_credit", _("Opening credit"))),
        *(_money("debits", _("Debits")), _money("credits", _("Credits"))),
        *(_money("closing_debit", _("Closing debit")), _money("closing_credit", _("Closing credit"))),
    ]


def _money(key: str, title: str) -> Field:
    return Field(key, title, Style.DECIMAL, CURRENCY.places)
