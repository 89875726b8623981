"""No deadline missed: each night of a case is played again from its parts and the ledger."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from django.utils.translation import gettext as _

from clearing.dossier import Dossier
from clearing.models import Part, Step
from market.findings import fault
from rulebook.calendar import Calendar
from rulebook.ladder import Situation, rungs_due
from rulebook.terms import IMPOSED_ENDINGS, StepName
from rulebook.version import Trigger


@dataclass(frozen=True)
class Past:
    parts: list[Part]
    steps: list[Step]
    call_movements: list[tuple[date, Decimal]]
    other_cash_cases: Collection[date]


def missed_steps(dossier: Dossier, past: Past, calendar: Calendar, closed: date) -> Iterator[str]:
    case = dossier.case
    withdrawn = any(step.name == StepName.WITHDRAWN for step in past.steps)
    last_age = max(rung.last_day or rung.day for rung in dossier.ladder.rungs)
    if repeated := {rung.step for rung in dossier.ladder.rungs if rung.repeats}:
        last_age = calendar.sessions.days_after(case.opened_on, case.ended_on or closed)
    for age in range(1 + last_age):
        day = calendar.sessions.shift(case.opened_on, age)
        if day > closed or withdrawn:
            return
        recorded = (s for s in past.steps if (s.date == day if s.name in repeated else s.date <= day))
        taken = {(step.name, step.buy_in_round) for step in recorded}
        for rung in rungs_due(
            dossier.ladder, Situation(age, taken, _triggers(dossier, past, day), session_held=False)
        ):
            text = _("the step %(step)s was due on %(day)s and is not recorded by then")
            yield fault(case, text % {"step": rung.step, "day": day})
            return


def _triggers(dossier: Dossier, past: Past, day: date) -> list[Trigger]:
    deadline_endings = IMPOSED_ENDINGS if dossier.ladder.last_day is not None else ()
    ended = sum(
        part.quantity
        for part in past.parts
        if part.date < day or (part.date == day and part.ending not in deadline_endings)
    )
    holds = {
        Trigger.STILL_MISSING: ended < sum(fail.quantity for fail in dossier.fails),
        Trigger.ANOTHER_CASH_CASE: day > dossier.case.opened_on and day in past.other_cash_cases,
        Trigger.CALL_UNPAID: sum(amount for when, amount in past.call_movements if when <= day) > 0,
    }
    return [trigger for trigger, held in holds.items() if held]
