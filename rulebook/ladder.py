"""The interpreter: which rungs of its ladder a case takes today, and which lie ahead."""

from collections.abc import Collection
from dataclasses import dataclass

from rulebook.version import Ladder, Rung, Trigger

Taken = tuple[str, int]  # a step's name and its buy-in round, 0 for any other step


@dataclass(frozen=True)
class Situation:
    """A case once the day's deliveries, payments and buy-ins have been counted."""

    age: int  # the day is S + age
    taken: Collection[Taken]
    triggers: Collection[Trigger]
    session_held: bool = True


def rungs_due(ladder: Ladder, situation: Situation) -> list[Rung]:
    """The rungs that the case takes in today's close, in the ladder's order."""
    due = []
    taken = set(situation.taken)
    for rung in ladder.rungs:
        in_window = rung.day <= situation.age and (rung.last_day is None or situation.age <= rung.last_day)
        again = rung.repeats and situation.session_held
        if in_window and rung.trigger in situation.triggers and (again or _is_available(rung, taken)):
            due.append(rung)
            taken.add((rung.step, rung.buy_in_round))
    return due


def rungs_ahead(ladder: Ladder, situation: Situation) -> list[Rung]:
    """The rungs still to come, in order, if the defaulter does nothing more."""
    ahead = []
    taken = set(situation.taken)
    missing = Trigger.STILL_MISSING in situation.triggers
    unpaid = missing or Trigger.CALL_UNPAID in situation.triggers
    expected = {Trigger.STILL_MISSING: missing, Trigger.CALL_UNPAID: unpaid}
    for rung in ladder.rungs:
        not_past = rung.last_day is None or situation.age < rung.last_day
        if expected.get(rung.trigger) and not_past and (rung.repeats or _is_available(rung, taken)):
            ahead.append(rung)
            taken.add((rung.step, rung.buy_in_round))
    return ahead


def _is_available(rung: Rung, taken: Collection[Taken]) -> bool:
    return (rung.step, rung.buy_in_round) not in taken and (rung.after is None or (rung.after, 0) in taken)


def days_watched(ladder: Ladder) -> int:
    """Until which day after S a case can take a step although nothing is missing."""
    return max((rung.last_day or 0 for rung in ladder.rungs), default=0)
