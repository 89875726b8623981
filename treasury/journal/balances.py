"""The trial balance of one house, from sums that the database takes over the transfers."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from django.db.models import Q, Sum

from clearing.models import Transfer
from market.exchange import CURRENCY
from treasury.journal.entries import Side, ledger_sides

ZERO = CURRENCY.zero


@dataclass(frozen=True)
class Turnover:
    """An account over a period. A balance is debits less credits."""

    opening: Decimal = ZERO
    debits: Decimal = ZERO
    credits: Decimal = ZERO

    def __add__(self, more: "Turnover") -> "Turnover":
        return Turnover(self.opening + more.opening, self.debits + more.debits, self.credits + more.credits)

    @property
    def columns(self) -> tuple[Decimal, ...]:
        """Debit and credit, for the opening balance, the period and the closing balance."""
        closing = self.opening + self.debits - self.credits
        return *_in_columns(self.opening), self.debits, self.credits, *_in_columns(closing)


def _in_columns(balance: Decimal) -> tuple[Decimal, Decimal]:
    return (balance, ZERO) if balance > 0 else (ZERO, abs(balance))


def turnovers(first: date, last: date) -> dict[Side, Turnover]:
    """For each account and party of both houses that has a balance or an entry in the period."""
    sides = ledger_sides()
    found: dict[Side, Turnover] = defaultdict(Turnover)
    pairs = Transfer.objects.filter(date__lte=last).values_list("debit", "credit")
    sums = pairs.annotate(
        before=Sum("amount", filter=Q(date__lt=first)), during=Sum("amount", filter=Q(date__gte=first))
    )
    for debit, credit, before, during in sums.order_by():
        for house in {sides[debit].house, sides[credit].house}:
            found[sides[debit].seen_from(house)] += Turnover(before or ZERO, during or ZERO, ZERO)
            found[sides[credit].seen_from(house)] += Turnover(-(before or ZERO), ZERO, during or ZERO)
    return {side: turnover for side, turnover in found.items() if turnover != Turnover()}


def by_book(found: dict[Side, Turnover], house: str) -> dict[str, Turnover]:
    """One house's accounts, each with its parties added up."""
    books: dict[str, Turnover] = defaultdict(Turnover)
    for side, turnover in found.items():
        if side.house == house:
            books[side.book] += turnover
    return books
