"""Cancelling a central-market trade: article 7 and the timetables of the Tunis floor rules."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from enum import StrEnum

from rulebook.blocks import group_number
from rulebook.keyed import tables_by_version


class Ground(StrEnum):
    EXCHANGE_ERROR = "exchange_error"
    FIXING = "fixing"
    BROKER_REQUEST = "broker_request"


class Obstacle(StrEnum):
    NO_REASON = "no_reason"
    BEFORE_THE_TRADE = "before_the_trade"
    TOO_LATE = "too_late"
    FIXING_TRADE = "fixing_trade"


# The three versions number article 7 alike.
ARTICLES: Mapping[str, str] = {
    Ground.FIXING: "7.1.2",
    Ground.EXCHANGE_ERROR: "7.1.3",
    Ground.BROKER_REQUEST: "7.2",
    Obstacle.NO_REASON: "7.2.2",
    Obstacle.BEFORE_THE_TRADE: "7.2.2",
    Obstacle.TOO_LATE: "7.2.2",
    Obstacle.FIXING_TRADE: "7.3",
    "consent": "7.2.4",
    "fixing_delay": "3.5",
}


@dataclass(frozen=True)
class Timetable:
    """When the continuously traded groups open and close with a fixing."""

    opening: time
    closing: time


@dataclass(frozen=True)
class CancellationRules:
    """One version's rules for a broker's request to cancel a trade."""

    continuous_groups: frozenset[str]
    fixing_groups: frozenset[str]
    groups_with_closing_fixing: frozenset[str]
    usual_hours: Timetable
    short_hours: Timetable  # Summer and Ramadan.
    # How long after its announced time a fixing may be struck.
    fixing_delay: timedelta = timedelta(0)
    request_window: timedelta = timedelta(minutes=5)
    articles: Mapping[str, str] = field(default_factory=lambda: ARTICLES)

    def fixing_windows(self, group: str, short_day: bool) -> list[tuple[time, time]]:
        """When a group's opening and closing fixings may be struck: each from, included, to, excluded.

        A security's first trades in a window are those of its fixing.
        """
        group = group_number(group)
        if group not in self.continuous_groups:
            return []
        hours = self.short_hours if short_day else self.usual_hours
        starts = [hours.opening, *([hours.closing] if group in self.groups_with_closing_fixing else [])]
        return [self.window_from(start) for start in starts]

    def window_from(self, start: time) -> tuple[time, time]:
        """When a fixing announced for that time may be struck."""
        return start, (datetime.combine(date.min, start) + self.fixing_delay + timedelta(seconds=1)).time()


def obstacles(
    rules: CancellationRules,
    *,
    group: str,
    traded_at: datetime,
    in_fixing: bool,
    received_at: datetime,
    reason: str,
) -> list[Obstacle]:
    """Why a broker's request cannot be considered. Nothing here binds the exchange's own cancellations."""
    found = []
    if not reason.strip():
        found.append(Obstacle.NO_REASON)
    if received_at < traded_at:
        found.append(Obstacle.BEFORE_THE_TRADE)
    if received_at > traded_at + rules.request_window:
        found.append(Obstacle.TOO_LATE)
    # 7.3 spares securities that are only ever traded by fixing.
    if in_fixing and group_number(group) not in rules.fixing_groups:
        found.append(Obstacle.FIXING_TRADE)
    return found


def _groups(numbers: str) -> frozenset[str]:
    return frozenset(numbers.split())


TUNIS_2007 = CancellationRules(
    continuous_groups=_groups("11 51 21 71"),
    fixing_groups=_groups("12 52 22 72 13 32 33"),
    groups_with_closing_fixing=_groups("11 51"),
    usual_hours=Timetable(time(10, 0), time(14, 5)),
    short_hours=Timetable(time(9, 30), time(12, 5)),
)
TUNIS_2017 = CancellationRules(
    continuous_groups=_groups("11 51 21 71"),
    fixing_groups=_groups("12 99 52 22 72 13 32 33"),
    groups_with_closing_fixing=_groups("11 51"),
    usual_hours=Timetable(time(9, 0), time(14, 5)),
    short_hours=Timetable(time(9, 0), time(12, 5)),
)
TUNIS_2023 = CancellationRules(
    continuous_groups=_groups("11 21 41 61 71 81 23 24"),
    fixing_groups=_groups("12 99 32 52 95 35 22 42 62 72 82 13 33"),
    groups_with_closing_fixing=_groups("11"),
    usual_hours=Timetable(time(9, 0), time(14, 5)),
    short_hours=Timetable(time(9, 0), time(12, 5)),
    fixing_delay=timedelta(seconds=30),  # 3.5: each security's fixing falls at random in these.
)


def __getattr__(name: str) -> dict[tuple[str, str], CancellationRules]:
    """CANCELLATION_RULES is each version's `cancellations`, by market code and version name."""
    if name != "CANCELLATION_RULES":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return tables_by_version("cancellations")
