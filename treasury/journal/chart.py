"""Which house keeps each book of the ledger, and under which account number."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from clearing.models import Book
from documents.problems import Refused
from market.audit import Actor, audit
from market.books import books_locked
from market.exchange import EXCHANGE
from treasury.models import ChartAccount, House

# A transfer with a side in each house is an entry in both, each balanced by that house's link.
LINKS: dict[str, str] = {House.EXCHANGE: "link_to_fund", House.FUND: "link_to_exchange"}
DEFAULT_NUMBERS: dict[str, dict[str, str]] = {
    House.EXCHANGE: {
        Book.EXCHANGE_RESERVE: "121100",
        LINKS[House.EXCHANGE]: "171100",
        Book.CHARGES: "457110",
        Book.CHARGES_CREDIT: "457120",
        Book.RECEIVABLE: "457130",
        Book.OWED_BACK: "457140",
        Book.HELD: "457150",
        Book.EXCHANGE_CASH: "532100",
        Book.EXCHANGE_INCOME: "731100",
    },
    House.FUND: {
        Book.FUND_RESERVE: "121200",
        Book.CONTRIBUTION: "167210",
        Book.PROVISION: "167220",
        Book.EXCEPTIONAL: "167230",
        Book.LOSS_SHARE: "167240",
        Book.CASH_LENT: "167250",
        LINKS[House.FUND]: "171200",
        Book.CHARGES_TO_FUND: "457210",
        Book.FUND_CALL: "457220",
        Book.FUND_CALL_CREDIT: "457230",
        Book.OWED_BACK_TO_FUND: "457240",
        Book.HELD_BY_FUND: "457250",
        Book.LIQUIDATION: "457260",
        Book.DEFAULT: "457270",
        Book.FUND_CASH: "532200",
    },
}
HOUSE_OF = {book: house for house, books in DEFAULT_NUMBERS.items() for book in books}
HOUSES = (House.EXCHANGE, House.FUND) if EXCHANGE.has_fund else (House.EXCHANGE,)
NUMBER = re.compile(r"[0-9A-Za-z][0-9A-Za-z./-]{0,19}")
LONGEST_NAME = 100

_NAMES = {
    **dict(Book.choices),
    # The ledger names it from the broker's side.
    Book.RECEIVABLE: _("Charges to pass on to brokers"),
    LINKS[House.EXCHANGE]: _("Link with the fund"),
    LINKS[House.FUND]: _("Link with the exchange"),
}


@dataclass(frozen=True)
class Heading:
    """One account of a house's chart."""

    book: str
    number: str
    own_name: str = ""

    @property
    def house(self) -> str:
        return HOUSE_OF[self.book]

    @property
    def default_number(self) -> str:
        return DEFAULT_NUMBERS[self.house][self.book]

    @property
    def default_name(self) -> str:
        return str(_NAMES[self.book])

    @property
    def name(self) -> str:
        return self.own_name or self.default_name

    @property
    def in_use(self) -> bool:
        """Whether this market can post to it."""
        return EXCHANGE.has_fund or (self.house == House.EXCHANGE and self.book not in LINKS.values())


def load_chart() -> dict[str, Heading]:
    """Every account by its book, with staff's numbers in place of the defaults."""
    chart = {str(book): Heading(str(book), DEFAULT_NUMBERS[house][book]) for book, house in HOUSE_OF.items()}
    return chart | {row.book: Heading(row.book, row.number, row.name) for row in ChartAccount.objects.all()}


def number_fault(number: str) -> str:
    """Why this cannot be an account number, or nothing."""
    if NUMBER.fullmatch(number):
        return ""
    return gettext(
        "An account number is up to 20 digits or Latin letters. It may hold . / or - after the first."
    )


def map_accounts(wanted: Mapping[str, tuple[str, str]], actor: Actor) -> int:
    """Gives each book its number and name, where empty means the default. Returns how many changed."""
    with books_locked():
        chart, changed = load_chart(), 0
        for book, (number, name) in wanted.items():
            old = chart[book]
            new = Heading(book, number or old.default_number, " ".join(name.split()))
            if fault := number_fault(new.number):
                raise Refused(fault)
            if len(new.own_name) > LONGEST_NAME or not new.own_name.isprintable():
                raise Refused(gettext("An account's name is one line of up to 100 characters."))
            if new != old:
                before, after = ({"number": each.number, "name": each.own_name} for each in (old, new))
                row, _new = ChartAccount.objects.update_or_create(book=book, defaults=after)
                audit(actor, "map_account", row, before=before, after=after)
                changed += 1
        return changed
