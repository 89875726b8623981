"""For the page, the statements and the API: what a broker must pay, how, and what it is paid."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from decimal import Decimal

from django.db.models import F, Prefetch, Q, QuerySet, Sum
from django.utils.translation import gettext_lazy as _

from clearing.ledger import Ledger
from clearing.models import Account, Book, Debt, FundCall, Movement, Payment, Repayment, Transfer
from clearing.payments import ROUTES, oldest_first
from fgm.calls import standing_calls
from fgm.models import Call
from market import labels
from market.books import closed_through
from market.exchange import CURRENCY, EXCHANGE
from market.models import Broker
from matching.schedule import open_day
from portal import scope
from portal.received import money_in_hand
from treasury.models import BankAccount, OrderItem, PaymentOrder, accounts_in_force
from treasury.models.houses import CASH, HELD
from treasury.set_off import debts_of, held_for

Purpose = Payment.Purpose
PURPOSES = list(Purpose) if EXCHANGE.has_fund else [Purpose.CHARGES]
# Whose bank account takes a payment for each purpose.
PAID_TO = {
    purpose: house for purpose in Purpose for house, cash in CASH.items() if ROUTES[purpose][0] == cash
}
UNDER_WAY = (*PaymentOrder.UNSENT, PaymentOrder.Status.SENT)

REPAYMENT = "repayment"
DEBT_KINDS: labels.Labels = {
    **labels.CHARGE_KINDS,
    **{purpose: purpose.label for purpose in Purpose if purpose != Purpose.CHARGES},
    REPAYMENT: _("Repayment"),
    Book.DEFAULT: Book.DEFAULT.label,
}
WAITING, COUNTED, REVERSED = "waiting", "counted", "reversed"
PAYMENT_STATUSES: labels.Labels = {
    WAITING: _("Waiting for the close"),
    COUNTED: _("Counted"),
    REVERSED: _("Payment reversed"),
}
# The ledger's movements in the broker's terms. An order is no payment until the bank has made it.
MOVEMENTS: labels.Labels = {
    **dict(Movement.choices),
    Movement.PASSED_ON: _("Collected for you, to be paid by order"),
    Movement.FUND_PAYOUT: _("Advanced by the fund, to be paid by order"),
    Movement.REFUND: _("Refund, to be paid by order"),
    Movement.RELEASED: _("No longer held, to be paid by order"),
    Movement.TAKEN_BACK: _("Taken back: you owe it back"),
    Movement.ORDER_REDUCED: _("Taken off an unsent order after a correction"),
    Movement.WITHHELD: _("Kept back for your debts"),
    Movement.SET_OFF: _("Set off against your debt"),
    Movement.NOT_PAID: _("Order cancelled or returned: held for you"),
}


@dataclass(frozen=True)
class Route:
    """How to pay for one purpose."""

    purpose: Purpose
    payment_reference: str
    paid_to: str
    account: BankAccount | None


@dataclass(frozen=True)
class Owed:
    """`unpaid` is what the books show. `received` is the part of it that the next close will find paid."""

    date: dt.date
    reference: str
    kind: str  # a key of DEBT_KINDS
    purpose: str
    unpaid: Decimal
    due_on: dt.date
    payment_reference: str
    received: Decimal = CURRENCY.zero
    source: Debt | Repayment | FundCall | Call | None = field(default=None, compare=False, repr=False)

    @property
    def left(self) -> Decimal:
        """What the broker has yet to send."""
        return self.unpaid - self.received

    @property
    def kind_label(self) -> str:
        return str(DEBT_KINDS[self.kind])


@dataclass(frozen=True)
class Position:
    account: BankAccount | None
    routes: list[Route]
    to_pay: list[Owed]
    under_way: Decimal  # ordered, and not yet executed
    held: Decimal
    # The part of `held` that waits for a cash fail's call. The next close orders or sets off the rest.
    held_for_calls: Decimal

    @property
    def held_until_the_close(self) -> Decimal:
        return self.held - self.held_for_calls

    @property
    def total_to_pay(self) -> Decimal:
        return sum((owed.unpaid for owed in self.to_pay), CURRENCY.zero)

    @property
    def total_received(self) -> Decimal:
        """The part of `total_to_pay` that was received, and waits for the close."""
        return sum((owed.received for owed in self.to_pay), CURRENCY.zero)

    @property
    def total_left(self) -> Decimal:
        return self.total_to_pay - self.total_received


def position_of(broker: Broker) -> Position:
    ledger = Ledger(dt.date.min)
    held, for_calls = held_for(ledger, broker.pk), CURRENCY.zero
    if held and (owing := debts_of(ledger, [broker.pk], closed_through()).get(broker.pk)):
        for_calls = min(held, owing.only_held)
    orders = scope.orders_of(broker).filter(status__in=UNDER_WAY)
    return Position(
        account=broker.bank_accounts.filter(replaced_at=None).first(),
        routes=routes_of(broker),
        to_pay=debts_to_pay(broker),
        under_way=orders.aggregate(total=Sum("amount"))["total"] or CURRENCY.zero,
        held=held,
        held_for_calls=for_calls,
    )


def routes_of(broker: Broker) -> list[Route]:
    """For each purpose, the account to pay into and the broker's standing reference."""
    accounts = accounts_in_force()
    return [
        Route(purpose, broker.payment_reference(purpose), PAID_TO[purpose], accounts.get(PAID_TO[purpose]))
        for purpose in PURPOSES
    ]


