"""No deadline missed: each night of a case is played again from its parts and the ledger."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from itertools import islice

from django.utils.translation import gettext as _

from clearing.dossier import Dossier
from clearing.models import Part, Step
from market.findings import fault
from rulebook.calendar import Calendar
from rulebook.ladder import Situation, rungs_due
from rulebook.terms import IMPOSED_ENDINGS, Ending, StepName
from rulebook.version import Trigger


@dataclass(frozen=True)
class Past:
    parts: list[Part]
    steps: list[Step]
    call_movements: list[tuple[date, Decimal]]
    other_cash_cases: Collection[date]
    recorded_on: Mapping[int, date] = field(default_factory=dict)  # by fail id
    restarts: Mapping[int, date] = field(default_factory=dict)  # see clearing.joining
    # Such a day may have been opened, and closed, after corrections were posted on the next one.
    opened_by_staff: Collection[date] = ()
    brought_through: date = date.min  # These books do not hold all that the nights up to this one knew.


def missed_steps(dossier: Dossier, past: Past, calendar: Calendar, closed: date) -> Iterator[str]:
    if any(step.name == StepName.WITHDRAWN for step in past.steps):
        return
    runs: list[tuple[date, list[Step]]] = [(dossier.case.opened_on, [])]
    for step in sorted(past.steps, key=lambda step: step.pk):
        if step.pk in past.restarts:
            runs.append((past.restarts[step.pk], []))
        runs[-1][1].append(step)
    shared = [step for step in past.steps if step.name in dossier.once_a_case]
    ends = [start for start, _steps in runs[1:]]
    for (start, steps), end in zip(runs, [*ends, date.max], strict=True):
        of_the_run = replace(past, steps=[*steps, *shared])
        yield from islice(_missed_in_run(dossier, of_the_run, start, end, calendar, closed), 1)


def _missed_in_run(
    dossier: Dossier, past: Past, start: date, end: date, calendar: Calendar, closed: date
) -> Iterator[str]:
    """From `end`, what is missing belongs to the next run."""
    last_age = max(rung.last_day or rung.day for rung in dossier.ladder.rungs)
    if repeated := {rung.step for rung in dossier.ladder.rungs if rung.repeats}:
        last_age = calendar.sessions.days_after(start, dossier.case.ended_on or closed)
    for age in range(1 + last_age):
        day = calendar.sessions.shift(start, age)
        if day > closed:
            return
        if day <= past.brought_through:
            continue
        recorded = (s for s in past.steps if (s.date == day if s.name in repeated else s.date <= day))
        taken = {(step.name, step.buy_in_round) for step in recorded}
        known = [day, calendar.shift(day, 1)] if day in past.opened_by_staff else [day]
        holds = {
            Trigger.STILL_MISSING: day < end and _was_missing(dossier, past, day, known[-1]),
            Trigger.ANOTHER_CASH_CASE: day > dossier.case.opened_on and day in past.other_cash_cases,
            Trigger.CALL_UNPAID: all(_call_unpaid(past, through) for through in known),
        }
        triggers = [trigger for trigger, held in holds.items() if held]
        for rung in rungs_due(dossier.ladder, Situation(age, taken, triggers, session_held=False)):
            text = _("the step %(step)s was due on %(day)s and is not recorded by then")
            yield fault(dossier.case, text % {"step": rung.step, "day": day})


def _call_unpaid(past: Past, day: date) -> bool:
    return sum(amount for when, amount in past.call_movements if when <= day) > 0


def _was_missing(dossier: Dossier, past: Past, day: date, posted_by: date) -> bool:
    """Both as that night knew it and as it is known now, since a correction may have told either way."""
    deadline_endings = IMPOSED_ENDINGS if dossier.ladder.last_day is not None else ()
    failed = {f.pk: f.quantity for f in dossier.fails if past.recorded_on.get(f.pk, day) <= day}

    def last(part: Part) -> date:
        return posted_by if part.ending == Ending.CANCELLED else day  # Staff cancel on the open day.

    ended = [
        part
        for part in past.parts
        if part.fail_id in failed
        and (part.date < day or (part.date <= last(part) and part.ending not in deadline_endings))
    ]
    known_then = sum(part.quantity for part in ended if part.posted_on <= posted_by)
    return max(known_then, sum(part.quantity for part in ended)) < sum(failed.values())
