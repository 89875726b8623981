"""What staff should know of the offers that they enter. Neither thing bars an offer."""

from collections.abc import Iterator, Sequence

from django.utils.translation import gettext as _

from clearing.models import BuyIn, Offer
from market.access import standing_closures
from portal.large_offers import question_about


def cautions_about(offers: Sequence[Offer]) -> Iterator[str]:
    if not offers:
        return
    closed = set(standing_closures().values_list("broker", flat=True))
    for code in sorted({offer.broker.code for offer in offers if offer.broker_id in closed}):
        yield _("The access of %(broker)s is closed. Its offer stands all the same.") % {"broker": code}
    buy_ins = BuyIn.objects.filter(held_on__in={offer.date for offer in offers}).order_by("sought")
    largest = {(each.security_id, each.held_on): each for each in buy_ins.select_related("security")}
    for offer in offers:
        buy_in = largest.get((offer.security_id, offer.date))
        if buy_in and (question := question_about(buy_in, offer.quantity, offer.price)):
            yield f"{offer.broker.code} · {question.sentence}"
