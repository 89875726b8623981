"""A broker's side of the ledger over a period, with a running balance. Positive means that it owes."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.db.models import Q, Sum
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from clearing.ledger import balance_on
from clearing.models import Account, Case, Charge, Movement, Repayment, Transfer
from documents.writing import Field, Section
from documents.writing.document import Text
from market import labels
from market.exchange import CURRENCY
from portal.money import MOVEMENTS
from portal.statements import subject as fields
from portal.statements.subject import Subject, money
from rulebook.calendar import ONE_DAY
from treasury.models.houses import OWED_BACK

OPENING, CLOSING, CHARGE_OWED, CHARGE_DUE = "opening_balance", "closing_balance", "charge_owed", "charge_due"

# In the broker's terms. Any other movement keeps the ledger's name for it.
ENTRIES: labels.Labels = {
    OPENING: _("Opening balance"),
    CHARGE_OWED: _("Charge you owe"),
    CHARGE_DUE: _("Charge due to you"),
    **MOVEMENTS,
    Movement.OPENING: _("Brought forward"),
    Movement.PAYMENT: _("Your payment"),
    Movement.APPLIED: _("Your payment applied"),
    Movement.SUBSTITUTION: _("Paid by the fund in your place"),
    CLOSING: _("Closing balance"),
}
# What was paid out before there were orders counts as paid.
BEFORE_ORDERS: labels.Labels = {
    Movement.PASSED_ON: _("Paid to you"),
    Movement.FUND_PAYOUT: _("Paid to you by the fund"),
    Movement.REFUND: Movement.REFUND.label,
}
# A correction undoes a payout and makes it again on the account of what is owed back. No order follows.
PAYOUTS = (Movement.PASSED_ON, Movement.FUND_PAYOUT)
ALREADY_ORDERED = _("Met from what was already ordered to you")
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


class Posting(NamedTuple):
    """A transfer as the broker may read it. `debit` and `credit` are ids of the ledger's accounts."""

    pk: int
    date: date
    movement: str
    debit: int
    credit: int
    amount: Decimal
    name: str
    reference: str | None
    kind: str | None
    case: str | None


class BrokerAccount:
    """Several books seen as one. A transfer between two of them is listed, and changes nothing."""

    def __init__(self, subject: Subject, books: Collection[str]) -> None:
        self.subject = subject
        broker, period = subject.broker, subject.period
        self.own = set(Account.objects.filter(broker=broker, book__in=books).values_list("pk", flat=True))
        owed_back = Account.objects.filter(broker=broker, book__in=OWED_BACK.values())
        self.owed_back = set(owed_back.values_list("pk", flat=True))
        self.transfers = Transfer.objects.filter(
            Q(debit__in=self.own) | Q(credit__in=self.own), date__range=period.days
        )
        self.opening = (
            balance_on(period.first - ONE_DAY, books, broker.pk) if period.first > date.min else CURRENCY.zero
        )
        self.closing = balance_on(period.last, books, broker.pk)
        self.words = subject.words(ENTRIES)
        self.earlier_words = self.words | subject.words(BEFORE_ORDERS)

    def entries_section(self, key: str, title: Text) -> Section:
        return Section(key, title, FIELDS, self._entries())

    def summary_section(self) -> Section:
        changes: dict[tuple[bool, int, str], Decimal] = defaultdict(lambda: CURRENCY.zero)
        order, before_orders = list(ENTRIES), Q(pk__lte=self.subject.before_orders)
        for earlier, condition in ((True, before_orders), (False, ~before_orders)):
            groups = self.transfers.filter(condition).values_list(
                "movement", "is_reversal", "debit", "credit"
            )
            for movement, reversal, debit, credit, amount in groups.annotate(Sum("amount")):
                if change := self._change(debit, credit, amount):
                    entry = _entry(movement, reversal, change)
                    changes[
                        reversal, order.index(entry), self._named(entry, reversal, earlier, debit, credit)
                    ] += change
        rows: list[tuple[object, ...]] = [(self.words[OPENING], None, self.opening)]
        rows += [(key[-1], change, None) for key, change in sorted(changes.items())]
        rows.append((self.words[CLOSING], None, self.closing))
        return Section("summary", _("Summary"), (ENTRY, CHANGE, BALANCE), rows)

    def postings(self) -> Iterator[Posting]:
        """The period's transfers, in order."""
        kinds = self.subject.words(labels.CHARGE_KINDS)
        links = ("charge__number", "charge__kind", "case__number", "payment__reference", "repayment__number")
        rows = self.transfers.order_by("date", "pk").values_list(
            "pk", "date", "movement", "is_reversal", "debit", "credit", "amount", *links
        )
        for pk, day, movement, reversal, debit, credit, amount, *linked in rows.iterator():
            charge, kind, case, payment, repayment = linked
            entry = _entry(movement, reversal, self._change(debit, credit, amount))
            # Any other movement could carry the reference of another broker's payment.
            own_payment = payment if movement == Movement.PAYMENT else None
            debt = Charge(number=charge) if charge else Repayment(number=repayment) if repayment else None
            yield Posting(
                pk,
                day,
                movement,
                debit,
                credit,
                amount,
                name=self._named(entry, reversal, pk <= self.subject.before_orders, debit, credit),
                reference=debt.reference if debt else own_payment,
                kind=kinds.get(kind),
                case=Case(number=case).reference if case else None,
            )

    def _entries(self) -> Iterator[tuple[object, ...]]:
        period, balance, blank = self.subject.period, self.opening, [None] * 5
        yield period.first, self.words[OPENING], *blank, balance
        for each in self.postings():
            change = self._change(each.debit, each.credit, each.amount)
            balance += change
            yield each.date, each.name, each.reference, each.kind, each.case, each.amount, change, balance
        yield period.last, self.words[CLOSING], *blank, balance

    def _change(self, debit: int, credit: int, amount: Decimal) -> Decimal:
        return amount * ((debit in self.own) - (credit in self.own))

    def _named(self, entry: str, reversal: bool, earlier: bool, debit: int, credit: int) -> str:
        if entry in PAYOUTS and not self.subject.coded and {debit, credit} & self.owed_back:
            return self.words[Movement.TAKEN_BACK] if debit in self.owed_back else str(ALREADY_ORDERED)
        words = self.earlier_words if earlier else self.words
        if not reversal:
            return words[entry]
        if self.subject.coded:
            return f"{entry}_reversed"
        return gettext("Reversal: %(entry)s") % {"entry": words[entry]}


def _entry(movement: str, reversal: bool, change: Decimal) -> str:
    if movement != Movement.CHARGE:
        return movement
    return CHARGE_OWED if (change > 0) != reversal else CHARGE_DUE
