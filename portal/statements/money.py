"""The sections on payments and orders, which the penalties and fund statements share.

A final statement never changes, so they hold only what is dated on an open day. How far an order has got,
and a due date, can change later: those are in a provisional statement alone.
"""

from collections.abc import Collection, Iterable, Iterator
from itertools import chain

from django.db.models import Q, QuerySet
from django.utils.translation import gettext_lazy as _

from clearing.models import Book, Movement, Payment, Transfer
from clearing.models.charges import EXCHANGE_CODE, FUND_CODE
from documents.writing import Field, Section, Style
from market.rules import load_rules
from portal import money as position
from portal import scope
from portal.statements import subject as fields
from portal.statements.period import is_final
from portal.statements.subject import Subject, count, money
from rulebook.references import spaced
from treasury.models import House, OrderItem, PaymentOrder
from treasury.repayment_letter import own_causes

Row = tuple[object, ...]

ADDED = (
    "payments",
    "orders",
    "repayments",
    "payment_references",
    "orders_under_way",
    "to_pay",
    "written_off",
)
REFERENCE, KIND = Field("reference", _("Reference")), Field("kind", _("Kind"))
PAYMENT_REFERENCE = Field("payment_reference", _("Payment reference"))
ORDER, PAYER, STATUS = (
    Field("order", _("Payment order")),
    Field("payer", _("Payer")),
    Field("status", _("Status")),
)


def money_sections(subject: Subject, purposes: Collection[str], orders: Q) -> list[Section]:
    """Those that have rows, for payments of these purposes and for the broker's orders that match."""
    own = scope.orders_of(subject.broker).filter(orders)
    sections = [_payments(subject, purposes), _orders(subject, own), _references(subject, purposes)]
    if Payment.Purpose.CHARGES in purposes:
        sections.append(_repayments(subject))
    if not is_final(subject.period):
        sections += [_under_way(subject, own), _to_pay(subject, purposes)]
    return with_rows(sections if subject.coded else map(_for_people, sections))


def _for_people(section: Section) -> Section:
    rows = (
        [
            spaced(str(cell)) if field == PAYMENT_REFERENCE else cell
            for field, cell in zip(section.fields, row, strict=True)
        ]
        for row in section.rows
    )
    return Section(section.key, section.title, section.fields, rows)


def with_rows(sections: Iterable[Section]) -> list[Section]:
    read = (Section(each.key, each.title, each.fields, list(each.rows)) for each in sections)
    return [section for section in read if section.rows]


def _posted(subject: Subject, movement: str) -> QuerySet[Transfer]:
    """In the period. A statement that was final before there were orders stays as it was."""
    return Transfer.objects.filter(
        date__range=subject.period.days, movement=movement, pk__gt=subject.before_orders
    ).order_by("pk")


def _payments(subject: Subject, purposes: Collection[str]) -> Section:
    def rows() -> Iterator[Row]:
        names, statuses = (
            subject.words(dict(Payment.Purpose.choices)),
            subject.words(position.PAYMENT_STATUSES),
        )
        own = scope.payments_of(subject.broker).filter(purpose__in=purposes)
        posted = _posted(subject, Movement.PAYMENT).filter(payment__in=own).select_related("payment")
        waiting = own.filter(counted_on=None, date__lte=subject.period.last).order_by("date", "pk")
        for day, payment, status in chain(
            ((t.date, t.payment, position.REVERSED if t.is_reversal else position.COUNTED) for t in posted),
            () if is_final(subject.period) else ((each.date, each, position.WAITING) for each in waiting),
        ):
            assert payment
            amount = -payment.amount if status == position.REVERSED else payment.amount
            yield day, payment.reference, names[payment.purpose], amount, statuses[status]

    columns = (fields.DATE, REFERENCE, Field("purpose", _("Purpose")), fields.AMOUNT, STATUS)
    return Section("payments", _("Received from you"), columns, rows())


