"""What matching does to a line's parts, whether by rule or by staff. The books must be locked."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from decimal import Decimal
from itertools import count

from django.db.models import Max
from django.utils.translation import gettext as _

from clearing.models import Payment
from clearing.withdrawing import withdraw_row
from documents.problems import Refused
from market import bulk
from market.audit import Actor
from market.books import closed_through
from market.proposals import propose
from matching.schedule import open_day
from treasury.models import Match, PaymentOrder
from treasury.orders import mark_executed, return_order

Kind, Note, Status = Match.Kind, Match.Note, PaymentOrder.Status
REVERSE_PAYMENT = "reverse_payment"


def clear(match: Match, note: str) -> None:
    """Makes it wait again. It is not saved."""
    match.kind, match.note, match.reason = Kind.WAITING, note, ""
    match.payment = match.order = match.partner = None
    match.made_payment, match.typed_as = False, ""


def release_lapsed() -> None:
    """Makes waiting parts of those whose payment is gone. The days before a reversal keep their match."""
    for match in Match.objects.lapsed().select_related("payment"):
        payment, since = match.payment, match.since
        made, typed_as = match.made_payment, match.typed_as
        clear(match, Note.PAYMENT_GONE)
        if payment and payment.reversed_on:
            match.since = max(since, payment.reversed_on)
        match.save()
        if payment:
            Match.objects.create(
                line_id=match.line_id,
                kind=Kind.PAYMENT,
                amount=match.amount,
                since=since,
                until=match.since,
                payment=payment,
                made_payment=made,
                typed_as=typed_as,
            )


def divide(match: Match, amounts: Sequence[Decimal]) -> list[Match]:
    """The part itself takes the first amount, and new waiting parts the others."""
    assert sum(amounts) == match.amount
    match.amount = amounts[0]
    others = (Match.objects.create(line=match.line, amount=each, since=match.since) for each in amounts[1:])
    return [match, *others]


def make_payments(wanted: Sequence[tuple[Match, int, str]]) -> None:
    """A payment for each part, broker id and purpose, on the open day if its own is closed. Saves no part."""
    if not wanted:
        return
    closed, today = closed_through(), open_day() or date.min
    taken: set[str] = set()
    for batch in bulk.batches({match.line.reference for match, _broker, _purpose in wanted}):
        taken.update(Payment.objects.filter(reference__in=batch).values_list("reference", flat=True))
    payments = []
    for match, broker_id, purpose in wanted:
        reference = match.line.reference
        if reference in taken:
            further = (f"{reference}/{number}" for number in count(2))
            used = Payment.objects.filter(reference__startswith=f"{reference}/")
            taken.update(used.values_list("reference", flat=True))
            reference = next(each for each in further if each not in taken)
        taken.add(reference)
        day = match.since if match.since > closed else today
        payments.append(
            Payment(date=day, reference=reference, broker_id=broker_id, purpose=purpose, amount=match.amount)
        )
    last = Payment.objects.aggregate(last=Max("id", default=0))["last"]
    bulk.insert(payments)
    ids = dict(Payment.objects.filter(id__gt=last).values_list("reference", "id"))
    for (match, _broker, _purpose), payment in zip(wanted, payments, strict=True):
        match.kind, match.payment_id, match.made_payment = Kind.PAYMENT, ids[payment.reference], True


def show_order(match: Match, order: PaymentOrder, actor: Actor) -> None:
    """The order left its payer's account, or reached the other house's. The part is not saved."""
    if order.status not in (Status.EXECUTED, Status.RETURNED):
        mark_executed(order, match.line.date, PaymentOrder.Proof.STATEMENT, actor)
        order.refresh_from_db()
    match.kind, match.order, match.note = Kind.ORDER, order, ""


def show_return(match: Match, order: PaymentOrder, actor: Actor) -> None:
    """The bank gave the order back. The part is not saved."""
    if order.status != Status.RETURNED:
        return_order(order, _("Returned by the bank: line %(line)s.") % {"line": match.line}, actor)
        order.refresh_from_db()
    match.kind, match.order, match.note = Kind.RETURN, order, ""


def offset(match: Match, other: Match) -> None:
    """Saves two parts as cancelling each other."""
    for one, partner in ((match, other), (other, match)):
        clear(one, "")
        one.kind, one.partner = Kind.OFFSET, partner
        one.save()


def take_back(match: Match, payment: Payment, actor: Actor) -> bool:
    """Saves a debit as undoing a payment. Returns whether that is counted, and so has yet to be reversed."""
    reason = _("Taken back by the bank: line %(line)s.") % {"line": match.line}
    if not payment.counted_on:
        credit = Match.objects.filter(kind=Kind.PAYMENT, payment=payment).first()
        if not credit:
            raise Refused(_("No line shows this payment coming in. Match that line first."))
        withdraw_row(payment, reason, actor)
        offset(match, credit)
        return False
    match.kind, match.payment, match.note = Kind.TAKEN_BACK, payment, ""
    match.save()
    # A command has no one to propose in the name of. Today then asks for the proposal.
    if not payment.reversed_on and actor and actor.has_perm("clearing.add_payment"):
        with suppress(Refused):  # It has been proposed already.
            propose(REVERSE_PAYMENT, {"payment": payment.pk}, payment, reason, actor)
    return not payment.reversed_on
