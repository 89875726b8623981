"""The workbook's cash, deposits, credits, turnover and calls."""

from collections.abc import Mapping
from datetime import date, timedelta
from decimal import Decimal

from django.utils.translation import gettext as _

from bonnefin.opening.sheets import CALLS, CASH, CREDITS, DEPOSITS, TURNOVER
from bonnefin.opening.workbook import Workbook
from clearing.ledger import Ledger
from clearing.models import Book, Movement
from fgm.models import Call, PastTurnover
from fgm.policy import policy_on
from market import bulk
from market.exchange import CURRENCY
from rulebook.calendar import Calendar
from rulebook.fund import split
from treasury.journal.chart import HOUSE_OF
from treasury.models import houses

Balances = dict[tuple[Book, int | None], Decimal]  # debits less credits, by book and broker id
Turnover = dict[tuple[int, date], Decimal]  # by broker id and day
# Turnover from further back has a mistyped year.
OLDEST_TURNOVER = timedelta(days=3 * 366)


def stated_balances(book: Workbook) -> Balances:
    """What the workbook gives for the accounts that it states outright."""
    found: Balances = {}
    for row in book.rows[CASH]:
        if book.is_first(row, "house", row.house):
            found[houses.CASH[row.house], None] = row.amount
    for row in book.rows[DEPOSITS]:
        if book.is_first(row, "broker", row.broker):
            found[Book.CONTRIBUTION, book.brokers[row.broker].pk] = -row.contribution
            found[Book.PROVISION, book.brokers[row.broker].pk] = -row.provision
    for row in book.rows[CREDITS]:
        if book.is_first(row, "broker", row.broker, row.book):
            found[Book(row.book), book.brokers[row.broker].pk] = -row.amount
    return found


def post_against_reserve(ledger: Ledger, changes: Balances) -> None:
    """Changes each balance by that much. What is left over is its house's own money."""
    for (account, broker_id), change in changes.items():
        ledger.move(Movement.OPENING, account, houses.RESERVE[HOUSE_OF[account]], broker_id, change)


def stated_turnover(book: Workbook, calendar: Calendar) -> Turnover:
    """For every broker, each trading day from the first that the sheet names to the opening day."""
    found: Turnover = {}
    for row in book.rows[TURNOVER]:
        first = row.first_day or row.last_day
        if first < book.day - OLDEST_TURNOVER:
            column = "first_day" if row.first_day else "last_day"
            book.fault(row, column, _("cannot be before %(day)s"), day=book.day - OLDEST_TURNOVER)
        elif book.is_past(row, "last_day"):
            days = {str(day): day for day in calendar.open_days(first, row.last_day)}
            if not days:
                book.fault(row, "last_day", _("there is no trading day in this period"))
            elif all(book.is_first(row, "last_day", row.broker, day) for day in days):
                shares = split(row.amount, dict.fromkeys(days, CURRENCY.zero), CURRENCY)
                found |= {(book.brokers[row.broker].pk, days[day]): share for day, share in shares.items()}
    period = list(calendar.open_days(min(day for _pk, day in found), book.day)) if found else []
    return {(broker.pk, day): CURRENCY.zero for broker in book.brokers.values() for day in period} | found


def post_turnover(
    new: Turnover, old: Mapping[tuple[int, date], Decimal], opening: date, posted_on: date
) -> None:
    """Stores what `new` adds to `old`."""
    rows = []
    for key in sorted({*new, *old}):
        amount = new.get(key, CURRENCY.zero) - old.get(key, CURRENCY.zero)
        days = 0 if key[1] == opening else (key in new) - (key in old)
        if amount or days:
            rows.append(
                PastTurnover(broker_id=key[0], date=key[1], posted_on=posted_on, amount=amount, days=days)
            )
    bulk.insert(rows)


def bring_calls(book: Workbook, calendar: Calendar) -> None:
    """Stores the calls that stand, oldest first. Nobody is mailed."""
    calls = []
    for row in sorted(book.rows[CALLS], key=lambda row: row.date):
        if not row.amount:
            book.fault(row, "amount", _("must be more than zero"))
        elif book.is_past(row, "date") and book.is_first(row, "date", row.broker, row.kind, row.date):
            days = getattr(policy_on(row.date), f"{row.kind}_due_days")
            call = Call(date=row.date, broker=book.brokers[row.broker], kind=row.kind, amount=row.amount)
            call.due_days, call.due_on = days, calendar.shift(row.date, days)
            call.status = Call.Status.OVERDUE if call.due_on <= book.day else Call.Status.UNPAID
            calls.append(call)
    bulk.give_numbers(calls)
    bulk.insert(calls)
