"""Changing the calendar, and moving every date not yet reached with it."""

from dataclasses import dataclass, field
from datetime import date

from django.db import transaction
from django.db.models import Q, QuerySet
from django.utils.translation import gettext as _

from clearing.dossier import Registry
from clearing.iso20022.doubts import follow_settlement_dates
from clearing.models import BuyIn, Case, Debt, Offer, Repayment, SettlementReport
from clearing.moved_dates import Ahead, MovedDates
from documents.problems import Refused
from market import bulk
from market.audit import Actor, audit
from market.books import books_locked, closed_through, last_closed_day
from market.calendar import load_calendar
from market.models import CalendarDay
from matching.models import Trade
from matching.regrouping.changes import follow_groups
from matching.schedule import MovedTrades, reschedule_trades
from rulebook.calendar import Calendar


@dataclass(frozen=True)
class Moved:
    subject: str
    old: date | None
    new: date | None


@dataclass
class Shifts:
    trades: list[MovedTrades]
    deadlines: list[Moved] = field(default_factory=list)
    buy_ins: list[Moved] = field(default_factory=list)
    charges: list[Moved] = field(default_factory=list)

    @property
    def counts(self) -> dict[str, int]:
        """How many dates of each kind moved."""
        return {
            "trades": sum(move.count for move in self.trades),
            "deadlines": len(self.deadlines),
            "buy_ins": len(self.buy_ins),
            "charges": len(self.charges),
        }


def reschedule(before: Calendar | None = None) -> Shifts:
    """Brings every pending date into line with the calendar and the rules. The books must be locked.

    Given the calendar as it was `before` a change, it writes to those who were told a date that has moved.
    """
    registry = Registry()
    calendar = registry.calendar
    shifts = Shifts(reschedule_trades(calendar, registry.rules))
    follow_settlement_dates()
    closed = last_closed_day()
    if closed is None:
        return shifts
    follow_groups()
    soonest = calendar.shift(closed, 1)
    moved = MovedDates(registry, before or calendar, closed)
    live = Case.objects.filter(Q(next_deadline__isnull=False) | Q(ended_on=None))
    told = _steps_ahead(live, before, closed) if before else {}

    # A fail reported late opens its case on the open day, which may itself have become a holiday.
    Case.objects.filter(opened_on__gt=closed).update(opened_on=soonest)
    late = SettlementReport.objects.filter(counted_on__gt=closed)
    late.exclude(status=SettlementReport.Status.SETTLED).update(counted_on=soonest)
    dossiers = registry.read(live).values()
    for dossier in dossiers:
        old = dossier.case.next_deadline
        moved.case(dossier, told.get(dossier.case.pk, []), dossier.plan_next_step(calendar, closed))
        if dossier.case.next_deadline != old:
            shifts.deadlines.append(Moved(dossier.case.reference, old, dossier.case.next_deadline))
    bulk.update([dossier.case for dossier in dossiers], ["next_step", "next_deadline"])

    session = calendar.sessions.shift(closed, 1)
    to_move = BuyIn.objects.filter(held_on__gt=closed).exclude(held_on=session)
    for buy_in in to_move.select_related("security").order_by("id"):
        shifts.buy_ins.append(Moved(buy_in.security.isin, buy_in.held_on, session))
        moved.buy_in(buy_in, session)
    to_move.update(held_on=session)
    # An offer made online is for a buy-in rather than for a day, so it follows.
    Offer.objects.filter(counted_on=None, received_at__isnull=False).update(date=session)

    debts = list(Debt.objects.filter(due_on__gt=closed).select_related("charge__case").order_by("id"))
    for debt in debts:
        days = registry.rules.on(debt.charge.case.rules_date).charge_due_days
        due_on = max(calendar.shift(debt.reopened_on or debt.charge.date, days), soonest)
        if due_on != debt.due_on:
            shifts.charges.append(Moved(debt.charge.reference, debt.due_on, due_on))
            moved.debt(debt, due_on)
            debt.due_on = due_on
    bulk.update(debts, ["due_on"])
    for repayment in Repayment.objects.filter(due_on__gt=closed).order_by("number"):
        since = repayment.reopened_on or repayment.date
        due_on = max(calendar.shift(since, registry.rules.on(since).charge_due_days), soonest)
        if due_on != repayment.due_on:
            shifts.charges.append(Moved(repayment.reference, repayment.due_on, due_on))
            moved.repayment(repayment, due_on)
            Repayment.objects.filter(pk=repayment.pk).update(due_on=due_on)
    if before:
        moved.send()
    return shifts


def _steps_ahead(cases: QuerySet[Case], calendar: Calendar, closed: date) -> dict[int, Ahead]:
    registry = Registry()
    registry.calendar = calendar
    return {pk: dossier.ahead(calendar, closed) for pk, dossier in registry.read(cases).items()}


def why_day_cannot_change(day: date, is_open: bool, was_open: bool) -> str | None:
    """The reason why the day cannot be opened or closed, or None if it can."""
    if is_open != was_open and day <= closed_through():
        return _("a closed day never changes")
    if not is_open and Trade.objects.standing().filter(trade_date=day).exists():
        return _("trades are dated that day: cancel them first")
    return None


def set_day(
    day: date, is_open: bool, name: str = "", actor: Actor = None, *, dry_run: bool = False
) -> Shifts:
    """Declares a holiday, confirms a proposed one or opens a day. A dry run only says what would move."""
    return set_days({day: (is_open, name)}, actor, dry_run=dry_run)


def set_days(
    days: dict[date, tuple[bool, str]],
    actor: Actor = None,
    *,
    dry_run: bool = False,
    session: bool | None = None,
) -> Shifts:
    """Several at once, as when a holiday moves from one day to the next.

    `session` says whether the days opened have one. With None they follow the week's sessions.
    """
    with books_locked():
        calendar = load_calendar()
        changed = []
        for day, (is_open, name) in sorted(days.items()):
            was_open = calendar.is_open(day)
            if cause := why_day_cannot_change(day, is_open, was_open):
                raise Refused(f"{day}: {cause}")
            had_session = calendar.sessions.is_open(day)
            row, _new = CalendarDay.objects.update_or_create(
                date=day, defaults={"open": is_open, "name": name, "session": session if is_open else None}
            )
            if calendar.weeks and (
                cause := why_day_cannot_change(day, load_calendar().sessions.is_open(day), had_session)
            ):
                raise Refused(f"{day}: {cause}")
            changed.append((row, was_open))
        shifts = reschedule(calendar)
        for row, was_open in changed:
            after = {"open": row.open, "name": row.name, "moved": shifts.counts}
            after |= {} if row.session is None else {"session": row.session}
            audit(actor, "set_calendar_day", row, before={"open": was_open}, after=after)
        transaction.set_rollback(dry_run)
    return shifts
