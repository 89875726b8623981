"""Turning what the ledger has paid out into payment orders, in memory until `save`."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import Any

from django.db.models import Max, Q

from clearing.models import Account, Book, Charge, Movement, Transfer
from market import bulk
from market.exchange import CURRENCY
from treasury.channels import WITHOUT_AN_ORDER
from treasury.models import BankAccount, House, OrderItem, OrderMark, PaymentOrder
from treasury.models.houses import CASH, OWED_BACK, other

Reason = PaymentOrder.Reason
HOUSES = {book: house for table in (CASH, OWED_BACK) for house, book in table.items()}
# These put cash back, and whoever posts one gives its order the item.
FROM_ORDERS = (Movement.ORDER_REDUCED, Movement.WITHHELD, Movement.NOT_PAID)
REASONS: dict[str, Reason] = {
    Book.RECEIVABLE: Reason.CHARGES,
    Book.CHARGES_CREDIT: Reason.CREDIT,
    Book.FUND_CALL_CREDIT: Reason.CREDIT,
    Book.HELD: Reason.HELD,
    Book.HELD_BY_FUND: Reason.HELD,
}


@dataclass(eq=False)
class Unsent:
    """An order that can still shrink, with the items that tonight adds to it."""

    order: PaymentOrder
    added: list[OrderItem]

    def add(self, day: date, movement: str, amount: Decimal, **links: Any) -> None:
        self.order.amount += amount
        self.added.append(OrderItem(date=day, movement=movement, amount=amount, **links))

    def standing_for(self, taken: Transfer) -> Decimal:
        """How much of the order is still for that transfer's trade and kind of charge, if it has them."""
        stored = list(self.order.items.filter(fail=taken.fail_id)) if self.order.pk else []
        of_trade = (*stored, *(item for item in self.added if item.fail_id == taken.fail_id))
        # A corrected charge has a new number, so its kind is what ties it to the order.
        alike = Charge.objects.filter(fail=taken.fail_id, kind=taken.charge.kind) if taken.charge else None
        charge_ids = {None} if alike is None else set(alike.values_list("pk", flat=True))
        items = (item for item in of_trade if item.charge_id in charge_ids)
        # A set-off names no trade, and comes off the order as a whole.
        total = sum((item.amount for item in items if item.movement != Movement.WITHHELD), CURRENCY.zero)
        return min(total, self.order.amount)


