"""A closure of the market that is declared after trades were made."""

from datetime import date

from django.utils.translation import gettext as _

from clearing.rescheduling import set_day
from documents.problems import Refused
from market.audit import Actor
from market.books import books_locked, closed_through
from matching.cancelling import cancel_trades
from matching.models import Cancellation, Trade


def cancel_day(day: date, name: str, reason: str, actor: Actor) -> Cancellation:
    """Cancels the day's trades on every venue, makes it a holiday, and moves the dates that follow."""
    with books_locked():
        if day <= closed_through():
            raise Refused(_("%(day)s is closed in the books, and a closed day never changes.") % {"day": day})
        trades = Trade.objects.filter(trade_date=day)
        cancellation = cancel_trades(trades, Cancellation.Ground.CLOSURE, "", reason, actor)
        set_day(day, False, name, actor)
    return cancellation
