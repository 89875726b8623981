"""The market's own clock, and where a trade stands in its session."""

from datetime import date, datetime
from zoneinfo import ZoneInfo

from market.exchange import EXCHANGE
from market.rules import load_rules
from matching.models import EngineMessage, ShortHours, Trade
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
    """The engine's word if it gave one; otherwise the timetable's."""
    same = {"trade_date": trade.trade_date, "security": trade.security_id}
    said = set(EngineMessage.objects.filter(trade_id=trade.trade_id, **same).values_list("fixing", flat=True))
    if said - {None}:
        return True in said
    for start, end in rules.fixing_windows(trade.security.group, ShortHours.apply_on(trade.trade_date)):
        if trade.time is not None and start <= trade.time < end:
            # Continuous trading starts as soon as the fixing is struck, so only its first second counts.
            before = (start, trade.time.replace(microsecond=0))
            central = Trade.objects.filter(venue=Venue.CENTRAL, **same)
            return not central.filter(time__gte=before[0], time__lt=before[1]).exists()
    return False
