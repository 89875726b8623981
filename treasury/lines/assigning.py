"""What staff do with the lines that wait, and how they undo a slip."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

from django.utils.translation import gettext as _

from clearing.models import Payment
from clearing.withdrawing import withdraw_row
from documents.problems import Refused
from market.audit import Actor, audit
from market.books import books_locked
from market.exchange import CURRENCY
from market.models import Broker
from treasury.lines import parts
from treasury.lines.claims import HOUSE_OF
from treasury.lines.order_rules import may_show, signed
from treasury.models import Match, PaymentOrder
from treasury.orders import unmark_executed

Kind, Note = Match.Kind, Match.Note


@dataclass(frozen=True)
class NewPayment:
    broker: Broker
    purpose: str


@dataclass(frozen=True)
class SetAside:
    """Money that is none of the books' business, such as the bank's fees."""

    reason: str


@dataclass(frozen=True)
class Depository:
    """A transfer to or from the house's cash at the depository."""


# The sign of a line says whether it is a payment or takes it back, and executes an order or returns it.
Target = NewPayment | Payment | PaymentOrder | Match | Depository | SetAside


def assign(choices: Sequence[tuple[Match, Target]], actor: Actor) -> None:
    """Matches each waiting part, whole, to its target. If one is refused, none is matched."""
    with books_locked():
        parts.release_lapsed()
        for match, target in choices:
            _assign(_waiting(match), target, actor)


def split(match: Match, shares: Sequence[tuple[Decimal, Target]], actor: Actor) -> None:
    """Matches a waiting part piece by piece. Amounts have the bank's signs, and any rest goes on waiting."""
    with books_locked():
        parts.release_lapsed()
        match = _waiting(match)
        amounts = [amount for amount, _target in shares]
        if not amounts or not all(amount and CURRENCY.round(amount) == amount for amount in amounts):
            raise Refused(_("Each part needs an amount, with no more decimals than the currency."))
        rest = match.amount - sum(amounts)
        # Only a fee that the bank kept or added may go against the line, and it must be owned up to.
        against = [target for amount, target in shares if amount * match.amount < 0]
        if rest * match.amount < 0 or not all(isinstance(target, SetAside) for target in against):
            raise Refused(_("The parts come to more than the line."))
        if any(isinstance(t, NewPayment | Depository) for _amount, t in shares) and against:
            raise Refused(_("The parts come to more than the line."))
        pieces = parts.divide(match, [*amounts, rest] if rest else amounts)
        for piece, (_amount, target) in zip(pieces, shares, strict=False):
            _assign(piece, target, actor)
        if rest:
            pieces[-1].note = Note.BY_HAND
            pieces[-1].save()


def undo(match: Match, reason: str, actor: Actor) -> None:
    """Makes a part wait again, withdraws a payment that it made, and takes back an order's execution.

    An order that it returned stays returned, since its money has been ordered again.
    """
    with books_locked():
        parts.release_lapsed()
        found = Match.objects.current().exclude(kind=Kind.WAITING).filter(pk=match.pk).first()
        if not found:
            raise Refused(_("This line is already waiting."))
        match, payment, order, partner = found, found.payment, found.order, found.partner
        if match.kind == Kind.PAYMENT and payment:
            if payment.bank_matches.filter(kind=Kind.TAKEN_BACK).exists():
                raise Refused(_("Undo the line that takes this payment back first."))
            if match.made_payment and payment.counted_on:
                raise Refused(_("A close has counted its payment. Propose to reverse that instead."))
        audit(actor, "undo_match", match.line, before=_described(match), reason=reason)
        kind, made = match.kind, match.made_payment
        freed = [match, partner] if partner else [match]
        for each in freed:
            parts.clear(each, Note.BY_HAND)
            each.save()
        if made and payment:
            withdraw_row(payment, reason, actor)
        elif kind == Kind.ORDER and order and _rested_on_it(order):
            unmark_executed(order, actor)
        for each in freed:
            _rejoin(each)


def _rested_on_it(order: PaymentOrder) -> bool:
    by_statement = (order.status, order.proof) == (order.Status.EXECUTED, order.Proof.STATEMENT)
    return by_statement and not order.bank_matches.filter(kind=Kind.ORDER).exists()


