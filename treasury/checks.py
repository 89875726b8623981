"""Rechecking orders, repayments and what the exchange added to buy-ins. Each fault names its row."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from fractions import Fraction

from django.db.models import Max, Q, Sum
from django.utils.translation import gettext as _

from clearing.models import Account, Book, Fill, Movement, Part, Repayment, Transfer
from market.books import closed_through
from market.exchange import CURRENCY, EXCHANGE
from market.findings import compare, fault
from treasury.channels import WITHOUT_AN_ORDER
from treasury.models import House, OrderItem, OrderMark, PaymentOrder
from treasury.models.houses import CASH, HELD, OWED_BACK, other

ZERO = CURRENCY.zero
Status = PaymentOrder.Status


def faults() -> Iterator[str]:
    mark = OrderMark.held()
    for check in (_orders(), _cash(mark), _repayments(mark), _buy_ins()):
        yield from check


def _orders() -> Iterator[str]:
    not_paid = Q(items__movement=Movement.NOT_PAID)
    orders = PaymentOrder.objects.annotate(
        caused=Sum("items__amount", filter=~not_paid), undone=Sum("items__amount", filter=not_paid)
    )
    for number, order in enumerate(orders.order_by("number").iterator(), start=1):
        yield from compare(order, "number", number)
        yield from compare(order, "amount", order.caused or ZERO)
        ended = order.status in (Status.CANCELLED, Status.RETURNED)
        if (order.undone or ZERO) != (-order.amount if ended else ZERO):
            yield fault(order, _("its status does not match what was paid on it"))


def _cash(mark: OrderMark) -> Iterator[str]:
    """Each house's orders to each payee, against what the ledger paid that payee."""
    last_closed = Transfer.objects.filter(date__lte=closed_through()).aggregate(last=Max("id"))["last"] or 0
    if last_closed > mark.reached and EXCHANGE.has_charges:
        yield _("A closed day has transfers of which no order was made.")
    taken_in = Q(id__lte=mark.reached) | Q(movement=Movement.NOT_PAID)
    transfers = Transfer.objects.filter(taken_in, id__gt=mark.before_orders).exclude(WITHOUT_AN_ORDER)
    for house in House:
        gaps: dict[str | None, Decimal] = defaultdict(lambda: ZERO)
        for cash, payee, sign in (("credit", "debit", 1), ("debit", "credit", -1)):
            paid = transfers.filter(**{f"{cash}__book": CASH[house]}).values_list(f"{payee}__broker__code")
            for code, amount in paid.annotate(Sum("amount")):
                gaps[code] += sign * amount
        ordered = OrderItem.objects.filter(order__payer=house).values_list("order__payee__code")
        for code, amount in ordered.annotate(Sum("amount")):
            gaps[code] -= amount
        incoming = OrderItem.objects.filter(order__payer=other(house), order__payee=None)
        gaps[None] += incoming.aggregate(total=Sum("amount"))["total"] or ZERO
        for code, gap in gaps.items():
            if gap:
                text = _("The orders from %(payer)s to %(payee)s differ from the ledger by %(amount)s.")
                yield text % {"payer": house, "payee": code or other(house), "amount": gap}


def _repayments(mark: OrderMark) -> Iterator[str]:
    owed: dict[tuple[int | None, str], Decimal] = defaultdict(lambda: ZERO)
    met: dict[int, Decimal] = defaultdict(lambda: ZERO)
    linked = Transfer.objects.filter(
        repayment__isnull=False, movement__in=(Movement.APPLIED, Movement.WRITE_OFF)
    )
    forgiven: dict[int, Decimal] = defaultdict(lambda: ZERO)
    totals = linked.values_list("repayment", "movement", "is_reversal").annotate(Sum("amount"))
    for pk, movement, is_reversal, amount in totals:
        met[pk] += -amount if is_reversal else amount
        if movement == Movement.WRITE_OFF:
            forgiven[pk] += -amount if is_reversal else amount
    for repayment in Repayment.objects.order_by("number"):
        owed[repayment.broker_id, OWED_BACK[House.FUND if repayment.to_fund else House.EXCHANGE]] += (
            repayment.unpaid
        )
        yield from compare(repayment, "unpaid", repayment.amount - met[repayment.pk])
        yield from compare(repayment, "written_off", forgiven[repayment.pk])
    # What a correction took back has its repayment by the close at the latest.
    if not Transfer.objects.filter(id__gt=mark.reached).exists():
        for account in Account.objects.filter(book__in=OWED_BACK.values()).order_by("id"):
            yield from compare(account, "balance", owed[account.broker_id, account.book])
    for account in Account.objects.filter(book__in=HELD.values(), balance__gt=0).order_by("id"):
        yield fault(account, _("more was paid out of it than was held"))


def _buy_ins() -> Iterator[str]:
    """For those held since the exchange's share has been posted: their parts name their buy-in."""
    gaps: dict[date, Decimal] = defaultdict(lambda: ZERO)
    parts = Part.objects.filter(buy_in__isnull=False)
    for day, quantity, whole, amount in parts.values_list(
        "posted_on", "quantity", "fail__trade__quantity", "fail__trade__amount"
    ):
        gaps[day] -= CURRENCY.round(Fraction(amount) * quantity / whole)
    for day, amount in (
        Fill.objects.filter(buy_in__in=parts.values("buy_in")).values_list("date").annotate(Sum("amount"))
    ):
        gaps[day] += amount
    for day, book, amount in Transfer.objects.filter(movement=Movement.BUY_IN).values_list(
        "date", "credit__book", "amount"
    ):
        gaps[day] -= amount if book == Book.EXCHANGE_CASH else -amount
    for day, gap in sorted(gaps.items()):
        if gap:
            yield _("What the exchange added to the buy-ins of %(day)s is out by %(amount)s.") % {
                "day": day,
                "amount": gap,
            }
