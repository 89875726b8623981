"""When trades settle."""

from dataclasses import dataclass
from datetime import date

from django.db.models import Count, Min

from market.books import closed_through, last_closed_day
from market.calendar import load_calendar
from matching.models import Trade
from rulebook.calendar import Calendar
from rulebook.version import Rules


def settlement_date_of(trade_date: date, calendar: Calendar, rules: Rules, closed: date) -> date:
    """T plus the cycle of the trade's version, and never a day that is already closed."""
    due = calendar.shift(trade_date, rules.on(trade_date).cycle)
    return due if due > closed else calendar.shift(closed, 1)


def open_day(calendar: Calendar | None = None) -> date | None:
    """The business date: the next day to close. There is none before the first trade."""
    calendar = calendar or load_calendar()
    if last := last_closed_day():
        return calendar.shift(last, 1)
    first = Trade.objects.aggregate(first=Min("trade_date"))["first"]
    return first and calendar.on_or_after(first)


@dataclass(frozen=True)
class MovedTrades:
    trade_date: date
    old: date
    new: date
    count: int


def reschedule_trades(calendar: Calendar, rules: Rules) -> list[MovedTrades]:
    """Moves every settlement date not yet reached to where the calendar now puts it."""
    closed = closed_through()
    pending = Trade.objects.filter(settlement_date__gt=closed)
    groups = pending.values_list("trade_date", "settlement_date").annotate(Count("id")).order_by("trade_date")
    moves = [
        MovedTrades(trade_date, old, new, count)
        for trade_date, old, count in groups
        if (new := settlement_date_of(trade_date, calendar, rules, closed)) != old
    ]
    for move in moves:
        Trade.objects.filter(trade_date=move.trade_date, settlement_date=move.old).update(
            settlement_date=move.new
        )
    return moves
