"""Which payment orders a line shows."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import timedelta
from decimal import Decimal

from django.db.models import Exists, Min, OuterRef, Q, QuerySet

from market import bulk
from market.audit import Actor
from rulebook import references
from treasury.lines import parts
from treasury.lines.wording import Phrases, Quoted, bare, other_account
from treasury.models import BankLine, BankStatement, Match, PaymentOrder, accounts_in_force

Kind, Note, Status, Proof = Match.Kind, Match.Note, PaymentOrder.Status, PaymentOrder.Proof
# How far a debit that quotes nothing may be from the day that its order is said to have been executed.
NEAR = timedelta(days=10)


def orders_of(house: str) -> QuerySet[PaymentOrder]:
    """Those that the house pays, and those that the other house pays to it."""
    return PaymentOrder.objects.filter(Q(payer=house) | Q(payee=None))


def shown_on(house: str, kind: str) -> QuerySet[Match]:
    """For a subquery on orders."""
    return Match.objects.filter(order=OuterRef("pk"), kind=kind, line__house=house)


def signed(order: PaymentOrder, house: str) -> Decimal:
    """What the order does to the house's account."""
    return -order.amount if order.payer == house else order.amount


def may_show(order: PaymentOrder, kind: str) -> bool:
    """Whether a line can show the order as executed, or as returned."""
    if kind == Kind.ORDER:
        return order.status != Status.CANCELLED
    return order.status in (Status.SENT, Status.EXECUTED, Status.RETURNED)


class OrderRules:
    """The orders that one house's waiting lines may show, read once."""

    def __init__(self, house: str, quoted: Sequence[Quoted], actor: Actor) -> None:
        self.house, self.actor = house, actor
        self.accounts = accounts_in_force()
        numbers = {number for each in quoted for kind, number in each if kind == references.Kind.ORDER}
        start = BankStatement.objects.filter(house=house).aggregate(start=Min("first_day"))["start"]
        expected = Q(status=Status.SENT) | Q(status=Status.EXECUTED, executed_on__gte=start)
        expected |= Q(status=Status.RETURNED, ended_on__gte=start)
        unseen = orders_of(house).filter(expected, ~Exists(shown_on(house, Kind.ORDER)))
        self.orders = {order.number: order for order in unseen.select_related("batch", "payee", "account")}
        for batch in bulk.batches(numbers - set(self.orders)):
            self.orders.update({o.number: o for o in PaymentOrder.objects.filter(number__in=batch)})
        self.shown: set[tuple[int, str]] = set()
        for batch in bulk.batches(order.pk for order in self.orders.values()):
            seen = Match.objects.filter(order__in=batch, line__house=house)
            self.shown.update(seen.values_list("order", "kind"))

        self.batches: dict[int, list[PaymentOrder]] = defaultdict(list)
        self.batch_numbers: dict[str, int] = {}
        self.executed: dict[Decimal, list[PaymentOrder]] = defaultdict(list)
        for _number, order in sorted(self.orders.items()):
            if not self._is_open(order, Kind.ORDER):
                continue
            if order.payer == house and order.batch and order.batch.sent_at:
                self.batches[order.batch.number].append(order)
                for name in (order.batch.reference, order.batch.facts.get("message_id", "")):
                    self.batch_numbers[bare(name)] = order.batch.number
            if order.status == Status.EXECUTED:
                self.executed[signed(order, house)].append(order)
        self.batch_names = Phrases(self.batch_numbers)
        self.batches_by_total: dict[Decimal, list[list[PaymentOrder]]] = defaultdict(list)
        for orders in self.batches.values():
            self.batches_by_total[self._total(orders, Kind.ORDER)].append(orders)

    def by_reference(self, match: Match, quoted: Quoted) -> list[Match]:
        """The parts into which a line that names orders or a batch is made. If none, it says why it waits."""
        numbers = [number for kind, number in quoted if kind == references.Kind.ORDER]
        if not numbers:
            batches = {self.batch_numbers[name] for name in self.batch_names.found_in(match.line)}
            named = [order for number in sorted(batches) for order in self.batches[number]]
            return self._as_batch(match, named) if named and match.amount < 0 else []
        if not all(number in self.orders for number in numbers):
            match.note = Note.UNKNOWN
            return []
        orders = [self.orders[number] for number in numbers]
        kind = Kind.ORDER if (signed(orders[0], self.house) > 0) == (match.amount > 0) else Kind.RETURN
        if any(order.payer != self.house and order.payee_id for order in orders):
            match.note = Note.OTHER_HOUSE
        elif not all(self._is_open(order, kind) for order in orders):
            match.note = Note.NOT_EXPECTED
        elif self._total(orders, kind) != match.amount:
            match.note = Note.OTHER_AMOUNT
        else:
            return self._show(match, orders, kind)
        return []

    def by_amount(self, match: Match) -> list[Match]:
        """For a line that quotes nothing: a whole batch, or an order that is already known to be executed."""
        line = match.line
        if line.is_return:
            return []
        batches = [
            orders
            for orders in self.batches_by_total.get(match.amount, ())
            if all(self._is_open(o, Kind.ORDER) and o.date <= line.date for o in orders)
            and (len(orders) > 1 or self._same_party(orders[0], line))
        ]
        if len(batches) > 1:
            match.note = Note.SEVERAL
            return []
        if batches:
            return self._show(match, batches[0], Kind.ORDER)
        # Each of these is paid already, so which of two equal ones a line stands for moves no money.
        executed = self.executed.get(match.amount, [])
        for order in executed:
            near = abs(line.date - (order.executed_on or order.date)) <= NEAR and order.date <= line.date
            if near and self._is_open(order, Kind.ORDER) and self._same_party(order, line):
                executed.remove(order)
                return self._show(match, [order], Kind.ORDER)
        return []

    def _as_batch(self, match: Match, orders: list[PaymentOrder]) -> list[Match]:
        unseen = [order for order in orders if self._is_open(order, Kind.ORDER)]
        # The bank may have left out those that it refused.
        for chosen in (unseen, [order for order in unseen if order.status != Status.RETURNED]):
            if self._total(chosen, Kind.ORDER) == match.amount:
                return self._show(match, chosen, Kind.ORDER)
        match.note = Note.OTHER_AMOUNT
        return []

    def _is_open(self, order: PaymentOrder, kind: str) -> bool:
        return may_show(order, kind) and (order.pk, kind) not in self.shown

    def _total(self, orders: Sequence[PaymentOrder], kind: str) -> Decimal:
        total = sum((signed(order, self.house) for order in orders), Decimal())
        return total if kind == Kind.ORDER else -total

    def _same_party(self, order: PaymentOrder, line: BankLine) -> bool:
        """A credit must prove that it comes from the other house. A debit must only not say otherwise."""
        if order.payer != self.house:
            payer = self.accounts.get(order.payer)
            return payer is not None and payer.iban == other_account(line)
        payee = order.account or self.accounts.get(order.payee_code)
        return not payee or other_account(line) in ("", payee.iban)

    def _show(self, match: Match, orders: Sequence[PaymentOrder], kind: str) -> list[Match]:
        pieces = parts.divide(match, [self._total([order], kind) for order in orders])
        for piece, order in zip(pieces, orders, strict=True):
            (parts.show_order if kind == Kind.ORDER else parts.show_return)(piece, order, self.actor)
            self.shown.add((order.pk, kind))
        return pieces
