"""The broker's own journal: what the exchange's books say of it, turned round into entries for its own."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from heapq import merge
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

from django.utils.translation import gettext_lazy as _

from clearing.ledger import balance_on
from clearing.models import Account, Book, Movement
from documents.writing import Document, Field, Section
from market.exchange import CURRENCY
from market.labels import Labels
from portal.statements import subject as fields
from portal.statements.account import ENTRY, BrokerAccount, Posting
from portal.statements.subject import Subject, money
from portal.statements.totals import Totals
from rulebook.calendar import ONE_DAY
from treasury.channels import AT_THE_DEPOSITORY
from treasury.models.houses import CASH

ZERO = CURRENCY.zero
# The other sides of its entries. The exchange does not keep these accounts, so it knows no balance of them.
OTHER_SIDES: Labels = {
    "bank": _("Your bank account"),
    "depository": _("Your cash at the depository"),
    "orders": _("Payment orders to you"),
    "trades": _("Trades settled"),
    "charges_borne": _("Charges borne"),
    "charges_earned": _("Charges earned"),
    "written_off": _("Written off"),
    "brought_forward": _("Brought forward"),
    "other": _("Other movements"),
}
BY_MOVEMENT: dict[str, str] = {
    **dict.fromkeys((Movement.ADVANCE, Movement.DEAL, Movement.TAKEOVER, Movement.REPRICED), "trades"),
    Movement.WRITE_OFF: "written_off",
    Movement.OPENING: "brought_forward",
}
SETTLEMENTS: Labels = {
    "net_settlement": _("Net settlement"),
    "off_market": _("Off-market, net"),
    "buy_in_sales": _("Buy-in sales"),
    "fails": _("Effect of fails"),
}
ACCOUNT, DEBIT, CREDIT = (
    Field("account", _("Account")),
    money("debit", _("Debit")),
    money("credit", _("Credit")),
)
BALANCE_FIELDS = (
    ACCOUNT,
    money("opening", _("Opening balance")),
    DEBIT,
    CREDIT,
    money("closing", _("Closing balance")),
)
LINE_FIELDS = (
    *(fields.DATE, Field("number", _("Number")), ACCOUNT, ENTRY),
    *(Field("reference", _("Reference")), fields.CASE, DEBIT, CREDIT),
)


class Entry(NamedTuple):
    """It has one amount, so it cannot be out of balance."""

    date: date
    debit: str
    credit: str
    amount: Decimal
    name: str
    reference: str | None = None
    case: str | None = None


def journal_statement(subject: Subject) -> Document:
    journal = Journal(subject)
    balances = journal.balances()
    opening = sum(journal.opening.values(), ZERO)
    facts = [
        (_("Opening balance"), opening),
        (_("Closing balance"), sum((row[-1] for row in balances if row[-1] is not None), ZERO)),
        (_("Signs"), _("As in your own books: a balance is positive when it is due to you.")),
    ]
    sections = [Section("balances", _("Balances"), BALANCE_FIELDS, balances)]
    if not subject.totals_only:
        sections.append(Section("entries", _("Entries"), LINE_FIELDS, journal.lines()))
    return Document(_("Broker's journal"), facts, sections)


class Journal:
    def __init__(self, subject: Subject) -> None:
        self.subject = subject
        self.books = dict(Account.objects.values_list("pk", "book"))
        self.ledger = BrokerAccount(subject, Book.values)
        self.days = Totals(subject).days
        self.names = subject.words({**dict(Book.choices), **OTHER_SIDES})
        first = subject.period.first
        self.opening = {
            book: ZERO - balance_on(first - ONE_DAY, [book], subject.broker.pk) if first > date.min else ZERO
            for book in (self.books[pk] for pk in self.ledger.own)
        }

    def balances(self) -> list[tuple[str, Decimal | None, Decimal, Decimal, Decimal | None]]:
        """Of each account that has a balance or an entry."""
        debits: dict[str, Decimal] = defaultdict(lambda: ZERO)
        credits: dict[str, Decimal] = defaultdict(lambda: ZERO)
        for entry in self._entries():
            debits[entry.debit] += entry.amount
            credits[entry.credit] += entry.amount
        rows = []
        for account, name in self.names.items():
            opening, debit, credit = self.opening.get(account), debits[account], credits[account]
            if opening or debit or credit:
                closing = None if opening is None else opening + debit - credit
                rows.append((name, opening, debit, credit, closing))
        return rows

    def lines(self) -> Iterator[tuple[object, ...]]:
        """Two for each entry. Numbered within the day, so that a number is the same in any period."""
        for day, entries in groupby(self._entries(), attrgetter("date")):
            for place, entry in enumerate(entries, 1):
                head, about = (day, f"J{day:%Y%m%d}-{place}"), (entry.name, entry.reference, entry.case)
                yield *head, self.names[entry.debit], *about, entry.amount, None
                yield *head, self.names[entry.credit], *about, None, entry.amount

    def _entries(self) -> Iterator[Entry]:
        return merge(self._from_the_ledger(), self._settlements(), key=attrgetter("date"))

    def _from_the_ledger(self) -> Iterator[Entry]:
        """What the exchange debits to the broker, the broker credits to the exchange."""
        at_depository = set(self.ledger.transfers.filter(AT_THE_DEPOSITORY).values_list("pk", flat=True))
        for posting in self.ledger.postings():
            debit, credit = (
                self._account(posting, side, facing, posting.pk in at_depository)
                for side, facing in ((posting.credit, posting.debit), (posting.debit, posting.credit))
            )
            named = posting.name, posting.reference, posting.case
            yield Entry(posting.date, debit, credit, posting.amount, *named)

    def _account(self, posting: Posting, side: int, facing: int, at_depository: bool) -> str:
        """One that is not the broker's is named by what it means to the broker, never by its holder."""
        if side in self.ledger.own:
            return self.books[side]
        if posting.movement == Movement.CHARGE:
            return "charges_earned" if self.books[facing] == Book.RECEIVABLE else "charges_borne"
        if posting.movement == Movement.PAYMENT:
            return "depository" if at_depository else "bank"
        return BY_MOVEMENT.get(posting.movement, "orders" if self.books[side] in CASH.values() else "other")

    def _settlements(self) -> Iterator[Entry]:
        names = self.subject.words(SETTLEMENTS).values()
        for day, cash in sorted(self.days.items()):
            amounts = (cash.net, cash.off_market, cash.buy_in_sales, cash.fails)
            for name, amount in zip(names, amounts, strict=True):
                if amount:
                    debit, credit = ("depository", "trades") if amount > 0 else ("trades", "depository")
                    yield Entry(day, debit, credit, abs(amount), name)
