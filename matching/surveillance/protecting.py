"""The protective closure of a broker's access (2.2.3). It holds at once, and the regulator is told."""

from datetime import datetime, time

from django.db.models import Q, QuerySet
from django.utils import timezone
from django.utils.translation import gettext as _

from documents import formats
from documents.problems import Refused
from market import bulk
from market.access import closed_spans, closures_on, protective_closures, standing_closures
from market.audit import Actor, audit
from market.books import books_locked
from market.models import AccessClosure, Broker
from market.notice_wording import moment
from market.surveillance import SURVEILLANCE_RULES
from matching.models import Trade
from matching.surveillance.announcing import Letter, decision_day, present, tell_broker, tell_regulator

ARTICLE = SURVEILLANCE_RULES.protective_closure_article


def close_protectively(broker: Broker, start: datetime, reason: str, actor: Actor) -> AccessClosure:
    """The broker and the regulator both read `reason`."""
    if not ARTICLE:
        raise Refused(_("This exchange's rules have no protective closure."))
    with books_locked():
        _require_present(start)
        for other in protective_closures().filter(broker=broker):
            if other.end is None or start < other.end:
                raise Refused(
                    _("This overlaps the protective closure from %(start)s.") % {"start": moment(other.start)}
                )
        closure = AccessClosure.objects.create(
            broker=broker,
            closed_on=start.date(),
            closed_at=start.time(),
            bars_floor=False,
            article=ARTICLE,
            case_number=0,
        )
        flagged = trades_under(closure).filter(access_closed=False).update(access_closed=True)
        after = {"closed_on": closure.closed_on, "closed_at": closure.closed_at, "trades_flagged": flagged}
        audit(actor, "close_protectively", closure, after=after, reason=reason)
        _tell(closure, key_of(closure), lambda: _closing_letter(closure, reason))
    return closure


def lift_closure(closure: AccessClosure, end: datetime, reason: str, actor: Actor) -> None:
    with books_locked():
        closure.refresh_from_db()
        if not closure.is_protective or closure.reopened_on:
            raise Refused(_("This is not a protective closure in force."))
        _require_present(end)
        # The engine lets the broker in as soon as this is approved, whatever hour it bears.
        if end > present():
            raise Refused(_("The access reopens as soon as this is approved, so its time cannot be ahead."))
        if end <= closure.start:
            raise Refused(_("The access must reopen after it was closed."))
        _end(closure, end, "lift_closure", reason, actor)


def withdraw_closure(closure: AccessClosure, reason: str, actor: Actor) -> None:
    """For one entered by mistake, lifted or not, while its day is open. It ends as it starts."""
    with books_locked():
        closure.refresh_from_db()
        if not closure.is_protective or closure.end == closure.start:
            raise Refused(_("This is not a protective closure in force."))
        if closure.closed_on < decision_day():
            raise Refused(_("Its day is closed, and the regulator's list has shown it. Lift it instead."))
        _end(closure, closure.start, "withdraw_closure", reason, actor)


def trades_under(closure: AccessClosure) -> QuerySet[Trade]:
    """The broker's trades while a protective closure held. One with no time counts if its day is touched."""
    start, end, untimed = closure.start, closure.end, Q(time=None)
    trades = Trade.objects.of(closure.broker).filter(
        Q(trade_date__gt=start.date()) | untimed | Q(time__gte=start.time()), trade_date__gte=start.date()
    )
    if end is None:
        return trades
    if end == start:
        return trades.none()
    if end.time() == time.min:
        return trades.filter(trade_date__lt=end.date())
    before = Q(trade_date__lt=end.date()) | untimed | Q(time__lt=end.time())
    return trades.filter(before, trade_date__lte=end.date())


def key_of(closure: AccessClosure) -> str:
    """Of the mail that told of it."""
    return f"protective-closure:{closure.pk}"


def _require_present(instant: datetime) -> None:
    """It acts as soon as it is approved, so it cannot be dated ahead. The books may be behind the clock."""
    day = decision_day()
    if not day <= instant.date() <= max(day, timezone.localdate()):
        raise Refused(
            _("This takes effect at once. Date it on the open day, %(day)s, or today if that is later.")
            % {"day": formats.day(day)}
        )


def _end(closure: AccessClosure, end: datetime, verb: str, reason: str, actor: Actor) -> None:
    before = {"reopened_on": closure.reopened_on, "reopened_at": closure.reopened_at}
    closure.reopened_on, closure.reopened_at = end.date(), end.time()
    closure.save()
    after = {"reopened_on": closure.reopened_on, "reopened_at": closure.reopened_at}
    audit(
        actor, verb, closure, before=before, after=after | {"flags_cleared": _unflag(closure)}, reason=reason
    )
    _tell(closure, f"{key_of(closure)}:{verb}", lambda: _ending_letter(closure, end))


def _unflag(closure: AccessClosure) -> int:
    """Clears, in days still open, the broker's trades that no closure of either party now covers."""
    flagged = Trade.objects.of(closure.broker).filter(access_closed=True, trade_date__gte=decision_day())
    cleared = []
    for day in flagged.values_list("trade_date", flat=True).distinct():
        barred, spans = set(closures_on(day).values_list("broker", flat=True)), closed_spans(day)
        for pk, at, *parties in flagged.filter(trade_date=day).values_list("pk", "time", "buyer", "seller"):
            closed = barred | {span.closure.broker_id for span in spans if span.covers(at)}
            cleared += [pk] if closed.isdisjoint(parties) else []
    for batch in bulk.batches(cleared):
        Trade.objects.filter(pk__in=batch).update(access_closed=False)
    return len(cleared)


def _tell(closure: AccessClosure, key: str, letter: Letter) -> None:
    tell_regulator(key, letter)
    tell_broker(closure.broker, key, letter)


def _words(closure: AccessClosure) -> dict[str, str]:
    broker = f"{formats.isolate(closure.broker.name)} ({formats.ltr(closure.broker.code)})"
    return {"broker": broker, "start": moment(closure.start), "article": formats.ltr(closure.article)}


def _closing_letter(closure: AccessClosure, reason: str) -> list[str]:
    words = _words(closure)
    return [
        _("Protective closure of the access of %(broker)s") % words,
        _(
            "As a protective measure, the exchange has closed the access of %(broker)s to the trading system "
            "from %(start)s (article %(article)s)."
        )
        % words,
        _("Reason: %(reason)s") % {"reason": reason},
    ]


def _ending_letter(closure: AccessClosure, end: datetime) -> list[str]:
    words = _words(closure) | {"end": moment(end)}
    if end == closure.start:
        ending = _("The protective closure from %(start)s was entered by mistake, and is withdrawn.")
    else:
        ending = _("The protective closure from %(start)s is lifted from %(end)s.")
    lines = [_("End of the protective closure of %(broker)s") % words, ending % words]
    if standing_closures().filter(broker=closure.broker).exists():
        lines.append(_("The access stays closed on another ground."))
    return lines
