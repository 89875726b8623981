"""Cancelling trades. They stay, flagged, and leave everything that counts standing trades."""

from datetime import date, time

from django.db.models import Max, Min
from django.utils.translation import gettext as _

from documents.problems import Refused
from market.audit import Actor, audit
from market.books import books_locked, closed_through
from market.doubts import drop_doubts
from market.models import Security
from matching.hours import cancellation_rules
from matching.models import BlockDeclaration, Cancellation, CancellationRequest, Trade
from matching.models.trades import TradeQuerySet
from matching.schedule import open_day
from matching.telling import tell_of_cancellation
from rulebook.terms import Venue

Ground = Cancellation.Ground


def cancel_trades(
    trades: TradeQuerySet, ground: Ground, article: str, reason: str, actor: Actor
) -> Cancellation:
    """The one way in which trades are cancelled: all of these, under one decision, or none."""
    with books_locked():
        trades = trades.standing()
        span = trades.aggregate(first_due=Min("settlement_date"), last_traded=Max("trade_date"))
        if span["first_due"] is None:
            raise Refused(_("There is no trade left to cancel."))
        if span["first_due"] <= closed_through():
            raise Refused(
                _("It is too late to cancel: the settlement date, %(day)s, is closed.")
                % {"day": span["first_due"]}
            )
        cancellation = Cancellation.objects.create(
            date=max(open_day() or date.min, span["last_traded"]),
            ground=ground,
            article=article,
            reason=require_reason(reason),
            trade_count=trades.count(),
            decided_by=actor,
        )
        CancellationRequest.objects.filter(status__in=CancellationRequest.OPEN, trade__in=trades).update(
            status=CancellationRequest.Status.LAPSED
        )
        BlockDeclaration.objects.filter(trade__in=trades).update(status=BlockDeclaration.Status.CANCELLED)
        drop_doubts(trades, actor, cancellation.reason)
        trades.update(cancelled_on=cancellation.date, cancellation=cancellation)
        after = {"ground": ground, "trades": cancellation.trade_count}
        audit(actor, "cancel_trades", cancellation, after=after, reason=cancellation.reason)
        if ground != Ground.ENGINE:  # The engine has told the parties itself.
            tell_of_cancellation(cancellation)
    return cancellation


def cancel_trade(trade: Trade, reason: str, actor: Actor) -> Cancellation:
    """7.1.3: after an error by the exchange."""
    require_central(trade)
    ground = Ground.EXCHANGE_ERROR
    one = Trade.objects.filter(pk=trade.pk)
    return cancel_trades(one, ground, article_of(ground, trade.trade_date), reason, actor)


def trades_of_fixing(day: date, first: time, last: time, security: Security | None) -> TradeQuerySet:
    """The central trades from the start of one second to the end of another, in one security or in all."""
    span = (first.replace(microsecond=0), last.replace(microsecond=999_999))
    trades = Trade.objects.standing().filter(trade_date=day, venue=Venue.CENTRAL, time__range=span)
    return trades.filter(security=security) if security else trades


def cancel_fixing(
    day: date, first: time, last: time, security: Security | None, reason: str, actor: Actor
) -> Cancellation:
    """7.1.2: a fixing or an opening struck at another time than the one announced."""
    trades = trades_of_fixing(day, first, last, security)
    return cancel_trades(trades, Ground.FIXING, article_of(Ground.FIXING, day), reason, actor)


def article_of(ground: Ground, day: date) -> str:
    rules = cancellation_rules(day)
    return rules.articles[ground.value] if rules else ""


def require_central(trade: Trade) -> None:
    if trade.venue != Venue.CENTRAL:
        raise Refused(_("Only a central-market trade can be cancelled this way."))


def require_reason(reason: str) -> str:
    if not reason.strip():
        raise Refused(_("A cancellation needs a reason."))
    return reason.strip()
