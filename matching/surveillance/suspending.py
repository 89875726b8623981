"""A suspension's life: decided, lifted, and corrected or withdrawn after a slip. Each step has a notice."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime, time

from django.utils.translation import gettext as _

from documents import formats
from documents.problems import Refused
from market.audit import Actor, audit
from market.books import books_locked
from market.exchange import EXCHANGE
from market.models import MarketNotice, Security, Suspension
from market.notice_wording import moment
from market.surveillance import SURVEILLANCE_RULES, standing_suspensions
from matching.surveillance.announcing import announce, decision_day, letter_of, tell_regulator
from matching.surveillance.flagging import flagged_trades

Kind = MarketNotice.Kind
CHANGEABLE = ("starts_on", "starts_at", "ends_on", "ends_at", "bars_orders", "ground", "withdrawn_on")


@dataclass(frozen=True)
class Terms:
    """With no `end`, it lasts until it is lifted. The whole market reads `ground`."""

    start: datetime
    end: datetime | None
    ground: str
    bars_orders: bool = False


def suspend(security: Security, terms: Terms, initiative: str, reason: str, actor: Actor) -> Suspension:
    """It may start on a closed day. That day's trades are then flagged, and its books stay as they are."""
    with books_locked():
        suspension = Suspension(security=security, initiative=Suspension.Initiative(initiative))
        _set(suspension, terms)
        suspension.save()
        _announce(suspension, Kind.SUSPENSION, suspension.ground)
        after = {"isin": security.isin, **_changeable(suspension)}
        after["trades_flagged"] = flagged_trades(suspension).count()
        audit(actor, "suspend_security", suspension, after=after, reason=reason)
    return suspension


def lift_suspension(suspension: Suspension, end: datetime, reason: str, actor: Actor) -> None:
    with _changing(suspension, "lift_suspension", reason, actor):
        if suspension.end and suspension.end <= end:
            raise Refused(
                _("It already ends on %(end)s. To make it last longer, correct it.")
                % {"end": moment(suspension.end)}
            )
        _set(suspension, Terms(suspension.start, end, suspension.ground, suspension.bars_orders))
        _announce(suspension, Kind.RESUMPTION)


def correct_suspension(suspension: Suspension, terms: Terms, reason: str, actor: Actor) -> None:
    """It also extends one, or undoes a lifting."""
    with _changing(suspension, "correct_suspension", reason, actor):
        before = _changeable(suspension)
        _set(suspension, terms)
        if _changeable(suspension) == before:
            raise Refused(_("This is already what is held."))
        _announce(suspension, Kind.CORRECTION, suspension.ground)


def withdraw_suspension(suspension: Suspension, reason: str, actor: Actor) -> None:
    """For one that should never have been entered. It then flags no trade."""
    with _changing(suspension, "withdraw_suspension", reason, actor):
        suspension.withdrawn_on = decision_day()
        _announce(suspension, Kind.ANNULMENT)


def regulator_is_told(initiative: str) -> bool:
    return SURVEILLANCE_RULES.tells_regulator and initiative == Suspension.Initiative.EXCHANGE


@contextmanager
def _changing(suspension: Suspension, verb: str, reason: str, actor: Actor) -> Iterator[None]:
    with books_locked():
        suspension.refresh_from_db()
        if suspension.withdrawn_on:
            raise Refused(_("This suspension has been withdrawn."))
        before = _changeable(suspension)
        yield
        suspension.save()
        after = {name: value for name, value in _changeable(suspension).items() if value != before[name]}
        before = {name: before[name] for name in after}
        audit(actor, verb, suspension, before=before, after=after, reason=reason)


def _changeable(suspension: Suspension) -> dict[str, object]:
    return {name: getattr(suspension, name) for name in CHANGEABLE}


def _set(suspension: Suspension, terms: Terms) -> None:
    start, end = terms.start, terms.end
    if not terms.ground.strip():
        raise Refused(_("A suspension's notice gives its ground."))
    if start.date() < (first := EXCHANGE.versions[0].trades_from):
        raise Refused(_("The first rulebook starts on %(day)s.") % {"day": formats.day(first)})
    if end and end <= start:
        raise Refused(_("Trading must resume after the suspension starts."))
    for other in standing_suspensions().filter(security=suspension.security).exclude(pk=suspension.pk):
        if overlap(start, end, other):
            raise Refused(
                _("This overlaps the suspension from %(start)s. Lift or correct that one.")
                % {"start": moment(other.start)}
            )
    suspension.starts_on, suspension.starts_at = start.date(), start.time()
    suspension.ends_on, suspension.ends_at = (end.date(), end.time()) if end else (None, time.min)
    suspension.ground = "\n".join(terms.ground.strip().splitlines())
    suspension.bars_orders = terms.bars_orders or SURVEILLANCE_RULES.always_bars_orders


def overlap(start: datetime, end: datetime | None, other: Suspension) -> bool:
    return start < (other.end or datetime.max) and other.start < (end or datetime.max)


def _announce(suspension: Suspension, kind: str, text: str = "") -> None:
    security = suspension.security
    facts = {"isin": security.isin, "name": security.name, **suspension.announced}
    notice = MarketNotice(kind=kind, security=security, suspension=suspension, text=text, facts=facts)
    announce(notice)
    if regulator_is_told(suspension.initiative):
        tell_regulator(f"market-notice:{notice.number}", lambda: [*letter_of(notice), _on_its_own()])


def _on_its_own() -> str:
    return _("The exchange decided this suspension on its own initiative (article %(article)s).") % {
        "article": formats.ltr(SURVEILLANCE_RULES.suspension_article)
    }