def debts_to_pay(broker: Broker) -> list[Owed]:
    """Its charges, repayments and calls that the books show as unpaid, those due first at the top."""
    return sorted(debts_in_order(broker), key=lambda each: (each.due_on, each.reference))


def debts_in_order(broker: Broker, today: dt.date | None = None) -> list[Owed]:
    """The same, in the order in which money meets them, each with what was received for it."""
    owed = [*_charges_and_repayments(broker), *_calls(broker)]
    if not (owed and (today := today or open_day())):
        return owed
    in_hand, met = money_in_hand(broker, today), []
    for each in owed:
        if each.kind == Book.DEFAULT:  # It comes last, and takes whatever is left, of any purpose.
            received = min(each.unpaid, sum(in_hand.values(), CURRENCY.zero))
        else:
            received = min(each.unpaid, in_hand[each.purpose])
            in_hand[each.purpose] -= received
        met.append(replace(each, received=received))
    return met


def dues_of(broker: Broker, today: dt.date | None = None) -> dict[str, Owed]:
    """Its debts by their references. That of a call for a cash fail is its case's."""
    return {owed.reference: owed for owed in debts_in_order(broker, today)}


def _charges_and_repayments(broker: Broker) -> Iterator[Owed]:
    debts = broker.debts.filter(status__in=Debt.OWING).select_related("charge")
    owing: list[Debt | Repayment] = [*debts, *scope.repayments_of(broker).filter(unpaid__gt=0)]
    for each in sorted(owing, key=oldest_first):
        if isinstance(each, Repayment):
            named = each.date, each.reference, REPAYMENT, Purpose.CHARGES
            yield Owed(*named, each.unpaid, each.due_on, each.payment_reference, source=each)
        else:
            charge, unpaid = each.charge, each.unpaid + each.owed_to_fund
            named = charge.date, charge.reference, charge.kind, Purpose.CHARGES
            yield Owed(*named, unpaid, each.due_on, charge.payment_reference, source=each)


def _calls(broker: Broker) -> Iterator[Owed]:
    if not EXCHANGE.has_fund:
        return
    advances = scope.fund_calls_of(broker).filter(paid__lt=F("amount")).select_related("case")
    for advance in advances.order_by("date", "case__number"):
        named = advance.date, advance.case.reference, Purpose.FUND_CALL, Purpose.FUND_CALL
        yield Owed(*named, advance.unpaid, advance.date, advance.payment_reference, source=advance)
    for call in standing_calls(broker):
        called = call.date, call.reference, call.kind, call.kind
        yield Owed(*called, call.unpaid, call.due_on, call.payment_reference, source=call)
    default = broker.accounts.filter(book=Book.DEFAULT, balance__gt=0).first()
    if default and (last := broker.liquidations.exclude(concluded_on=None).order_by("number").last()):
        day = last.concluded_on or last.opened_on
        left = day, last.reference, Book.DEFAULT, Purpose.FUND_CALL
        yield Owed(*left, default.balance, day, broker.payment_reference(Purpose.FUND_CALL))


def payment_status(payment: Payment) -> str:
    """A key of PAYMENT_STATUSES."""
    return REVERSED if payment.reversed_on else COUNTED if payment.counted_on else WAITING


@dataclass(frozen=True)
class Cause:
    """A line of an order, or of what is held. It names no charge or case of another broker."""

    date: dt.date
    movement: str
    amount: Decimal
    reference: str
    kind: str  # a key of DEBT_KINDS, or empty

    @property
    def label(self) -> str:
        return str(MOVEMENTS[self.movement])

    @property
    def kind_label(self) -> str:
        return str(DEBT_KINDS.get(self.kind, ""))


def with_links(items: QuerySet[OrderItem]) -> QuerySet[OrderItem]:
    return items.select_related("charge", "case", "fail").order_by("id")


def with_causes(orders: QuerySet[PaymentOrder]) -> QuerySet[PaymentOrder]:
    return orders.select_related("account").prefetch_related(
        Prefetch("items", with_links(OrderItem.objects.all()))
    )


def cause_of(row: OrderItem | Transfer, broker: Broker) -> Cause:
    reference = kind = ""
    if row.charge and broker.pk in (row.charge.payer_id, row.charge.payee_id):
        reference, kind = row.charge.reference, row.charge.kind
    elif isinstance(row, Transfer) and row.repayment and row.repayment.broker_id == broker.pk:
        reference, kind = row.repayment.reference, REPAYMENT
    elif row.case and broker.pk in (row.case.defaulter_id, row.fail and row.fail.counterparty_id):
        reference = row.case.reference
        if isinstance(row, Transfer) and row.credit.book == Book.FUND_CALL_CREDIT:
            kind = Purpose.FUND_CALL
    return Cause(row.date, row.movement, row.amount, reference, kind)


def held_movements(broker: Broker) -> QuerySet[Transfer]:
    """What was kept back from it, and what became of that."""
    held = list(Account.objects.filter(broker=broker, book__in=HELD.values()))
    transfers = Transfer.objects.filter(Q(debit__in=held) | Q(credit__in=held))
    return transfers.select_related("charge", "case", "fail", "repayment", "credit")
