"""A house's bank balance against its books.

The balance is read from the statements, the cash from the ledger, and each term from the payments, the orders
or the lines themselves. No term is what is left of the others, so a fault in any one shows as a difference.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from django.db.models import Exists, F, OuterRef, Q, QuerySet, Subquery, Sum
from django.db.models.functions import Coalesce
from django.utils.functional import Promise
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from clearing.interventions import business_date
from clearing.ledger import balance_on, posting
from clearing.models import Account, Movement, Payment, Transfer
from documents.problems import Refused
from market.audit import Actor, audit
from market.books import books_as_they_stand, books_locked
from market.exchange import CURRENCY
from market.fields import MoneyField
from market.presence import any_row
from rulebook.calendar import ONE_DAY
from treasury.channels import AT_THE_DEPOSITORY, WITHOUT_AN_ORDER
from treasury.lines.balances import AccountHistory, Gap, histories
from treasury.lines.claims import bank_payments
from treasury.lines.order_rules import orders_of, shown_on
from treasury.models import BankLine, House, Match, OrderItem, OrderMark, PaymentOrder
from treasury.models.houses import CASH, RESERVE

Kind = Match.Kind
ZERO = CURRENCY.zero

TERMS: dict[str, str | Promise] = {
    "orders": gettext_lazy("Orders not yet on a statement"),
    "payments": gettext_lazy("Payments not yet on a statement"),
    "uncounted": gettext_lazy("Payments at the bank that a later close counts"),
    "unmatched": gettext_lazy("Lines not yet matched"),
    "set_aside": gettext_lazy("Lines set aside"),
    "depository": gettext_lazy("Cash at the depository"),
    "before_orders": gettext_lazy("Paid before there were orders"),
    "opening": gettext_lazy("Opening difference"),
}


@dataclass(frozen=True, slots=True)
class Item:
    """`amount` is what it adds to the books' cash to make the bank's balance. `row` is its record."""

    date: date
    reference: str
    party: str
    text: str | Promise
    amount: Decimal
    row: object = None


@dataclass(frozen=True)
class Term:
    key: str
    items: list[Item]

    @property
    def title(self) -> str:
        return str(TERMS[self.key])

    @property
    def total(self) -> Decimal:
        return sum((item.amount for item in self.items), ZERO)


@dataclass(frozen=True)
class Reconciliation:
    """With no statement up to its day there is nothing to reconcile, and it has no terms."""

    house: str
    day: date
    balances: dict[str, Decimal] = field(default_factory=dict)  # by IBAN
    books: Decimal = ZERO
    terms: dict[str, Term] = field(default_factory=dict)
    gaps: list[Gap] = field(default_factory=list)
    first_day: date | None = None
    statements_through: date | None = None
    # False if the statements give no balance. The first account is then taken to open as the books say.
    is_stated: bool = True

    @property
    def balance(self) -> Decimal:
        return sum(self.balances.values(), ZERO)

    @property
    def expected(self) -> Decimal:
        return sum((term.total for term in self.terms.values()), self.books)

    @property
    def difference(self) -> Decimal:
        """What the bank holds beyond all that is explained."""
        return self.balance - self.expected


def reconcile(house: str, day: date) -> Reconciliation:
    """At the end of any calendar day, open or closed, over every account that the house has had by then."""
    with books_as_they_stand():
        accounts = [account for account in histories(house) if account.first_day <= day]
        if not accounts:
            return Reconciliation(house, day)
        first, start = accounts[0], accounts[0].first_day
        terms = _terms(house, start, day)
        brought_forward = _brought_forward(house, start)
        balances = {account.iban: account.balance(day) for account in accounts}
        if first.opening is None:
            balances[first.iban] += brought_forward
        terms["opening"] = list(_opening(house, accounts, brought_forward, day))
        return Reconciliation(
            house,
            day,
            balances,
            balance_on(day, [CASH[house]]),
            {key: Term(key, sorted(terms[key], key=lambda item: item.date)) for key in TERMS},
            [gap for account in accounts for gap in account.gaps if gap.day <= day],
            start,
            max(account.last_day for account in accounts),
            all(account.opening is not None for account in accounts),
        )


def opening_difference(house: str) -> Decimal:
    """What the house's accounts opened with beyond the books, and two people have yet to approve."""
    terms = reconcile(house, date.max).terms
    return terms["opening"].total if terms else ZERO


