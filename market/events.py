"""The stored corporate actions as the rulebook's timeline."""

from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction

from market.models import CorporateAction
from market.presence import any_row
from rulebook.events import Event, Timeline


def event_of(action: CorporateAction) -> Event:
    # Counted on the eve of a holiday, it keeps that day even if the holiday is then called off.
    record_date = min(action.record_date, action.counted_on or action.record_date)
    return Event(
        action.security_id,
        action.kind,
        action.ex_date,
        record_date,
        action.value or Decimal(0),
        Fraction(action.new or 1, action.old or 1),
        action.new_isin_id,
    )


def load_timeline(actions: Iterable[CorporateAction] | None = None) -> Timeline:
    """Of every action held, unless given some."""
    if actions is None:
        actions = CorporateAction.objects.all() if any_row(CorporateAction) else ()
    return Timeline(map(event_of, actions))
