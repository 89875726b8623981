"""The fund's own balance sheet."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from django.utils.translation import gettext_lazy as _

from clearing.models import Account, Book
from documents.writing import Document, Field, Section, Style
from fgm.accounts import FUND_BOOKS, rewind
from market.books import closed_through
from market.exchange import CURRENCY
from market.identity import identity_on
from market.labels import Labels

# Each account goes on the side of its own balance: one broker's credit never hides another's debt.
ASSETS: Labels = {
    Book.FUND_CASH: _("Cash"),
    Book.FUND_CALL: _("Advances to sellers, owed by defaulters"),
    Book.CHARGES_TO_FUND: _("Charges paid for defaulters"),
    Book.LIQUIDATION: _("Net outlay of open liquidations"),
    Book.DEFAULT: _("Owed by defaulters after liquidation"),
    Book.EXCEPTIONAL: _("Exceptional calls not yet paid"),
    Book.OWED_BACK_TO_FUND: _("Owed back after corrections"),
    Book.FUND_RESERVE: _("Written off, or missing at the opening"),
}
LIABILITIES: Labels = {
    Book.CONTRIBUTION: _("Initial contributions"),
    Book.PROVISION: _("Provisions"),
    Book.LOSS_SHARE: _("Losses borne by brokers, repaid only from recoveries"),
    Book.CASH_LENT: _("Cash lent by brokers"),
    Book.LIQUIDATION: _("Net proceeds of open liquidations"),
    Book.EXCEPTIONAL: _("Exceptional contributions to refund"),
    Book.FUND_CALL_CREDIT: _("Brokers' credits"),
    Book.DEFAULT: _("Recoveries to pass back"),
    Book.HELD_BY_FUND: _("Held for brokers"),
    Book.FUND_RESERVE: _("The fund's own reserve"),
    Book.FUND_CASH: _("Cash shortfall"),
}


@dataclass(frozen=True)
class Side:
    key: str
    title: object
    lines: list[tuple[object, Decimal]]

    @property
    def total(self) -> Decimal:
        return sum((amount for _label, amount in self.lines), CURRENCY.zero)


def balance_sheet(day: date) -> tuple[Side, Side]:
    """The assets and the liabilities at the end of `day`. Call it inside `books_as_they_stand()`."""
    accounts = Account.objects.filter(book__in=FUND_BOOKS).in_bulk()
    # Back from today's balances, so that a recent day costs little however long the history.
    rewind(accounts, day)
    totals: dict[tuple[bool, str], Decimal] = defaultdict(lambda: CURRENCY.zero)
    for account in accounts.values():
        totals[account.balance > 0, account.book] += abs(account.balance)

    def lines(debit: bool, labels: Labels) -> list[tuple[object, Decimal]]:
        return [(label, totals[debit, book]) for book, label in labels.items() if totals[debit, book]]

    return (
        Side("assets", _("Assets"), lines(True, ASSETS)),
        Side("liabilities", _("Liabilities"), lines(False, LIABILITIES)),
    )


def balance_sheet_document(day: date) -> Document:
    """The balance sheet at the end of a day, ready to be written as a file."""
    fields = (Field("item", _("Item")), Field("amount", _("Amount"), Style.DECIMAL, CURRENCY.places))
    facts = [
        (_("Exchange"), identity_on(day).name),
        (_("Date"), day),
        (_("Status"), _("Final") if day <= closed_through() else _("Provisional")),
        (_("Currency"), CURRENCY.code),
    ]
    sections = [
        Section(
            side.key,
            str(side.title),
            fields,
            [(str(a), b) for a, b in (*side.lines, (_("Total"), side.total))],
        )
        for side in balance_sheet(day)
    ]
    return Document(_("Balance sheet of the Guarantee Fund"), facts, sections)
