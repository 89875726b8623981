"""The calls on brokers: made, paid, dropped when no longer needed, and found overdue."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import date
from decimal import Decimal
from typing import Any

from clearing.models import Book
from fgm.accounts import FundLedger, fund_posting
from fgm.mail import tell_of_calls
from fgm.models import Call
from fgm.policy import policy_on
from market import bulk
from market.calendar import load_calendar
from market.exchange import CURRENCY
from market.models import Broker
from rulebook.calendar import Calendar


class Desk:
    """One day's work on the fund's ledger and calls, done in memory and written in bulk."""

    def __init__(self, ledger: FundLedger) -> None:
        self.ledger, self.day = ledger, ledger.day
        self.calendar = load_calendar()
        self.policy = policy_on(self.day)
        live = Call.objects.filter(status__in=Call.STANDING) | Call.objects.filter(borne__gt=0)
        self._calls = sorted(live.select_related("exceptional"), key=lambda call: call.number)
        self._stored = {call.pk: _state(call) for call in self._calls}
        self._by_broker: dict[tuple[int, str], list[Call]] = defaultdict(list)
        for call in self._calls:
            self._by_broker[call.broker_id, call.kind].append(call)
        _follow_calendar(self._calls, self.calendar)

    def call(self, broker_id: int, kind: str, amount: Decimal, **share: object) -> None:
        """Asks the broker for an amount, due after the policy's days. Nil asks nothing."""
        if amount:
            days = getattr(self.policy, f"{kind}_due_days")
            due_on = self.calendar.shift(self.day, days)
            call = Call(
                date=self.day,
                broker_id=broker_id,
                kind=kind,
                amount=amount,
                due_days=days,
                due_on=due_on,
                **share,
            )
            self._calls.append(call)
            self._by_broker[broker_id, kind].append(call)

    def unpaid(self, broker_id: int, kind: str) -> Decimal:
        """What the broker has yet to pay on its calls of one kind."""
        return sum((call.unpaid for call in self._by_broker[broker_id, kind]), CURRENCY.zero)

    def shares(self) -> list[Call]:
        """Of exceptional calls, as far as they are still borne. Oldest first."""
        return [call for call in self._calls if call.borne]

    def pay(self, broker_id: int, kind: str, amount: Decimal) -> None:
        """Counts an amount against the broker's calls of one kind, oldest first."""
        for call in self._by_broker[broker_id, kind]:
            part = min(call.unpaid, amount)
            call.paid += part
            amount -= part

    def drop_beyond(self, broker_id: int, kind: str, needed: Decimal) -> None:
        """Lets calls lapse down to what is needed, newest first, so that a late payer stays late."""
        excess = max(self.unpaid(broker_id, kind) - needed, CURRENCY.zero)
        for call in reversed(self._by_broker[broker_id, kind]):
            part = min(call.unpaid, excess)
            call.lapsed += part
            excess -= part

    def match_exceptional_payments(self) -> None:
        """Shares are on the ledger: whatever the account no longer shows has been paid or set off."""
        for pk in self.ledger.brokers:
            kind = Call.Kind.EXCEPTIONAL
            self.pay(pk, kind, self.unpaid(pk, kind) - self.ledger.owes(Book.EXCEPTIONAL, pk))

    def save(self, *, closing: bool) -> None:
        """Stores the calls and mails the new ones. Only a close finds a call overdue."""
        self.match_exceptional_payments()
        overdue = []
        for call in self._calls:
            if call.status in Call.STANDING and not call.unpaid:
                dropped = call.lapsed > self._stored.get(call.pk, {}).get("lapsed", 0)
                call.status, call.ended_on = Call.Status.LAPSED if dropped else Call.Status.PAID, self.day
            elif closing and call.status == Call.Status.UNPAID and call.due_on <= self.day:
                call.status = Call.Status.OVERDUE
                overdue.append(call)
        bulk.update([c for c in self._calls if c.pk and _state(c) != self._stored[c.pk]], CHANGING)
        new = [call for call in self._calls if not call.pk]
        bulk.give_numbers(new)
        bulk.insert(new)
        tell_of_calls(self.ledger.brokers, [call for call in new if call.unpaid], overdue)


CHANGING = ("due_on", "paid", "lapsed", "borne", "status", "ended_on")


def _state(call: Call) -> dict[str, Any]:
    return {name: getattr(call, name) for name in CHANGING}


def _follow_calendar(calls: Iterable[Call], calendar: Calendar) -> None:
    """A holiday declared since a call was made moves a due date that has not been reached."""
    for call in calls:
        if call.status == Call.Status.UNPAID:
            call.due_on = calendar.shift(call.date, call.due_days)


@contextmanager
def at_the_desk(day: date, *, closing: bool = False) -> Iterator[Desk]:
    """A desk for the block to work at, saved with its ledger on leaving it."""
    with fund_posting(day) as ledger:
        desk = Desk(ledger)
        desk.match_exceptional_payments()
        yield desk
        desk.save(closing=closing)


def reopen_shares(broker_id: int, amount: Decimal, day: date) -> Decimal:
    """Makes paid shares of exceptional calls owed again, newest first, from `day`. Returns how much."""
    left, calendar = amount, load_calendar()
    for call in Call.objects.filter(broker=broker_id, kind=Call.Kind.EXCEPTIONAL, paid__gt=0).order_by(
        "-number"
    ):
        if (part := min(left, call.paid, call.borne - call.unpaid)) > 0:
            left -= part
            call.paid -= part
            call.status, call.ended_on = Call.Status.UNPAID, None
            call.due_days = calendar.days_after(call.date, day) + policy_on(day).exceptional_due_days
            call.due_on = calendar.shift(call.date, call.due_days)
            call.save()
    return amount - left


def standing_calls(broker: Broker | None = None) -> list[Call]:
    """Oldest first, with their due dates as the calendar now gives them."""
    calls = Call.objects.filter(status__in=Call.STANDING).select_related("broker").order_by("number")
    found = list(calls.filter(broker=broker) if broker else calls)
    _follow_calendar(found, load_calendar())
    return found
