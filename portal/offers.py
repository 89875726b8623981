"""A broker's offer to a buy-in (11.1.3)."""

from datetime import datetime
from decimal import Decimal
from uuid import uuid4

from django.utils import timezone
from django.utils.translation import gettext as _

from clearing.inputs import KINDS
from clearing.models import BuyIn, Offer
from documents import formats
from documents.problems import BadInput, Refused
from market.audit import Actor, audit
from market.books import books_locked
from market.exchange import EXCHANGE
from market.intake import load_records
from market.models import Broker
from portal import scope
from portal.models import OfferReceipt
from portal.problems import Conflict

LONGEST_KEY = 64


def make_offer(
    broker: Broker,
    buy_in: BuyIn,
    quantity: int,
    actor: Actor,
    *,
    key: str = "",
    price: Decimal | None = None,
    received_at: datetime | None = None,
) -> tuple[Offer, bool]:
    """The offer, and whether it is new: the same `key` again gives the offer that it first made.

    `price` is the seller's limit where buy-ins are at market. Elsewhere it can only be the announced one.
    """
    # Read before waiting for the lock, so that the wait costs no rank.
    received_at = received_at or timezone.now()
    if len(key) > LONGEST_KEY or not key.isprintable():
        raise Refused(_("A key is at most %(count)d printable characters.") % {"count": LONGEST_KEY})
    with books_locked():
        if receipt := OfferReceipt.objects.filter(broker=broker, key=key).first():
            return _made_earlier(receipt, buy_in, quantity, price), False
        buy_in = _open_to(broker, buy_in)
        offer = _store(broker, buy_in, quantity, _price(buy_in, price), received_at, actor)
        OfferReceipt.objects.create(broker=broker, key=key or uuid4().hex, buy_in=buy_in, offer=offer)
        after = {"buy_in": str(buy_in), "quantity": quantity, "price": offer.price, "received": received_at}
        audit(actor, "make_offer", offer, after=after)
    return offer, True


def _made_earlier(receipt: OfferReceipt, buy_in: BuyIn, quantity: int, price: Decimal | None) -> Offer:
    offer = receipt.offer
    if offer is None:
        raise Conflict(_("This offer was already received, and has since been withdrawn."))
    if (receipt.buy_in_id, offer.quantity) != (buy_in.pk, quantity) or price not in (None, offer.price):
        raise Conflict(_("This request already made an offer on other terms. Send a new one."))
    return offer


def _open_to(broker: Broker, buy_in: BuyIn) -> BuyIn:
    found = scope.open_buy_ins().filter(pk=buy_in.pk).select_related("security").first()
    if found is None:
        raise Conflict(_("This buy-in has been held, and takes no more offers."))
    if scope.buy_ins_barred_to(broker).filter(pk=found.pk).exists():
        raise Refused(_("You are a defaulter in this buy-in, so you cannot make an offer."))
    return found


def _price(buy_in: BuyIn, price: Decimal | None) -> Decimal:
    if EXCHANGE.buy_in_at_market:
        if price is None:
            raise Refused(_("Give the lowest price at which you would sell."))
        return price
    if price not in (None, buy_in.price):
        announced = {"price": formats.number(buy_in.price)}
        raise Refused(_("Offers are taken only at the announced price, %(price)s.") % announced)
    return buy_in.price


def _store(
    broker: Broker, buy_in: BuyIn, quantity: int, price: Decimal, received_at: datetime, actor: Actor
) -> Offer:
    # Dated the day of the buy-in, since that day's close must count it.
    terms = {"date": buy_in.held_on, "time": formats.local(received_at).time(), "price": price}
    record = {**terms, "isin": buy_in.security.isin, "broker": broker.code, "quantity": quantity}
    try:
        added = load_records(KINDS["offers"], [record], actor).added
    except BadInput as error:
        raise Refused(" ".join(f"{each.column}: {each.cause}" for each in error.problems)) from error
    if not added:
        raise Conflict(_("You already made an offer at this very instant."))
    offer = Offer.objects.get(broker=broker, security=buy_in.security, **terms)
    offer.received_at = received_at
    offer.save(update_fields=["received_at"])
    return offer
