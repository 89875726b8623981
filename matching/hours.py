"""The market's own clock, and where a trade stands in its session."""

from datetime import date, datetime
from zoneinfo import ZoneInfo

from market.exchange import EXCHANGE
from market.rules import load_rules
from market.surveillance import resumptions_on
from matching.groups import group_on
from matching.models import EngineMessage, ShortHours, StatedPhase, Trade
from rulebook.cancellations import CancellationRules
from rulebook.terms import Venue
from rulebook.version import NoVersion, Version

ZONE = ZoneInfo(EXCHANGE.time_zone)


def local(moment: datetime) -> datetime:
    return moment.astimezone(ZONE)


def version_on(day: date) -> Version | None:
    """The rules for trades of that day, or None before the market's first version."""
    try:
        return load_rules().on(day)
    except NoVersion:
        return None


def cancellation_rules(day: date) -> CancellationRules | None:
    """None where only the exchange cancels that day's trades."""
    version = version_on(day)
    return version.cancellations if version else None


def rulebook_on(day: date) -> tuple[str, str]:
    """The market's code and the version's name, as BLOCK_RULES and CANCELLATION_RULES are keyed."""
    version = version_on(day)
    return EXCHANGE.code, version.name if version else ""


def made_in_a_fixing(trade: Trade, rules: CancellationRules) -> bool:
    """The engine's word if a message or a file gave one. Otherwise the timetable's, or a suspension's end."""
    day = trade.trade_date
    same = {"trade_date": day, "security": trade.security_id}
    said = set(EngineMessage.objects.filter(trade_id=trade.trade_id, **same).values_list("fixing", flat=True))
    if said - {None}:
        return True in said
    if stated := StatedPhase.objects.filter(trade_id=trade.trade_id, **same).order_by("id").last():
        return stated.fixing
    if trade.time is None:
        return False
    windows = rules.fixing_windows(group_on(trade.security, day), ShortHours.apply_on(day))
    windows += [
        rules.window_from(each.ends_at) for each in resumptions_on(day).filter(security=trade.security)
    ]
    # Continuous trading starts as soon as the fixing is struck, so only its first second counts.
    earlier = Trade.objects.filter(venue=Venue.CENTRAL, time__lt=trade.time.replace(microsecond=0), **same)
    return any(
        start <= trade.time < end and not earlier.filter(time__gte=start).exists() for start, end in windows
    )
