"""A block's life: declared, confirmed or not, and perhaps cancelled before its session ends."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime
from decimal import Decimal

from django.utils.translation import gettext as _

from documents.problems import Refused
from market import bulk
from market.audit import Actor, audit
from market.books import books_locked
from market.intake import load_records
from market.models import Broker, Security
from market.presence import any_row
from matching import telling
from matching.blocks.checks import (
    block_rules,
    require_open_session,
    require_order,
    session_is_over,
    value_and_check,
)
from matching.cancelling import cancel_trades, require_reason
from matching.hours import local
from matching.intake import TRADES
from matching.models import BlockDeclaration, Cancellation, Trade
from rulebook.terms import Venue

Status = BlockDeclaration.Status


def declare_block(
    *,
    declarer: Broker,
    buyer: Broker,
    seller: Broker,
    security: Security,
    quantity: int,
    price: Decimal,
    order_id: str,
    order_origin: str = "",
    authorisation: str = "",
    now: datetime,
    actor: Actor,
) -> BlockDeclaration:
    """`authorisation` is the reference of one given under article 6 of law 94-117. Only staff enter it."""
    if declarer not in (buyer, seller):
        raise Refused(_("%(broker)s is not a party to this trade.") % {"broker": declarer.code})
    with books_locked():
        day = local(now).date()
        rules = block_rules(day)
        declaration = BlockDeclaration(
            trade_date=day,
            security=security,
            buyer=buyer,
            seller=seller,
            declarer=declarer,
            quantity=quantity,
            price=price,
            order_id=order_id,
            order_origin=order_origin,
            authorisation=authorisation.strip(),
            declared_at=now,
            expires_at=rules.expires_at(now),
            status=Status.AWAITING_CONSENT,
        )
        require_open_session(declaration)
        require_order(rules, order_id, order_origin)
        value_and_check(declaration, rules)
        _refuse_repeat(declaration)
        bulk.give_numbers([declaration])
        declaration.save()
        terms = {"isin": security.isin, "quantity": quantity, "price": price, "declarer": declarer.code}
        audit(actor, "declare_block", declaration, after=terms, reason=declaration.authorisation)
        if buyer == seller:
            confirm_block(declaration, declarer, order_id, order_origin, now, actor)
        else:
            telling.ask_for_confirmation(declaration)
    return declaration


def _refuse_repeat(new: BlockDeclaration) -> None:
    """A form sent twice must not trade twice."""
    names = ("trade_date", "declarer", "order_id", "security", "buyer", "seller", "quantity", "price")
    for old in BlockDeclaration.objects.filter(**{name: getattr(new, name) for name in names}):
        if old.status_at(new.declared_at) in old.LIVE:
            raise Refused(
                _("This block is already declared, as %(reference)s.") % {"reference": old.reference}
            )


def confirm_block(
    declaration: BlockDeclaration,
    broker: Broker,
    order_id: str,
    order_origin: str,
    now: datetime,
    actor: Actor,
) -> Trade:
    with _acting(declaration, now, Status.AWAITING_CONSENT):
        _require_counterparty(broker, declaration.counterparty)
        require_open_session(declaration, now)
        require_order(block_rules(declaration.trade_date), order_id, order_origin)
        identity = {"trade_id": declaration.reference, "trade_date": declaration.trade_date}
        record = {
            "time": local(now).time().replace(microsecond=0),
            "isin": declaration.security.isin,
            "buyer": declaration.buyer.code,
            "seller": declaration.seller.code,
            "quantity": declaration.quantity,
            "price": declaration.price,
            "venue": Venue.BLOCK.value,
        }
        load_records(TRADES, [identity | record], actor, name=declaration.reference)
        declaration.trade = trade = Trade.objects.get(security=declaration.security, **identity)
        declaration.counterparty_order_id, declaration.counterparty_order_origin = order_id, order_origin
        _move(declaration, Status.CONFIRMED, actor)
    return trade


def refuse_block(declaration: BlockDeclaration, broker: Broker, now: datetime, actor: Actor) -> None:
    with _acting(declaration, now, Status.AWAITING_CONSENT):
        _require_counterparty(broker, declaration.counterparty)
        _move(declaration, Status.REFUSED, actor)


def withdraw_block(declaration: BlockDeclaration, broker: Broker, now: datetime, actor: Actor) -> None:
    with _acting(declaration, now, Status.AWAITING_CONSENT):
        if broker != declaration.declarer:
            raise Refused(_("Only the broker that declared a block can withdraw it."))
        _move(declaration, Status.WITHDRAWN, actor)


def cancel_block(
    declaration: BlockDeclaration, broker: Broker, reason: str, now: datetime, actor: Actor
) -> None:
    """At once under the 2023 rules (9.4). Before them, it asks the other party (9.5)."""
    with _acting(declaration, now, Status.CONFIRMED):
        if broker not in (declaration.buyer, declaration.seller):
            raise Refused(_("%(broker)s is not a party to this trade.") % {"broker": broker.code})
        _require_session(declaration, now)
        declaration.cancelling_broker, declaration.cancelling_reason = broker, require_reason(reason)
        if (
            block_rules(declaration.trade_date).either_party_cancels
            or declaration.buyer == declaration.seller
        ):
            _cancel(declaration, actor)
        else:
            _move(declaration, Status.CANCELLING, actor)
            telling.ask_to_cancel_block(declaration, broker, now)


def answer_block_cancellation(
    declaration: BlockDeclaration, broker: Broker, consents: bool, now: datetime, actor: Actor
) -> None:
    with _acting(declaration, now, Status.CANCELLING):
        _require_counterparty(broker, declaration.other_party(declaration.cancelling_broker or broker))
        _require_session(declaration, now)
        if consents:
            _cancel(declaration, actor)
        else:
            declaration.cancelling_broker, declaration.cancelling_reason = None, ""
            _move(declaration, Status.CONFIRMED, actor)


def end_block_session(day: date) -> None:
    """In the close. Under 9.5 of the older texts, a cancellation left unanswered takes effect."""
    if not any_row(BlockDeclaration):
        return
    unanswered = (Status.AWAITING_CONSENT, Status.CANCELLING)
    for declaration in BlockDeclaration.objects.filter(status__in=unanswered, trade_date__lte=day):
        if declaration.status == Status.CANCELLING:
            _cancel(declaration, None)
        else:
            _move(declaration, Status.EXPIRED, None)


@contextmanager
def _acting(declaration: BlockDeclaration, now: datetime, expected: Status) -> Iterator[None]:
    with books_locked():
        declaration.refresh_from_db()
        if (status := declaration.status_at(now)) != expected:
            raise Refused(_("This can no longer be done: %(status)s.") % {"status": status.label})
        yield


def _require_counterparty(broker: Broker, counterparty: Broker) -> None:
    if broker != counterparty:
        raise Refused(_("Only the counterparty can answer."))


def _require_session(declaration: BlockDeclaration, now: datetime) -> None:
    rules = block_rules(declaration.trade_date)
    if session_is_over(declaration, rules, now):
        raise Refused(
            _("A block can be cancelled only until its session closes (article %(article)s).")
            % {"article": rules.articles["cancellation"]}
        )


def _cancel(declaration: BlockDeclaration, actor: Actor) -> None:
    _move(declaration, Status.CANCELLED, actor)
    article = block_rules(declaration.trade_date).articles["cancellation"]
    trades = Trade.objects.filter(declaration=declaration)
    cancel_trades(trades, Cancellation.Ground.BLOCK, article, declaration.cancelling_reason, actor)


def _move(declaration: BlockDeclaration, status: Status, actor: Actor) -> None:
    before, declaration.status = {"status": declaration.status}, status
    declaration.save()
    audit(actor, "answer_block", declaration, before=before, after={"status": status})
