"""How a payment order ends: executed, cancelled before it is sent, or returned by the bank."""

from datetime import date

from django.db.models import Exists, F, Max
from django.utils.translation import gettext as _

from clearing.interventions import business_date
from clearing.ledger import posting
from clearing.models import Movement
from documents.problems import Refused
from market import bulk
from market.audit import Actor, audit
from market.books import books_locked
from market.parallel import running
from treasury.models import OrderItem, PaymentOrder
from treasury.models.houses import CASH, HELD

Status = PaymentOrder.Status


def mark_executed(order: PaymentOrder, day: date, proof: str, actor: Actor) -> None:
    """The money left on `day`. An order that was not sent leaves its batch, so that it cannot go again."""
    with books_locked():
        before = _require(order, *PaymentOrder.UNSENT, Status.SENT)
        if before != Status.SENT:
            order.batch = None
        order.status, order.executed_on, order.proof = Status.EXECUTED, day, proof
        order.save()
        after = {"status": order.status, "date": day, "proof": proof, "amount": order.amount}
        audit(actor, "execute_order", order, before={"status": before}, after=after)


def unmark_executed(order: PaymentOrder, actor: Actor) -> None:
    """For a statement line that was matched to it in error."""
    with books_locked():
        before = _require(order, Status.EXECUTED)
        order.status = Status.SENT if order.batch and order.batch.sent_at else Status.PROPOSED
        order.executed_on, order.proof = None, ""
        order.save()
        audit(actor, "unexecute_order", order, before={"status": before}, after={"status": order.status})


def last_number() -> int:
    return PaymentOrder.objects.aggregate(last=Max("number"))["last"] or 0


def count_as_history(after_number: int) -> None:
    """In a replay, orders count as executed on the day that they are proposed."""
    PaymentOrder.objects.filter(number__gt=after_number, status=Status.PROPOSED).update(
        status=Status.EXECUTED, executed_on=F("date"), proof=PaymentOrder.Proof.REPLAY
    )


def leave_to_old_system() -> None:
    """In a parallel run the old system pays, so orders count as executed on the day that they are proposed.

    Left waiting, they would be set off against later debts, and paid again once the run had ended.
    """
    PaymentOrder.objects.filter(Exists(running()), status=Status.PROPOSED).update(
        status=Status.EXECUTED, executed_on=F("date"), proof=PaymentOrder.Proof.PARALLEL
    )


def cancel_order(order: PaymentOrder, reason: str, actor: Actor) -> None:
    """The broker is still owed the money: it is held, and the next close orders it again."""
    with books_locked():
        _require(order, *PaymentOrder.UNSENT)
        if not order.payee_id:
            raise Refused(_("An order between the exchange and the fund cannot be cancelled."))
        order.batch = None
        _end_unpaid(order, Status.CANCELLED, "cancel_order", reason, actor)


def return_order(order: PaymentOrder, reason: str, actor: Actor) -> None:
    """The bank did not pay it, or gave the money back. It is ordered again, and approved again."""
    with books_locked():
        _require(order, Status.SENT, Status.EXECUTED)
        _end_unpaid(order, Status.RETURNED, "return_order", reason, actor)


def _end_unpaid(order: PaymentOrder, status: Status, verb: str, reason: str, actor: Actor) -> None:
    day = business_date()
    audit(actor, verb, order, before={"status": order.status}, after={"status": status}, reason=reason)
    order.status, order.ended_on = status, day
    order.save()
    OrderItem.objects.create(order=order, date=day, movement=Movement.NOT_PAID, amount=-order.amount)
    if order.payee_id:
        with posting(day) as ledger:
            ledger.move(Movement.NOT_PAID, CASH[order.payer], HELD[order.payer], order.payee_id, order.amount)
        return
    again = PaymentOrder(date=day, payer=order.payer, amount=order.amount, reason=order.reason)
    bulk.give_numbers([again])
    again.save()
    OrderItem.objects.create(order=again, date=day, movement=Movement.RELEASED, amount=order.amount)


def _require(order: PaymentOrder, *statuses: str) -> str:
    """Reads the order again under the lock, and returns its status."""
    order.refresh_from_db()
    if order.status not in statuses:
        facts = {"order": order.reference, "status": order.get_status_display()}
        raise Refused(_("This cannot be done to order %(order)s, whose status is: %(status)s.") % facts)
    return order.status
