"""Brokers that fail systematically, after article 39 of Regulation (EU) 2018/1229."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

from market.limits import load_limits
from reporting.efficiency.tallies import Tallies
from reporting.tables import percentage
from rulebook.money import percent


@dataclass(frozen=True)
class Record:
    """A broker's twelve months."""

    active_days: int
    poor_days: tuple[date, ...]
    is_marked: bool

    def cells(self) -> dict[str, Any]:
        """By the keys of the tables' columns."""
        return {
            "active_days": self.active_days,
            "poor_days": len(self.poor_days),
            "share": percentage(len(self.poor_days), self.active_days),
            "systematic": "yes" if self.is_marked else "no",
        }


def parameters_in_force() -> dict[str, Decimal]:
    """In percent: a poor day's `efficiency` against the market's, and the share of `days` that marks."""
    limits = load_limits()
    return {"efficiency": limits.poor_day_efficiency, "days": limits.systematic_days}


def records(year: Tallies, parameters: Mapping[str, Decimal]) -> dict[int, Record]:
    """By the id of each broker that had a trade due. Nothing is rounded before it is compared."""
    share = percent(parameters["efficiency"])
    floors = {day: share * (1 - market.fail_rate) for (day,), market in year.by("date").items()}
    active: Counter[int] = Counter()
    poor = defaultdict(list)
    for (broker, day), own in year.by("broker", "date").items():
        active[broker] += 1
        if own.trades_failed and 1 - own.fail_rate <= floors[day]:
            poor[broker].append(day)
    enough = percent(parameters["days"])
    return {pk: Record(days, tuple(poor[pk]), len(poor[pk]) >= enough * days) for pk, days in active.items()}
