"""The smallest move of prices at which the default of the largest members exhausts the fund."""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cache

from fgm.accounts import FundLedger, as_it_stands, as_it_stood
from fgm.models import FundDay
from fgm.stress import Default, Member, Scenario, members, scenario_of
from fgm.worklist import held_positions
from rulebook.money import from_units

# Moves are sought in hundredths of a percent, the stress test's own step.
MOVE_PLACES = 2
WHOLE_PRICE = 100 * 10**MOVE_PLACES
MOST_DEFAULTS = 2

DefaultAt = Callable[[Member, int], Default]


@dataclass(frozen=True)
class BreakingPoint:
    """Moves are in percent. With no `move` none exhausts the fund, and `scenario` is the worst there is."""

    date: date
    move: Decimal | None
    scenario: Scenario
    others_pay_from: Decimal | None  # the move at which one of these defaulters uses up its own deposits


def reverse_stress_test(through: date | None = None) -> list[BreakingPoint]:
    """For one member, then for two, on the positions of the last close. Empty if there was none.

    The fund is as it stands now, as in the stress test. With `through`, it is as that day's close left it.
    """
    nights = FundDay.objects.filter(date__lte=through or date.max).order_by("-date")
    if (night := nights.values_list("date", flat=True).first()) is None:
        return []
    ledger = as_it_stood(night) if through else as_it_stands()
    everyone = members(ledger, night, held_positions(day=night if through else None))
    default_at = cache(lambda member, steps: member.default(from_units(steps, MOVE_PLACES)))
    counts = range(1, min(len(everyone), MOST_DEFAULTS) + 1)
    return [_breaking_point(night, ledger, everyone, count, default_at) for count in counts]


def _breaking_point(
    night: date, ledger: FundLedger, everyone: Sequence[Member], count: int, default_at: DefaultAt
) -> BreakingPoint:
    suspects = list(everyone)

    def worst(steps: int) -> list[Member]:
        return sorted(suspects, key=lambda each: -default_at(each, steps).drain)[:count]

    def exhausts(steps: int) -> bool:
        drains = [default_at(each, steps).drain for each in worst(steps)]
        if sum(drains) <= ledger.cash:
            return False
        # Only smaller moves are tried from here on, and no loss grows as the move shrinks.
        room = ledger.cash - sum(drains[:-1])
        suspects[:] = [each for each in suspects if default_at(each, steps).drain > room]
        return True

    steps = _first_step(exhausts, everyone)
    shown = WHOLE_PRICE if steps is None else steps
    defaulters = worst(shown)
    shared = _first_step(lambda at: any(default_at(each, at).uncovered for each in defaulters), defaulters)
    scenario = scenario_of(ledger, [default_at(each, shown) for each in defaulters])
    return BreakingPoint(night, _percent(steps), scenario, _percent(shared))


def _first_step(reached: Callable[[int], bool], among: Sequence[Member]) -> int | None:
    """A buyer can lose no more than the whole price. A seller's loss has no limit."""
    high = WHOLE_PRICE
    while not reached(high):
        if not any(each.is_short for each in among):
            return None
        high *= 2
    return bisect_left(range(high), True, key=reached)


def _percent(steps: int | None) -> Decimal | None:
    return None if steps is None else from_units(steps, MOVE_PLACES)
