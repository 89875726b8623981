"""Cancelling trades cannot be undone, so each of the exchange's cancellations takes four eyes."""

from datetime import date, time

from django.contrib.auth.models import User
from django.db.models import Count, Sum
from django.utils.translation import gettext_lazy as _

from auctions.schedule import follow_calendar
from bonnefin.approvals.action import SUPERVISORS, Action, Details
from clearing.closures import cancel_day
from market.models import Proposal, Security
from matching.cancellation_requests import grant_request
from matching.cancelling import cancel_fixing, cancel_trade, trades_of_fixing
from matching.models import CancellationRequest, Trade
from matching.models.trades import TradeQuerySet

APPROVERS = SUPERVISORS


def _trade(proposal: Proposal) -> Trade:
    return Trade.objects.get(pk=proposal.arguments["trade"])


def _request(proposal: Proposal) -> CancellationRequest:
    return CancellationRequest.objects.get(pk=proposal.arguments["request"])


def _day(proposal: Proposal) -> date:
    return date.fromisoformat(proposal.arguments["day"])


def _fixing(proposal: Proposal) -> tuple[date, time, time, Security | None]:
    given = proposal.arguments
    security = Security.objects.get(isin=given["isin"]) if given["isin"] else None
    return _day(proposal), time.fromisoformat(given["first"]), time.fromisoformat(given["last"]), security


def _cancel_day(proposal: Proposal, approver: User) -> None:
    cancel_day(_day(proposal), proposal.arguments["name"], proposal.reason, approver)
    follow_calendar()


def _one(trade: Trade) -> Details:
    names = ("trade_id", "trade_date", "time", "security", "buyer", "seller", "quantity", "price", "amount")
    return [(getattr(Trade, name).field.verbose_name, getattr(trade, name)) for name in names]


def _several(day: date, trades: TradeQuerySet) -> Details:
    totals = trades.filter(cancellation__isnull=True).aggregate(count=Count("id"), amount=Sum("amount"))
    return [(_("Trade date"), day), (_("Trades standing"), totals["count"]), (_("Amount"), totals["amount"])]


def _describe_fixing(proposal: Proposal) -> Details:
    day, first, last, security = fixing = _fixing(proposal)
    span: Details = [(_("From"), first), (_("To"), last), (_("Security"), security or _("Every security"))]
    return [*_several(day, trades_of_fixing(*fixing)), *span]


CANCELLATIONS = {
    "cancel_trade": Action(
        _("Cancel a trade"),
        APPROVERS,
        lambda proposal, approver: cancel_trade(_trade(proposal), proposal.reason, approver),
        lambda proposal: _one(_trade(proposal)),
    ),
    "grant_cancellation": Action(
        _("Grant a cancellation request"),
        APPROVERS,
        lambda proposal, approver: grant_request(_request(proposal), proposal.reason, approver),
        lambda proposal: [
            *_one(_request(proposal).trade),
            (_("Broker's request"), _request(proposal).reason),
        ],
    ),
    "cancel_fixing": Action(
        _("Cancel a fixing"),
        APPROVERS,
        lambda proposal, approver: cancel_fixing(*_fixing(proposal), proposal.reason, approver),
        _describe_fixing,
    ),
    "cancel_day": Action(
        _("Cancel a whole day"),
        APPROVERS,
        _cancel_day,
        lambda proposal: _several(_day(proposal), Trade.objects.filter(trade_date=_day(proposal))),
    ),
}
