"""Telling brokers, by mail and in their own language, of what awaits their answer or undoes their trades."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime

from django.utils import translation
from django.utils.translation import gettext as _

from documents import formats
from market.models import Broker
from market.outbox import queue_mail
from matching.hours import local
from matching.models import BlockDeclaration, Cancellation, CancellationRequest, Trade

MOST_TRADES_LISTED = 200


def tell_of_cancellation(cancellation: Cancellation) -> None:
    """The parties always (7.1.3, 7.2.5), and every broker when a whole fixing or day goes (7.1.4)."""
    own: dict[Broker, list[Trade]] = defaultdict(list)
    if cancellation.ground in Cancellation.PUBLISHED:
        own.update({broker: [] for broker in Broker.objects.all()})
    for trade in cancellation.trades.select_related("security", "buyer", "seller").order_by("id").iterator():
        for broker in {trade.buyer, trade.seller}:
            if len(own[broker]) <= MOST_TRADES_LISTED:
                own[broker].append(trade)
    for broker, trades in own.items():
        with _mail(broker, f"cancellation-{cancellation.pk}") as lines:
            lines.append(_("Trades cancelled: %(ground)s") % {"ground": cancellation.get_ground_display()})
            lines.append(_("Reason: %(reason)s") % {"reason": cancellation.reason})
            lines += map(described, trades[:MOST_TRADES_LISTED])
            if not trades:
                lines.append(_("None of your trades is among them."))
            elif len(trades) > MOST_TRADES_LISTED:
                lines.append(_("The portal lists the others."))


def ask_for_consent(request: CancellationRequest) -> None:
    with _mail(request.counterparty, f"cancellation-request-{request.pk}") as lines:
        lines.append(_("%(broker)s asks to cancel a trade") % {"broker": request.broker.code})
        lines += [described(request.trade), _("Reason: %(reason)s") % {"reason": request.reason}]
        lines.append(_("Give your answer in the portal."))


def tell_of_refusal(request: CancellationRequest) -> None:
    with _mail(request.broker, f"cancellation-refusal-{request.pk}") as lines:
        lines += [_("Your cancellation request is not granted"), request.get_status_display()]
        lines += filter(None, [described(request.trade), request.decision])


def ask_for_confirmation(declaration: BlockDeclaration) -> None:
    with _mail(declaration.counterparty, f"block-{declaration.number}") as lines:
        facts = {"reference": declaration.reference, "time": f"{local(declaration.expires_at):%H:%M}"}
        lines += [_("Block %(reference)s awaits your confirmation until %(time)s") % facts]
        lines += [described(declaration), _("Give your answer in the portal.")]


def ask_to_cancel_block(declaration: BlockDeclaration, asking: Broker, now: datetime) -> None:
    key = f"block-cancelling-{declaration.number}-{now:%H%M%S}"
    with _mail(declaration.other_party(asking), key) as lines:
        lines += [_("%(broker)s asks to cancel a trade") % {"broker": asking.code}, described(declaration)]
        lines.append(_("Unless you refuse in the portal today, the block will be cancelled."))


@contextmanager
def _mail(broker: Broker, key: str) -> Iterator[list[str]]:
    """The first line is the subject too."""
    lines: list[str] = []
    with translation.override(broker.language):
        yield lines
        body = "\n\n".join(map(str, lines))
        queue_mail(key=f"{key}-{broker.code}", to=broker.email, subject=lines[0], body=body)


def described(trade: Trade | BlockDeclaration) -> str:
    return _("%(trade)s of %(day)s: %(quantity)s %(isin)s at %(price)s, sold by %(seller)s to %(buyer)s.") % {
        "trade": formats.ltr(trade.trade_id if isinstance(trade, Trade) else trade.reference),
        "day": formats.day(trade.trade_date),
        "quantity": formats.number(trade.quantity),
        "isin": formats.ltr(trade.security.isin),
        "price": formats.number(trade.price),
        "seller": formats.ltr(trade.seller.code),
        "buyer": formats.ltr(trade.buyer.code),
    }