def post_opening(house: str, amount: Decimal, reason: str, actor: Actor) -> None:
    """Takes the opening difference into the house's cash, on the open day. It must still be `amount`."""
    with books_locked():
        if not amount or opening_difference(house) != amount:
            raise Refused(_("The opening difference is no longer %(amount)s.") % {"amount": amount})
        with posting(business_date()) as ledger:
            cash, reserve = ledger.account(CASH[house]), ledger.account(RESERVE[house])
            ledger.post(Movement.OPENING, *((cash, reserve) if amount > 0 else (reserve, cash)), abs(amount))
        audit(actor, "post_opening", house, after={"amount": amount}, reason=reason)


def _terms(house: str, start: date, day: date) -> dict[str, list[Item]]:
    terms: dict[str, list[Item]] = {key: [] for key in TERMS}
    for key, item in (*_payments(house, start, day), *_lines(house, day)):
        terms[key].append(item)
    terms["orders"] += _orders(house, start, day)
    for when, movement, net in _cash_moved(house, AT_THE_DEPOSITORY, day):
        terms["depository"].append(Item(when, "", "", Movement(movement).label, -net))
    if last_old := OrderMark.held().before_orders:
        old = Q(id__lte=last_old, date__gte=start) & ~WITHOUT_AN_ORDER
        for when, movement, net in _cash_moved(house, old, day):
            terms["before_orders"].append(Item(when, "", "", Movement(movement).label, -net))
    return terms


def _brought_forward(house: str, start: date) -> Decimal:
    """What the books say that the bank held before the first statement, approved differences aside."""
    eve = start - ONE_DAY
    terms = sum(item.amount for items in _terms(house, start, eve).values() for item in items)
    approved = sum(net for _day, _movement, net in _cash_moved(house, Q(movement=Movement.OPENING), eve))
    return balance_on(eve, [CASH[house]]) + terms - approved


def _opening(
    house: str, accounts: list[AccountHistory], brought_forward: Decimal, day: date
) -> Iterator[Item]:
    for account in accounts:
        if account.opening is not None and (account.opening or account is accounts[0]):
            yield Item(account.first_day, account.iban, "", _("Opening balance at the bank"), account.opening)
    if accounts[0].opening is not None and brought_forward:
        yield Item(accounts[0].first_day, "", "", _("Brought forward in the books"), -brought_forward)
    for when, _movement, net in _cash_moved(house, Q(movement=Movement.OPENING), day):
        yield Item(when, "", "", _("Difference approved"), -net)


def _cash_moved(house: str, which: Q, day: date) -> list[tuple[date, str, Decimal]]:
    """What those transfers added to the house's cash, by day and movement."""
    if not any_row(Transfer, date__lte=day):
        return []
    cash = list(Account.objects.filter(book=CASH[house]))
    net: dict[tuple[date, str], Decimal] = {}
    for side, sign in (("debit__in", 1), ("credit__in", -1)):
        transfers = Transfer.objects.filter(which, date__lte=day, **{side: cash})
        for when, movement, total in transfers.values_list("date", "movement").annotate(Sum("amount")):
            net[when, movement] = net.get((when, movement), ZERO) + sign * total
    return [(*key, total) for key, total in sorted(net.items()) if total]


def _in_force(matches: QuerySet[Match], day: date) -> QuerySet[Match]:
    return matches.filter(Q(until=None) | Q(until__gt=day), since__lte=day)


