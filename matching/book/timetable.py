"""When each phase of a security's day begins."""

from dataclasses import replace
from datetime import datetime, timedelta

from matching.book.chance import draw
from matching.book.rules import Day, Group, Listing, Phase, Step, TradingRules


def group_of(listing: Listing, rules: TradingRules) -> Group:
    group = rules.group(listing.group)
    if group is None:
        raise ValueError(f"{listing.isin}: no trading group {listing.group!r}")
    if not (listing.new_listing and group.new_listing):
        return group
    # Tunis 8.4.2: one price a session, and no threshold but the wide one.
    timetables = {
        season: (steps[0], *steps[closing_step(steps) :]) for season, steps in group.timetables.items()
    }
    return replace(group, timetables=timetables, dynamic=None, widened=None, closing_reservations=())


def closing_step(steps: tuple[Step, ...]) -> int | None:
    """The place of the day's last fixing, unless continuous trading follows it."""
    last = max(place for place, step in enumerate(steps) if step.fixing)
    return None if steps[last].phase is Phase.CONTINUOUS else last


def announced(step: Step, day: Day) -> datetime:
    return datetime.combine(day.on, step.at) + day.delay


def in_window(moment: datetime, step: Step, day: Day, rules: TradingRules) -> bool:
    return step.fixing and timedelta() <= moment - announced(step, day) <= timedelta(0, rules.random_seconds)


def start_of(step: Step, isin: str, day: Day, rules: TradingRules, known: list[datetime]) -> datetime:
    """A fixing falls at random just after its hour (Tunis 3.5), unless its real moment is known."""
    for moment in known:
        if in_window(moment, step, day, rules):
            return moment
    seconds = draw(rules.random_seconds, day.seed, day.on, isin, step.at) if step.fixing else 0
    return announced(step, day) + timedelta(seconds=seconds)


def step_moved_to(moment: datetime, steps: tuple[Step, ...], day: Day) -> Step | None:
    """Tunis before 2023, 3.5: the nearest fixing, if the moment lies between that fixing's neighbours."""
    hours = [datetime.min, *(announced(step, day) for step in steps), datetime.max]
    fixings = (place for place, step in enumerate(steps) if step.fixing)
    place = min(fixings, key=lambda place: abs(hours[place + 1] - moment))
    return steps[place] if hours[place] < moment < hours[place + 2] else None


def is_fixing_time(moment: datetime, steps: tuple[Step, ...], day: Day, rules: TradingRules) -> bool:
    if rules.fixings_may_move:
        return step_moved_to(moment, steps, day) is not None
    return any(in_window(moment, step, day, rules) for step in steps)


def starts_of(
    steps: tuple[Step, ...], isin: str, day: Day, rules: TradingRules, known: list[datetime]
) -> list[datetime]:
    """When each step begins, given the moments at which fixings are known to have fallen."""
    if not rules.fixings_may_move:
        return [start_of(step, isin, day, rules, known) for step in steps]
    moved = {step_moved_to(moment, steps, day): moment for moment in reversed(known)}
    return [moved.get(step, announced(step, day)) for step in steps]
