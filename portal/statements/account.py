"""A broker's side of the ledger over a period, with a running balance. Positive means that it owes."""

from collections.abc import Collection, Iterator
from datetime import date
from decimal import Decimal

from django.db.models import Q, Sum
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from clearing.ledger import balance_on
from clearing.models import Account, Case, Charge, Movement, Transfer
from documents.writing import Field, Section
from documents.writing.document import Text
from market import labels
from market.exchange import CURRENCY
from portal.statements import subject as fields
from portal.statements.subject import Subject, money
from rulebook.calendar import ONE_DAY

OPENING, CLOSING, CHARGE_OWED, CHARGE_DUE = "opening_balance", "closing_balance", "charge_owed", "charge_due"

# In the broker's terms. Any other movement keeps the ledger's name for it.
ENTRIES: labels.Labels = {
    OPENING: _("Opening balance"),
    CHARGE_OWED: _("Charge you owe"),
    CHARGE_DUE: _("Charge due to you"),
    **dict(Movement.choices),
    Movement.PAYMENT: _("Your payment"),
    Movement.APPLIED: _("Your payment applied"),
    Movement.PASSED_ON: _("Paid to you"),
    Movement.SUBSTITUTION: _("Paid by the fund in your place"),
    Movement.FUND_PAYOUT: _("Paid to you by the fund"),
    CLOSING: _("Closing balance"),
}
ENTRY = Field("entry", _("Entry"))
CHANGE, BALANCE = money("change", _("Effect on the balance")), money("balance", _("Balance"))
FIELDS = (
    fields.DATE,
    ENTRY,
    Field("reference", _("Reference")),
    Field("kind", _("Kind")),
    fields.CASE,
    fields.AMOUNT,
    CHANGE,
    BALANCE,
)


class BrokerAccount:
    """Several books seen as one. A transfer between two of them is listed, and changes nothing."""

    def __init__(self, subject: Subject, books: Collection[str]) -> None:
        self.subject = subject
        broker, period = subject.broker, subject.period
        self.own = set(Account.objects.filter(broker=broker, book__in=books).values_list("pk", flat=True))
        self.transfers = Transfer.objects.filter(
            Q(debit__in=self.own) | Q(credit__in=self.own), date__range=period.days
        )
        self.opening = (
            balance_on(period.first - ONE_DAY, books, broker.pk) if period.first > date.min else CURRENCY.zero
        )
        self.closing = balance_on(period.last, books, broker.pk)
        self.words = subject.words(ENTRIES)

    def entries_section(self, key: str, title: Text) -> Section:
        return Section(key, title, FIELDS, self._entries())

    def summary_section(self) -> Section:
        changes: dict[tuple[bool, str], Decimal] = {}
        groups = self.transfers.values_list("movement", "is_reversal", "debit", "credit")
        for movement, reversal, debit, credit, amount in groups.annotate(Sum("amount")):
            if change := self._change(debit, credit, amount):
                key = reversal, _entry(movement, reversal, change)
                changes[key] = changes.get(key, CURRENCY.zero) + change
        order = list(ENTRIES)
        rows: list[tuple[object, ...]] = [(self.words[OPENING], None, self.opening)]
        for reversal, entry in sorted(changes, key=lambda key: (key[0], order.index(key[1]))):
            rows.append((self._named(entry, reversal), changes[reversal, entry], None))
        rows.append((self.words[CLOSING], None, self.closing))
        return Section("summary", _("Summary"), (ENTRY, CHANGE, BALANCE), rows)

    def _entries(self) -> Iterator[tuple[object, ...]]:
        period, kinds, blank = self.subject.period, self.subject.words(labels.CHARGE_KINDS), [None] * 5
        balance = self.opening
        yield period.first, self.words[OPENING], *blank, balance
        links = ("charge__number", "charge__kind", "case__number", "payment__reference")
        rows = self.transfers.order_by("date", "pk").values_list(
            "date", "movement", "is_reversal", "debit", "credit", "amount", *links
        )
        for day, movement, reversal, debit, credit, amount, charge, kind, case, payment in rows.iterator():
            change = self._change(debit, credit, amount)
            balance += change
            # Any other movement could carry the reference of another broker's payment.
            own_payment = payment if movement == Movement.PAYMENT else None
            yield (
                day,
                self._named(_entry(movement, reversal, change), reversal),
                Charge(number=charge).reference if charge else own_payment,
                kinds.get(kind),
                Case(number=case).reference if case else None,
                amount,
                change,
                balance,
            )
        yield period.last, self.words[CLOSING], *blank, balance

    def _change(self, debit: int, credit: int, amount: Decimal) -> Decimal:
        return amount * ((debit in self.own) - (credit in self.own))

    def _named(self, entry: str, reversal: bool) -> str:
        if not reversal:
            return self.words[entry]
        if self.subject.coded:
            return f"{entry}_reversed"
        return gettext("Reversal: %(entry)s") % {"entry": self.words[entry]}


def _entry(movement: str, reversal: bool, change: Decimal) -> str:
    if movement != Movement.CHARGE:
        return movement
    return CHARGE_OWED if (change > 0) != reversal else CHARGE_DUE