def _payments(house: str, start: date, day: date) -> Iterator[tuple[str, Item]]:
    if not any_row(Payment, date__lte=day):
        return
    credit = Match.objects.filter(kind=Kind.PAYMENT, payment=OuterRef("pk"))
    debit = Match.objects.filter(kind=Kind.TAKEN_BACK, payment=OuterRef("pk"))
    payments = (
        bank_payments(house)
        .filter(date__lte=day)
        .annotate(
            has_credit=Exists(credit),
            credited=Exists(_in_force(credit, day)),
            has_debit=Exists(debit),
            debited=Exists(_in_force(debit, day)),
        )
    )
    agreed = Q(counted_on__lte=day, reversed_on=None, has_debit=False) & (
        Q(credited=True) | Q(has_credit=False, date__lt=start)
    )
    purposes = dict(Payment.Purpose.choices)
    for payment in payments.exclude(agreed).select_related("broker").order_by("id"):
        counted = payment.counted_on is not None and payment.counted_on <= day
        undone = payment.reversed_on is not None and payment.reversed_on <= day
        # A payment that was reversed, and that the bank did not take back, had never reached the bank.
        is_real = payment.has_debit or not payment.reversed_on
        earlier = payment.date < start and not payment.has_credit and is_real
        shown = earlier or (payment.credited and (payment.has_debit or not undone))
        debited = payment.debited and counted
        if times := (shown - debited) - (counted - undone):
            text: str | Promise = purposes[payment.purpose]
            if debited or undone:
                text = (
                    _("Taken back by the bank, and not yet reversed")
                    if times < 0
                    else _("Reversed, and not yet taken back by the bank")
                )
            item = Item(
                payment.date, payment.reference, payment.broker.code, text, times * payment.amount, payment
            )
            yield "payments" if counted else "uncounted", item


def _orders(house: str, start: date, day: date) -> Iterator[Item]:
    if not (any_row(PaymentOrder, date__lte=day) or any_row(PaymentOrder, executed_on__lt=start)):
        return
    items = OrderItem.objects.filter(order=OuterRef("pk"), date__lte=day).values("order")
    total = Subquery(items.annotate(total=Sum("amount")).values("total"))
    orders = orders_of(house).annotate(
        booked=Coalesce(total, 0, output_field=MoneyField()),
        has_line=Exists(shown_on(house, Kind.ORDER)),
        executed=Exists(shown_on(house, Kind.ORDER).filter(since__lte=day)),
        has_return=Exists(shown_on(house, Kind.RETURN)),
        returned=Exists(shown_on(house, Kind.RETURN).filter(since__lte=day)),
    )
    agreed = Q(booked=F("amount"), returned=False) & (
        Q(executed=True, date__lte=day) | Q(has_line=False, executed_on__lt=start)
    )
    relevant = orders.filter(Q(date__lte=day) | Q(executed_on__lt=start)).exclude(agreed)
    for order in relevant.select_related("payee").order_by("number"):
        # An order that comes back had left, and if no line shows that, it did so before the first statement.
        left_on = order.executed_on or (order.date if order.has_return else date.max)
        earlier = not order.has_line and left_on < start
        exists = order.date <= day
        times = (earlier or (order.executed and exists)) - (order.returned and exists)
        if amount := order.booked - times * order.amount:
            is_own = order.payer == house
            code = order.payee_code if is_own else order.payer
            party = code if is_own and order.payee_id else str(House(code).label)
            text = _("Returned by the bank") if order.returned else PaymentOrder.Status(order.status).label
            yield Item(order.date, order.reference, party, text, amount if is_own else -amount, order)


def _lines(house: str, day: date) -> Iterator[tuple[str, Item]]:
    """Every part of a line for which no payment, order or other line stood on that day."""
    if not any_row(Match, since__lte=day):
        return
    taken_back = Match.objects.filter(kind=Kind.TAKEN_BACK, payment=OuterRef("payment"))
    stands = Q(payment__reversed_on=None) | Q(payment__reversed_on__gt=day) | Q(Exists(taken_back))
    explained = (
        Q(stands, kind=Kind.PAYMENT, payment__isnull=False, payment__date__lte=day)
        | Q(kind=Kind.TAKEN_BACK, payment__counted_on__lte=day)
        | Q(kind__in=(Kind.ORDER, Kind.RETURN), order__date__lte=day)
        | Q(kind=Kind.OFFSET, partner__since__lte=day)
    )
    matches = _in_force(Match.objects.filter(line__house=house), day)
    for match in matches.exclude(explained).select_related("line").order_by("line__number", "id"):
        line: BankLine = match.line
        key = {Kind.SET_ASIDE.value: "set_aside", Kind.DEPOSITORY.value: "depository"}.get(
            match.kind, "unmatched"
        )
        text = " · ".join(filter(None, (line.text, match.reason)))
        yield key, Item(line.date, line.reference, line.counterparty_name, text, match.amount, line)