class OrderBook:
    def __init__(self, day: date) -> None:
        self.day, self.mark = day, OrderMark.held()
        # By house and broker, what corrections have taken back since the mark.
        self.taken_back: dict[tuple[str, int], list[Transfer]] = defaultdict(list)
        self._new: dict[tuple[str, int | None, str], Unsent] = {}
        self._stored: dict[int | None, list[Unsent]] = {}
        self._between: list[OrderItem] = []  # positive from the exchange to the fund
        self._between_corrected = False

    def read_ledger(self) -> None:
        """Takes in the transfers posted since the mark, and moves it."""
        last = Transfer.objects.aggregate(last=Max("id"))["last"] or 0
        if last == self.mark.reached:
            return
        accounts = Account.objects.in_bulk()
        watched = [pk for pk, account in accounts.items() if account.book in HOUSES]
        new = Transfer.objects.filter(Q(debit__in=watched) | Q(credit__in=watched), id__gt=self.mark.reached)
        # An advance is made at the depository, but one that is taken back is owed like anything else.
        new = new.filter(~WITHOUT_AN_ORDER | Q(movement=Movement.ADVANCE, is_reversal=True))
        for transfer in new.exclude(movement__in=FROM_ORDERS).order_by("id"):
            self._take(transfer, accounts[transfer.debit_id], accounts[transfer.credit_id])
        self.mark.reached = last

    def _take(self, transfer: Transfer, debit: Account, credit: Account) -> None:
        links = {name: getattr(transfer, name) for name in ("case_id", "fail_id", "charge_id")}
        if debit.broker_id and debit.book in OWED_BACK.values():
            self.taken_back[HOUSES[Book(debit.book)], debit.broker_id].append(transfer)
        elif credit.book in CASH.values() and debit.book in CASH.values():
            amount = transfer.amount if credit.book == Book.EXCHANGE_CASH else -transfer.amount
            self._between.append(OrderItem(date=self.day, movement=transfer.movement, amount=amount, **links))
            self._between_corrected |= transfer.is_reversal
        elif credit.book in CASH.values():
            order = self.new_order(
                HOUSES[Book(credit.book)], debit.broker_id, REASONS.get(debit.book, Reason.DEPOSIT)
            )
            order.add(self.day, transfer.movement, transfer.amount, **links)

    def new_order(self, house: str, broker_id: int | None, reason: str = Reason.CHARGES) -> Unsent:
        """The one that this run makes for that payer, payee and reason."""
        if (key := (house, broker_id, reason)) not in self._new:
            order = PaymentOrder(
                date=self.day, payer=house, payee_id=broker_id, reason=reason, amount=CURRENCY.zero
            )
            self._new[key] = Unsent(order, [])
        return self._new[key]

    @cached_property
    def houses_with_accounts(self) -> set[str]:
        return set(BankAccount.objects.filter(broker=None).values_list("house", flat=True))

    def payees(self) -> set[int]:
        """The brokers that have an order not yet sent."""
        stored = PaymentOrder.objects.filter(status__in=PaymentOrder.UNSENT).values_list("payee", flat=True)
        return {pk for pk in (*stored.distinct(), *(key[1] for key in self._new)) if pk}

    def unsent(self, broker_id: int | None) -> Iterator[Unsent]:
        """Its orders that have not gone to the bank, newest first. None gives those between the houses."""
        if broker_id not in self._stored:
            stored = PaymentOrder.objects.filter(payee=broker_id, status__in=PaymentOrder.UNSENT)
            self._stored[broker_id] = [Unsent(order, []) for order in stored.order_by("-number")]
        new = (each for key, each in self._new.items() if key[1] == broker_id)
        return (each for each in (*new, *self._stored[broker_id]) if each.order.amount)

    def save(self) -> None:
        self._order_between_houses()
        changed = [each for orders in self._stored.values() for each in orders if each.added]
        for each in changed:
            if not each.order.amount:
                each.order.status, each.order.ended_on = PaymentOrder.Status.CANCELLED, self.day
                each.order.batch = None
        bulk.update([each.order for each in changed], ["amount", "status", "ended_on", "batch"])
        # One that came to nothing on the night that made it is no order.
        new = [each for each in self._new.values() if each.order.amount]
        new.sort(key=lambda each: (each.order.payer, each.order.payee_id or 0, each.order.reason))
        bulk.give_numbers([each.order for each in new])
        PaymentOrder.objects.bulk_create([each.order for each in new], batch_size=1000)
        for each in (*changed, *new):
            for item in each.added:
                item.order = each.order
        bulk.insert([item for each in (*changed, *new) for item in each.added])
        self.mark.save()

    def _order_between_houses(self) -> None:
        """One order for the net. A correction first shrinks an unsent order that goes the other way."""
        if not (net := sum(item.amount for item in self._between)):
            return
        payer, sign = (House.EXCHANGE, 1) if net > 0 else (House.FUND, -1)
        opposite = [each for each in self.unsent(None) if each.order.payer == other(payer)]
        order = self.new_order(payer, None, Reason.CHARGES)
        for item in self._between:
            order.add(
                self.day,
                item.movement,
                sign * item.amount,
                case_id=item.case_id,
                fail_id=item.fail_id,
                charge_id=item.charge_id,
            )
        for each in opposite if self._between_corrected else ():
            if amount := min(each.order.amount, order.order.amount):
                each.add(self.day, Movement.ORDER_REDUCED, -amount)
                order.add(self.day, Movement.ORDER_REDUCED, -amount)