def _rejoin(match: Match) -> None:
    others = Match.objects.filter(line=match.line_id, kind=Kind.WAITING, since=match.since).exclude(
        pk=match.pk
    )
    if total := match.amount + sum(other.amount for other in others):
        others.delete()
        Match.objects.filter(pk=match.pk).update(amount=total)


def _waiting(match: Match) -> Match:
    """As it is now, unless it has changed since its page was drawn."""
    found = (
        Match.objects.filter(pk=match.pk, kind=Kind.WAITING, amount=match.amount)
        .select_related("line")
        .first()
    )
    if not found:
        raise Refused(_("Line %(line)s is no longer waiting as it was.") % {"line": match.line})
    return found


def _assign(match: Match, target: Target, actor: Actor) -> None:
    match.note = ""
    try:
        if isinstance(target, NewPayment):
            _make_payment(match, target)
        elif isinstance(target, Payment):
            _show_payment(match, target, actor)
        elif isinstance(target, PaymentOrder):
            _show_order(match, PaymentOrder.objects.get(pk=target.pk), actor)
        elif isinstance(target, Match):
            other = _waiting(target)
            _require(match, other.line.house, -other.amount)
            parts.offset(match, other)
        elif isinstance(target, Depository):
            match.kind = Kind.DEPOSITORY
        elif reason := target.reason.strip():
            match.kind, match.reason = Kind.SET_ASIDE, reason
        else:
            raise Refused(_("Say why it is set aside."))
    except Refused as error:
        raise Refused(f"{match.line}: {error}") from error
    match.save()
    audit(actor, "assign_line", match.line, after=_described(match), reason=match.reason)


def _require(match: Match, house: str, amount: Decimal) -> None:
    if house != match.line.house:
        raise Refused(_("That belongs to the other account."))
    if amount != match.amount:
        cause = _(
            "The line is for %(line)s, and that is for %(amount)s. Split the line if the rest is a fee."
        )
        raise Refused(cause % {"line": match.amount, "amount": amount})


def _make_payment(match: Match, target: NewPayment) -> None:
    if match.amount < 0:
        raise Refused(_("A debit cannot be a payment received."))
    _require(match, HOUSE_OF[target.purpose], match.amount)
    if Broker.objects.filter(pk=target.broker.pk).exclude(left_on=None).exists():
        raise Refused(f"{Note.BROKER_LEFT.label}.")
    parts.make_payments([(match, target.broker.pk, target.purpose)])


def _show_payment(match: Match, target: Payment, actor: Actor) -> None:
    kind = Kind.PAYMENT if match.amount > 0 else Kind.TAKEN_BACK
    payment = Payment.objects.filter(pk=target.pk, report=None).first()
    if not payment or payment.bank_matches.filter(kind=kind).exists():
        raise Refused(_("That is withdrawn, or another line already shows it."))
    _require(match, HOUSE_OF[payment.purpose], payment.amount.copy_sign(match.amount))
    if payment.reversed_on and (kind == Kind.PAYMENT or payment.bank_matches.exists()):
        raise Refused(_("That payment is reversed. A line that undoes its credit cancels that line out."))
    if kind == Kind.PAYMENT:
        match.kind, match.payment = kind, payment
    else:
        parts.take_back(match, payment, actor)


def _show_order(match: Match, order: PaymentOrder, actor: Actor) -> None:
    house = match.line.house
    kind = Kind.ORDER if (signed(order, house) > 0) == (match.amount > 0) else Kind.RETURN
    _require(match, order.payer if order.payee_id else house, order.amount.copy_sign(match.amount))
    if order.bank_matches.filter(kind=kind, line__house=house).exists():
        raise Refused(_("That is withdrawn, or another line already shows it."))
    # With no reference from the bank, one person's word would stand in for an approval.
    if not may_show(order, kind) or order.status in order.UNSENT:
        raise Refused(
            _("That order was never sent. If it was paid outside, have it marked as executed first.")
        )
    (parts.show_order if kind == Kind.ORDER else parts.show_return)(match, order, actor)


def _described(match: Match) -> dict[str, object]:
    target = match.payment or match.order or (match.partner and match.partner.line)
    facts = {"kind": match.kind, "amount": match.amount, "reference": str(target or "")}
    return facts | (
        {"broker": match.payment.broker.code, "purpose": match.payment.purpose} if match.payment else {}
    )