def _orders(subject: Subject, orders: QuerySet[PaymentOrder]) -> Section:
    def rows() -> Iterator[Row]:
        entries, kinds = subject.words(position.MOVEMENTS), subject.words(position.DEBT_KINDS)
        houses = subject.words(dict(House.choices))
        items = OrderItem.objects.filter(order__in=orders, date__range=subject.period.days)
        for item in position.with_links(items).select_related("order"):
            cause, order = position.cause_of(item, subject.broker), item.order
            yield (
                *(item.date, order.reference, order.payment_reference, houses[order.payer]),
                *(entries[item.movement], cause.reference or None, kinds.get(cause.kind), item.amount),
            )

    columns = (fields.DATE, ORDER, PAYMENT_REFERENCE, PAYER, Field("entry", _("Entry")), REFERENCE, KIND)
    return Section("orders", _("Payment orders to you"), (*columns, fields.AMOUNT), rows())


def _references(subject: Subject, purposes: Collection[str]) -> Section:
    def rows() -> Iterator[Row]:
        broker, kinds = subject.broker, subject.words(position.DEBT_KINDS)
        if Payment.Purpose.CHARGES in purposes:
            owed = _posted(subject, Movement.CHARGE).filter(debit__broker=broker, debit__book=Book.CHARGES)
            for charge in (
                transfer.charge for transfer in owed.filter(is_reversal=False).select_related("charge")
            ):
                if charge and charge.amount > 0:
                    yield charge.date, charge.reference, kinds[charge.kind], charge.payment_reference
        cases = _posted(subject, Movement.ADVANCE).filter(is_reversal=False).values("case")
        for advance in (
            scope.fund_calls_of(broker).filter(case__in=cases).select_related("case").order_by("pk")
        ):
            yield (
                advance.date,
                advance.case.reference,
                kinds[Payment.Purpose.FUND_CALL],
                advance.payment_reference,
            )
        calls = broker.calls.filter(kind__in=purposes, date__range=subject.period.days)
        for call in calls.filter(date__gt=subject.last_day_before_orders).order_by("number"):
            yield call.date, call.reference, kinds[call.kind], call.payment_reference

    columns = (fields.DATE, REFERENCE, KIND, PAYMENT_REFERENCE)
    return Section("payment_references", _("References to quote"), columns, rows())


def _repayments(subject: Subject) -> Section:
    def rows() -> Iterator[Row]:
        houses = subject.words(dict(House.choices))
        for each in (
            scope.repayments_of(subject.broker).filter(date__range=subject.period.days).order_by("number")
        ):
            payee = each.payee.code if each.payee else houses[FUND_CODE if each.to_fund else EXCHANGE_CODE]
            days, causes = load_rules().on(each.date).charge_due_days, ", ".join(own_causes(each)) or None
            yield each.date, each.reference, payee, causes, each.amount, days, each.payment_reference

    columns = (
        *(fields.DATE, REFERENCE, Field("payee", _("Payee")), Field("cause", _("Cause")), fields.AMOUNT),
        *(count("days_to_pay", _("Trading days to pay")), PAYMENT_REFERENCE),
    )
    return Section("repayments", _("Repayments"), columns, rows())


def _under_way(subject: Subject, orders: QuerySet[PaymentOrder]) -> Section:
    houses, statuses = subject.words(dict(House.choices)), subject.words(dict(PaymentOrder.Status.choices))
    rows = (
        (
            each.date,
            each.reference,
            each.payment_reference,
            houses[each.payer],
            each.amount,
            statuses[each.status],
        )
        for each in orders.filter(status__in=position.UNDER_WAY, date__lte=subject.period.last).order_by(
            "number"
        )
    )
    columns = (fields.DATE, ORDER, PAYMENT_REFERENCE, PAYER, fields.AMOUNT, STATUS)
    return Section("orders_under_way", _("On its way to you"), columns, rows)


def _to_pay(subject: Subject, purposes: Collection[str]) -> Section:
    kinds = subject.words(position.DEBT_KINDS)
    rows = (
        (owed.date, owed.reference, kinds[owed.kind], owed.unpaid, owed.due_on, owed.payment_reference)
        for owed in position.debts_to_pay(subject.broker)
        if owed.purpose in purposes and owed.date <= subject.period.last
    )
    columns = (
        *(fields.DATE, REFERENCE, KIND, money("unpaid", _("Left to pay"))),
        *(Field("due_on", _("Due on"), Style.DATE), PAYMENT_REFERENCE),
    )
    return Section("to_pay", _("Still to pay"), columns, rows)
