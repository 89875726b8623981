"""A broker's request to cancel a trade (7.2): both sides and the exchange must agree, without exception."""

from datetime import date, datetime

from django.db.models import QuerySet
from django.utils.translation import gettext as _

from documents.problems import Refused
from market.audit import Actor, audit
from market.books import books_locked, closed_through
from market.models import Broker
from market.presence import any_row
from matching.cancelling import article_of, cancel_trades, require_central, require_reason
from matching.groups import group_on
from matching.hours import ZONE, cancellation_rules, made_in_a_fixing
from matching.models import Cancellation, CancellationRequest, Trade
from matching.telling import ask_for_consent, tell_of_refusal
from rulebook.cancellations import CancellationRules, Obstacle, obstacles

Status = CancellationRequest.Status


def request_cancellation(
    trade: Trade, broker: Broker, reason: str, received_at: datetime, actor: Actor
) -> CancellationRequest:
    with books_locked():
        trade = Trade.objects.select_related("security", "buyer", "seller").get(pk=trade.pk)
        if broker not in (trade.buyer, trade.seller):
            raise Refused(_("%(broker)s is not a party to this trade.") % {"broker": broker.code})
        require_central(trade)
        if trade.cancelled_on or trade.settlement_date <= closed_through():
            raise Refused(_("This trade is already cancelled or settled."))
        if trade.cancellation_requests.filter(status__in=CancellationRequest.OPEN).exists():
            raise Refused(_("A request about this trade is already open."))
        _check_article_7(trade, reason, received_at)
        counterparty = trade.seller if broker == trade.buyer else trade.buyer
        request = CancellationRequest.objects.create(
            trade=trade,
            broker=broker,
            counterparty=counterparty,
            reason=reason.strip(),
            received_at=received_at,
            status=Status.AWAITING_EXCHANGE if counterparty == broker else Status.AWAITING_CONSENT,
        )
        after = {"broker": broker.code, "received_at": received_at}
        audit(actor, "request_cancellation", request, after=after, reason=request.reason)
        if counterparty != broker:
            ask_for_consent(request)
    return request


def _rules_for(trade: Trade) -> CancellationRules:
    if rules := cancellation_rules(trade.trade_date):
        return rules
    raise Refused(_("This market's rules do not let a broker ask for a cancellation."))


def _check_article_7(trade: Trade, reason: str, received_at: datetime) -> None:
    rules = _rules_for(trade)
    if trade.time is None:
        raise Refused(_("The trade was loaded without its time, so the time limit cannot be checked."))
    found = obstacles(
        rules,
        group=group_on(trade.security, trade.trade_date),
        traded_at=datetime.combine(trade.trade_date, trade.time, ZONE),
        in_fixing=made_in_a_fixing(trade, rules),
        received_at=received_at,
        reason=reason,
    )
    if found:
        raise Refused(" ".join(_explained(obstacle, rules) for obstacle in found))


def _explained(obstacle: Obstacle, rules: CancellationRules) -> str:
    texts = {
        Obstacle.NO_REASON: _("A request must give its reason (article %(article)s)."),
        Obstacle.BEFORE_THE_TRADE: _("The request is timed before the trade."),
        Obstacle.TOO_LATE: _(
            "A request must arrive within %(minutes)d minutes of the trade (article %(article)s)."
        ),
        Obstacle.FIXING_TRADE: _(
            "No request is accepted for an opening or closing fixing, or a scheduled reopening, of a "
            "continuously traded security (article %(article)s)."
        ),
    }
    return texts[obstacle] % {
        "article": rules.articles[obstacle],
        "minutes": rules.request_window.seconds // 60,
    }


def answer_request(
    request: CancellationRequest, broker: Broker, consents: bool, now: datetime, actor: Actor, note: str = ""
) -> None:
    """`note` is for staff who record an answer that reached them in writing."""
    with books_locked():
        request.refresh_from_db()
        if broker != request.counterparty:
            raise Refused(_("Only the counterparty can answer."))
        _require_status(request, Status.AWAITING_CONSENT)
        request.answered_at = now
        _move(request, Status.AWAITING_EXCHANGE if consents else Status.REFUSED, actor, note)


def grant_request(request: CancellationRequest, reason: str, actor: Actor) -> Cancellation:
    with books_locked():
        request.refresh_from_db()
        if request.status == Status.AWAITING_CONSENT:
            raise Refused(
                _("The counterparty has not consented (article %(article)s).")
                % {"article": _rules_for(request.trade).articles["consent"]}
            )
        _require_status(request, Status.AWAITING_EXCHANGE)
        request.decision = reason
        _move(request, Status.GRANTED, actor, reason)
        ground, trades = Cancellation.Ground.BROKER_REQUEST, Trade.objects.filter(pk=request.trade_id)
        article = article_of(ground, request.trade.trade_date)
        return cancel_trades(trades, ground, article, request.reason, actor)


def reject_request(request: CancellationRequest, reason: str, actor: Actor) -> None:
    with books_locked():
        request.refresh_from_db()
        _require_status(request, *CancellationRequest.OPEN)
        request.decision = require_reason(reason)
        _move(request, Status.REJECTED, actor, reason)


def lapse_requests(day: date) -> None:
    """In the close: a trade that falls due undecided stands."""
    if any_row(CancellationRequest):
        _lapse(CancellationRequest.objects.filter(trade__settlement_date__lte=day), None)


def lapse_request_about(trade: Trade, actor: Actor) -> None:
    """Before the trade is corrected: what was asked and consented to was about its old terms and parties."""
    _lapse(trade.cancellation_requests.all(), actor)


def _lapse(requests: QuerySet[CancellationRequest], actor: Actor) -> None:
    for request in requests.filter(status__in=CancellationRequest.OPEN):
        _move(request, Status.LAPSED, actor, "")


def _require_status(request: CancellationRequest, *allowed: Status) -> None:
    if request.status not in allowed:
        raise Refused(_("This can no longer be done: %(status)s.") % {"status": request.get_status_display()})


def _move(request: CancellationRequest, status: Status, actor: Actor, reason: str) -> None:
    before, request.status = {"status": request.status}, status
    request.save()
    audit(actor, "answer_cancellation", request, before=before, after={"status": status}, reason=reason)
    if status in (Status.REFUSED, Status.REJECTED, Status.LAPSED):
        tell_of_refusal(request)
