"""An offer that was mistyped or entered in error, and a sale that was not delivered in full."""

from decimal import Decimal

from django.utils.timezone import make_aware
from django.utils.translation import gettext as _

from clearing.models import Offer
from clearing.revising.holding import hold_again
from clearing.revising.revision import Revision, require_price, revising, unchanged
from documents.problems import Refused
from market.audit import Actor
from market.intake import LARGEST_AMOUNT
from market.models import Broker


def correct_offer(
    offer: Offer, broker: Broker, quantity: int, price: Decimal, reason: str, actor: Actor
) -> Offer:
    """It keeps its rank, and the day's offers are judged again. Returns the offer that now stands."""
    with revising(reason, actor) as revision:
        offer = _counted(offer)
        price = require_price(offer.security, price)
        if not 0 < quantity < LARGEST_AMOUNT:
            raise Refused(_("A quantity is above zero."))
        if (broker.pk, quantity, price) == (offer.broker_id, offer.quantity, offer.price):
            raise unchanged()
        right = _withdrawn_twin(offer, broker, price)
        if right:
            revision.amend(right, "correct_offer", quantity=quantity, rejection="", delivered=None)
        elif broker == offer.broker:
            revision.amend(right := offer, "correct_offer", quantity=quantity, price=price)
        else:
            right = _in_place_of(offer, broker=broker, quantity=quantity, price=price)
            right.counted_on = revision.docket.day
            revision.add(right, "correct_offer")
        if right != offer:
            revision.amend(offer, "withdraw_offer", rejection=Offer.IN_ERROR)
        _judge_again(revision, offer)
    return Offer.objects.get(pk=right.pk)


def _withdrawn_twin(offer: Offer, broker: Broker, price: Decimal) -> Offer | None:
    """The row that already has these terms, as when a correction is put back."""
    same = Offer.objects.filter(
        date__in=(offer.date, offer.judged_on), time=offer.time, security=offer.security
    )
    twin = same.filter(broker=broker, price=price).exclude(pk=offer.pk).first()
    if twin and twin.rejection != Offer.IN_ERROR:
        raise Refused(_("That broker has another offer at this time and price. Correct that one."))
    return twin


def _in_place_of(offer: Offer, **terms: object) -> Offer:
    """An offer never changes broker, since the sales of closed days name their broker through it."""
    # A holiday may have put its close after its date, and it keeps its rank all the same.
    arrival = offer.received_at or (None if offer.date == offer.judged_on else make_aware(offer.arrival))
    same = {"time": offer.time, "security": offer.security, "received_at": arrival}
    return Offer(date=offer.judged_on, replaces=offer, **same, **terms)


def withdraw_offer(offer: Offer, reason: str, actor: Actor) -> None:
    """It stays, marked as entered in error, and the day's other offers are judged again."""
    with revising(reason, actor) as revision:
        offer = _counted(offer)
        revision.amend(offer, "withdraw_offer", rejection=Offer.IN_ERROR)
        _judge_again(revision, offer)


def correct_fill(offer: Offer, delivered: int, reason: str, actor: Actor) -> None:
    """The broker delivered this much of what was taken. No other offer is served in its place."""
    with revising(reason, actor) as revision:
        offer = _counted(offer)
        if delivered == offer.filled:
            raise unchanged()
        if not 0 <= delivered <= offer.quantity:
            raise Refused(_("That is more than was offered. Correct the offer first."))
        revision.amend(offer, "correct_fill", delivered=delivered if delivered < offer.quantity else None)
        others = Offer.objects.filter(fills__buy_in__held_on=offer.judged_on).exclude(pk=offer.pk)
        before = dict(others.values_list("pk", "filled"))
        _judge_again(revision, offer)
        offer.refresh_from_db()
        if offer.filled != delivered or dict(others.values_list("pk", "filled")) != before:
            raise Refused(
                _(
                    "The buy-in cannot have taken that quantity from this offer: it did not need so much, or "
                    "a split leaves no whole lot."
                )
            )


def _counted(offer: Offer) -> Offer:
    offer = Offer.objects.get(pk=offer.pk)
    if not offer.counted_on:
        raise Refused(_("No close has counted this offer. Withdraw it, and enter it again."))
    if offer.rejection == Offer.IN_ERROR:
        raise Refused(_("This offer has been withdrawn as entered in error."))
    return offer


def _judge_again(revision: Revision, offer: Offer) -> None:
    hold_again(revision, offer.security_id, offer.judged_on)
