"""Silence is not a report: what a day still needs from the depository and the clearing session."""

from dataclasses import dataclass
from datetime import date, timedelta

from django.db.models import Max, QuerySet
from django.utils import timezone
from django.utils.translation import gettext as _

from clearing.iso20022.confirmed import short_without_a_fail
from clearing.models import ReportDeclaration
from documents.problems import Refused
from market.audit import Actor, audit
from market.books import books_locked
from market.doubts import holding_up
from market.models import Doubt
from market.presence import any_row
from matching.models import Trade
from rulebook.terms import Venue

# Neither a close nor a declaration can be taken back, so a date further ahead is taken for a typing slip.
FURTHEST_AHEAD = timedelta(days=92)
DOUBTS_NAMED = 20


@dataclass(frozen=True)
class Blocker:
    code: str
    message: str


def reported_through(*, off_market: bool = False) -> date:
    """The last day for which the settlement reports have been declared complete."""
    declarations = ReportDeclaration.objects.filter(**({"off_market": True} if off_market else {}))
    return declarations.aggregate(last=Max("through"))["last"] or date.min


def refuse_distant_day(day: date) -> None:
    """Raises Refused for a day months past today and past every trade, which is likely a slip."""
    last_due = Trade.objects.aggregate(last=Max("settlement_date"))["last"] or date.min
    if day - max(timezone.localdate(), last_due, reported_through()) > FURTHEST_AHEAD:
        raise Refused(_("%(day)s is months past today and past every trade. Check the date.") % {"day": day})


def declare_reports_complete(
    through: date, actor: Actor = None, *, off_market: bool = True, trades_to_come: bool = False
) -> None:
    """Records that every fail up to this day has been reported.

    `trades_to_come` is for a replay, which declares before it loads.
    """
    with books_locked():
        if not trades_to_come:
            refuse_distant_day(through)
        if through > reported_through(off_market=off_market):
            declaration = ReportDeclaration.objects.create(through=through, off_market=off_market)
            audit(
                actor, "declare_complete", declaration, after={"through": through, "off_market": off_market}
            )


def awaiting_outcome(day: date) -> QuerySet[Trade]:
    """Off-market trades due that day on which the clearing session has not yet spoken."""
    if day <= reported_through(off_market=True):
        return Trade.objects.none()
    return Trade.objects.standing().filter(settlement_date=day, venue=Venue.OFF_MARKET, reports=None)


def missing_reports(day: date) -> list[Blocker]:
    """What the day still needs from the depository or the clearing session before it can close."""
    if not any_row(Trade, settlement_date=day):
        return []
    blockers = []
    due = Trade.objects.standing().filter(settlement_date=day, venue__in=[Venue.CENTRAL, Venue.BLOCK])
    if day > reported_through() and due.exists():
        message = _(
            "The depository's settlement report for %(day)s has not been declared complete. "
            "Load it, even if it lists no fail."
        )
        blockers.append(Blocker("settlement_report", message % {"day": day}))
    if count := awaiting_outcome(day).count():
        message = _("Off-market trades due on %(day)s with no outcome from the clearing session: %(count)d.")
        blockers.append(Blocker("off_market_outcome", message % {"day": day, "count": count}))
    if short := short_without_a_fail(day):
        message = _(
            "The depository confirmed only part of these trades on %(day)s, and reported no fail for the "
            "rest: %(trades)s."
        )
        named = ", ".join(trade.trade_id for trade in short[:20]) + ("…" if len(short) > 20 else "")
        blockers.append(Blocker("partial_settlement", message % {"day": day, "trades": named}))
    return blockers


def open_doubts(day: date) -> list[Blocker]:
    """The doubts that someone must end before the day can close, as one blocker that names the first."""
    if not any_row(Doubt):
        return []
    doubts = holding_up(day)
    if not (named := [doubt.sentence for doubt in doubts[:DOUBTS_NAMED]]):
        return []
    message = _("Doubts to confirm, correct or withdraw before %(day)s closes: %(count)d.")
    heading = message % {"day": day, "count": doubts.count()}
    return [Blocker("doubts", " ".join([heading, *(f"{sentence}." for sentence in named)]))]
