"""What waits for the broker's word: blocks, cancellations, minutes, notices and its bank account."""

import datetime as dt
from collections.abc import Iterator

from django.db.models import Q
from django.urls import reverse
from django.utils.translation import gettext as _

from documents import formats
from market.exchange import EXCHANGE
from market.models import Broker
from matching.blocks.answers import Answer, answers_open
from matching.models import BlockDeclaration, CancellationRequest, Trade
from portal import scope
from portal.off_market import count_to_sign
from portal.to_do.items import Item, Kind
from treasury.models import PaymentOrder


def items(broker: Broker, now: dt.datetime) -> Iterator[Item]:
    yield from _blocks(broker, now)
    yield from _cancellations(broker)
    unsent = scope.orders_of(broker).filter(status__in=PaymentOrder.UNSENT)
    if unsent.exists() and not broker.bank_accounts.filter(replaced_at=None).exists():
        sentence = _("Give the exchange your bank account, so that it can pay you.")
        yield Item(Kind.GIVE_ACCOUNT, sentence, reverse("portal:payments"))
    if EXCHANGE.has_auctions and (count := count_to_sign(broker)):
        sentence = _("Sign the minutes of clearing sessions: %(count)s.") % {"count": formats.number(count)}
        yield Item(Kind.SIGN, sentence, reverse("portal:sessions"), quantity=count)
    if count := scope.notices_of(broker).filter(acknowledgement=None).count():
        sentence = _("Read and acknowledge your notices: %(count)s.") % {"count": formats.number(count)}
        yield Item(Kind.ACKNOWLEDGE, sentence, f"{reverse('portal:notices')}?view=new", quantity=count)


def _blocks(broker: Broker, now: dt.datetime) -> Iterator[Item]:
    waiting = BlockDeclaration.objects.filter(
        Q(buyer=broker) | Q(seller=broker),
        status__in=(BlockDeclaration.Status.AWAITING_CONSENT, BlockDeclaration.Status.CANCELLING),
    )
    for block in waiting.select_related("security", "buyer", "seller", "declarer", "cancelling_broker"):
        answers = answers_open(block, broker, now)
        if Answer.CONFIRM in answers:
            sentence = _("Confirm or refuse the block that %(broker)s declared: %(terms)s.")
        elif Answer.CONSENT in answers:
            sentence = _("Answer the request of %(broker)s to cancel a block: %(terms)s.")
        else:
            continue
        yield Item(
            Kind.ANSWER,
            sentence % _facts(block.other_party(broker), block),
            reverse("portal:block", args=[block.number]),
            block.trade_date,
            block.reference,
            expires_at=block.expires_at if Answer.CONFIRM in answers else None,
        )


def _cancellations(broker: Broker) -> Iterator[Item]:
    # The engine may since have corrected the trade, and given it to another broker.
    waiting = CancellationRequest.objects.filter(
        Q(trade__buyer=broker) | Q(trade__seller=broker),
        counterparty=broker,
        status=CancellationRequest.Status.AWAITING_CONSENT,
    )
    for request in waiting.select_related("trade__security", "broker").order_by("pk"):
        sentence = _("Answer the request of %(broker)s to cancel a trade: %(terms)s.")
        yield Item(
            Kind.ANSWER,
            sentence % _facts(request.broker, request.trade),
            reverse("portal:cancellations"),
            request.trade.trade_date,
            request.trade.trade_id,
        )


def _facts(asker: Broker, deal: BlockDeclaration | Trade) -> dict[str, str]:
    size = formats.ltr(f"{formats.number(deal.quantity)} × {formats.number(deal.price)}")
    return {"broker": formats.ltr(asker.code), "terms": f"{formats.isolate(deal.security.name)} · {size}"}
