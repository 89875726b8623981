"""The journal's lines, drawn from the ledger's transfers as they are read."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from django.db.models import Exists, Max, Min, OuterRef, Q
from django.utils.translation import gettext as _

from clearing.models import Account, Case, Charge, Movement, Repayment, Transfer
from market import labels
from market.exchange import CURRENCY
from treasury.channels import AT_THE_DEPOSITORY
from treasury.journal.chart import HOUSE_OF, HOUSES, LINKS, load_chart
from treasury.models import House
from treasury.models.houses import CASH, other

COLUMNS = "date,entry,account,label,debit,credit,party,reference,books,book,account_name,movement,channel"
PREFIXES: dict[str, str] = {House.EXCHANGE: "JE", House.FUND: "JF"}
CHUNK = 5_000


@dataclass(frozen=True, slots=True)
class Side:
    book: str
    party: str  # a broker's code; empty for a house's own account

    @property
    def house(self) -> str:
        return HOUSE_OF[self.book]

    def seen_from(self, house: str) -> "Side":
        """Itself in its own house's books, and the link to its house in the other's."""
        return self if self.house == house else Side(LINKS[house], str(other(house)))


def ledger_sides() -> dict[int, Side]:
    """By the id of the ledger's account."""
    accounts = Account.objects.values_list("pk", "book", "broker__code")
    return {pk: Side(book, code or "") for pk, book, code in accounts}


def journal_lines(
    first: date = date.min, last: date = date.max, houses: Sequence[str] = HOUSES
) -> Iterator[tuple[object, ...]]:
    """Two lines for each entry, under COLUMNS. Each house numbers its entries from its first, with no gap."""
    span = Transfer.objects.filter(date__range=(first, last)).aggregate(start=Min("pk"), end=Max("pk"))
    if span["start"] is None:
        return
    sides, chart = ledger_sides(), load_chart()
    names = {book: heading.name for book, heading in chart.items()}
    numbers = {house: _entries_before(span["start"], house, sides) for house in houses}
    for day, debit, credit, amount, movement, at_depository, label, reference in _transfers(**span):
        pair = sides[debit], sides[credit]
        for house in houses:
            if house not in (pair[0].house, pair[1].house):
                continue
            numbers[house] += 1
            if not first <= day <= last:
                continue
            entry = f"{PREFIXES[house]}-{numbers[house]:07d}"
            for side, amounts in zip(pair, ((amount, CURRENCY.zero), (CURRENCY.zero, amount)), strict=True):
                seen = side.seen_from(house)
                party = seen.party or pair[0].party or pair[1].party
                channel = ("depository" if at_depository else "bank") if seen.book == CASH[house] else ""
                yield (
                    *(day, entry, chart[seen.book].number, label, *amounts, party, reference),
                    *(str(house), seen.book, names[seen.book], movement, channel),
                )


def _entries_before(start: int, house: str, sides: dict[int, Side]) -> int:
    own = [pk for pk, side in sides.items() if side.house == house]
    return Transfer.objects.filter(Q(debit__in=own) | Q(credit__in=own), pk__lt=start).count()


def _transfers(start: int, end: int) -> Iterator[tuple[date, int, int, Decimal, str, bool, str, str]]:
    movements = {code: str(label) for code, label in Movement.choices}
    movements[Movement.OPENING] = _("Brought forward")  # by the opening workbook, or from the bank
    kinds = {code: str(label) for code, label in labels.CHARGE_KINDS.items()}
    reversed_label = _("Reversal: %(entry)s")
    transfers = Transfer.objects.filter(pk__range=(start, end)).annotate(
        at_depository=Exists(Transfer.objects.filter(AT_THE_DEPOSITORY, pk=OuterRef("pk")))
    )
    links = ("charge__kind", "charge__number", "repayment__number", "payment__reference", "case__number")
    rows = transfers.order_by("pk").values_list(
        "date", "debit", "credit", "amount", "movement", "at_depository", "is_reversal", *links
    )
    for row in rows.iterator(CHUNK):
        day, debit, credit, amount, movement, at_depository, reversal, kind = row[:8]
        label = f"{movements[movement]} ({kinds[kind]})" if kind else movements[movement]
        label = reversed_label % {"entry": label} if reversal else label
        yield day, debit, credit, amount, movement, at_depository, label, _reference(*row[8:])


def _reference(charge: int | None, repayment: int | None, payment: str | None, case: int | None) -> str:
    """The narrowest thing that the transfer is for."""
    if charge:
        return Charge(number=charge).reference
    if repayment:
        return Repayment(number=repayment).reference
    return payment or (Case(number=case).reference if case else "")
