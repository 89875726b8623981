"""Telling each party, in one letter, of the dates that it was told and that the calendar has since moved."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import date
from typing import Any

from django.apps import apps

from clearing.dispatching import issue
from clearing.dossier import Dossier, Registry
from clearing.models import BuyIn, Debt, Notice, Repayment
from clearing.models.charges import EXCHANGE_CODE, FUND_CODE
from clearing.notices import addressed
from market import bulk
from rulebook.calendar import ONE_DAY, Calendar
from rulebook.terms import Recipient
from rulebook.version import Rung

# A broker by its id, or an official body by its role.
Party = int | str
Ahead = list[tuple[date, Rung]]

_silent = ContextVar("silent", default=False)


@contextmanager
def telling_nobody() -> Iterator[None]:
    """For a replay, whose calendar is history and not news."""
    token = _silent.set(True)
    try:
        yield
    finally:
        _silent.reset(token)


class MovedDates:
    """Gathers what one change of calendar moves, each thing before it is changed, then sends the letters."""

    def __init__(self, registry: Registry, before: Calendar, closed: date) -> None:
        self.registry, self.before, self.closed = registry, before, closed
        self._steps: list[tuple[Dossier, dict[str, Any]]] = []
        self._debts: list[tuple[Debt, dict[str, Any]]] = []
        self._rows: dict[Party, dict[str, list[dict[str, Any]]]] = defaultdict(lambda: defaultdict(list))

    def case(self, dossier: Dossier, old: Ahead, new: Ahead) -> None:
        """Its letters gave every step to come, so a later one may move while the next does not."""
        if not (dossier.taken or dossier.earlier):  # reported late, and not notified yet
            return
        told = {(rung.step, rung.buy_in_round): day for day, rung in old}
        for day, rung in new:
            if (was := told.get((rung.step, rung.buy_in_round), day)) != day:
                row = {"case": dossier.case.reference, "step": rung.step, "article": rung.article}
                self._steps.append((dossier, row | {"old": was, "new": day}))

    def buy_in(self, buy_in: BuyIn, day: date) -> None:
        """To those that had its announcement, or the letter of a step that announced it."""
        security = buy_in.security
        row = {"security": security.name, "isin": security.isin, "old": buy_in.held_on, "new": day}
        told = {
            broker or recipient
            for notices in (buy_in.notices.all(), Notice.objects.filter(step__buy_in=buy_in))
            for broker, recipient in notices.values_list("broker", "recipient")
        }
        # One with no letter at all was brought in from other books, which announced it to every member.
        for party in told or {pk for pk, broker in self.registry.brokers.items() if not broker.left_on}:
            if row not in self._rows[party]["buy_ins"]:  # two rounds may share a day
                self._rows[party]["buy_ins"].append(row)

    def debt(self, debt: Debt, day: date) -> None:
        if debt.unpaid:
            row = {"number": debt.charge.reference, "left": debt.unpaid, "old": debt.due_on, "new": day}
            self._debts.append((debt, row))

    def repayment(self, repayment: Repayment, day: date) -> None:
        self._to_pay(repayment, EXCHANGE_CODE, repayment.due_on, day)

    def send(self) -> None:
        if _silent.get():
            return
        cases = {dossier.case.pk for dossier, _row in self._steps}
        told = _told(cases | {debt.charge.case_id for debt, _row in self._debts})
        self._share_steps(told)
        self._share_debts(told)
        self._share_calls()
        if not self._rows:
            return
        day = self.registry.calendar.shift(self.closed, 1)
        common = {"version": self.registry.rules.on(day).name} | self._days_changed()
        brokers = sorted(self.registry.brokers.values(), key=lambda broker: broker.code)
        notices = [
            addressed(recipient, broker, date=day, kind=Notice.Kind.DATES_MOVED, facts=common | rows)
            for recipient, broker in (
                *((Recipient.BROKER, broker) for broker in brokers),
                *((body, None) for body in Recipient if body != Recipient.BULLETIN),
            )
            if (rows := self._rows.get(broker.pk if broker else recipient))
        ]
        issue(notices)

    def _share_steps(self, told: dict[int, dict[Party, int]]) -> None:
        for dossier, row in self._steps:
            # A counterparty that has had all that it was owed is no longer concerned.
            waiting = (fail.counterparty_id for fail in dossier.missing)
            bodies = (party for party in told[dossier.case.pk] if isinstance(party, str))
            parties: set[Party] = {dossier.case.defaulter_id, *waiting, Recipient.REGULATOR, *bodies}
            for party in parties:
                self._rows[party]["steps"].append(row)

    def _share_debts(self, told: dict[int, dict[Party, int]]) -> None:
        for debt, row in self._debts:
            charge, marks = debt.charge, told[debt.charge.case_id]
            # A case with no letter at all was brought in from other books, which gave its due dates.
            if not marks or charge.number <= marks.get(charge.payer_id, 0):
                quoted = {"payment_reference": charge.payment_reference, "house": EXCHANGE_CODE}
                self._rows[charge.payer_id]["to_pay"].append(row | quoted)
            for party in (charge.payee_id, Recipient.REGULATOR):
                if party and charge.number <= marks.get(party, 0):
                    self._rows[party]["owed"].append(row)

    def _share_calls(self) -> None:
        # The fund is a layer above, so its table is looked up by name.
        for call in apps.get_model("fgm.Call").objects.filter(status="unpaid").order_by("number"):
            old, new = (
                each.shift(call.date, call.due_days) for each in (self.before, self.registry.calendar)
            )
            self._to_pay(call, FUND_CODE, old, new)

    def _to_pay(self, owed: Any, house: str, old: date, new: date) -> None:
        """`owed` is a repayment or a call for a deposit."""
        if owed.unpaid and old != new:
            row = {"number": owed.reference, "payment_reference": owed.payment_reference, "house": house}
            self._rows[owed.broker_id]["to_pay"].append(row | {"left": owed.unpaid, "old": old, "new": new})

    def _days_changed(self) -> dict[str, Any]:
        """The days closed and opened, as far as the last date that moved."""
        rows = (row for tables in self._rows.values() for table in tables.values() for row in table)
        last = max(max(row["old"], row["new"]) for row in rows)
        changed: dict[str, list[date]] = {"closed": [], "opened": []}
        for count in range(1, (last - self.closed).days + 1):
            day = self.closed + count * ONE_DAY
            if (is_open := self.registry.calendar.is_open(day)) != self.before.is_open(day):
                changed["opened" if is_open else "closed"].append(day)
        return changed


def _told(case_ids: Iterable[int]) -> dict[int, dict[Party, int]]:
    """By case: the parties that have had a letter, each with the last charge that its letters took in."""
    told: dict[int, dict[Party, int]] = defaultdict(dict)
    for batch in bulk.batches(case_ids):
        for case, mark in (("step__case", "step__facts__last_charge"), ("case", "facts__corrected")):
            notices = Notice.objects.filter(**{f"{case}__in": batch})
            for pk, broker, recipient, last in notices.values_list(case, "broker", "recipient", mark):
                party = broker or recipient
                told[pk][party] = max(told[pk].get(party, 0), last or 0)
    return told
