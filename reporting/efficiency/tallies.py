"""Grouping what fell due and what failed. This is the one place that holds a DataFrame."""

from collections.abc import Callable, Collection, Iterable, Sequence
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

from reporting.efficiency import reading
from reporting.efficiency.selection import Selection
from reporting.tables import money, percentage, ratio

if TYPE_CHECKING:
    from pandas import DataFrame

Key = tuple[Any, ...]
DUE = ["trades_due", "value_due"]
FAILED = ["trades_failed", "value_failed", "value_days"]


class Tally(NamedTuple):
    """Sums in minor units. `value_days` is each value failed times the days that it was missing."""

    trades_due: int = 0
    value_due: int = 0
    trades_failed: int = 0
    value_failed: int = 0
    value_days: int = 0

    @property
    def fail_rate(self) -> Fraction:
        """By value, unrounded."""
        return Fraction(self.value_failed, self.value_due or 1)

    def cells(self) -> dict[str, Any]:
        """By the keys of the tables' columns."""
        return {
            "trades_due": self.trades_due,
            "trades_failed": self.trades_failed,
            "rate_by_number": percentage(self.trades_failed, self.trades_due),
            "value_due": money(self.value_due),
            "value_failed": money(self.value_failed),
            "rate_by_value": percentage(self.value_failed, self.value_due),
            "efficiency": percentage(self.value_due - self.value_failed, self.value_due),
            "duration": ratio(self.value_days, self.value_failed),
        }


class Tallies:
    """Reads a selection of closed days once, and adds it up in any way."""

    def __init__(
        self, selection: Selection, fails: Callable[[Selection], Iterable[reading.Failed]] = reading.failed
    ) -> None:
        self.selection, self._fails = selection, fails

    @cached_property
    def _due(self) -> "DataFrame":
        rows = reading.due(self.selection, ("date", "broker", "venue", "security__kind"))
        return _with_month(_frame(rows, ["date", "broker", "venue", "kind", "side", *DUE]))

    @cached_property
    def _failed(self) -> "DataFrame":
        return _with_month(_frame(self._fails(self.selection), reading.Failed._fields))

    def by(self, *names: str) -> dict[Key, Tally]:
        """In order of any of date, month, venue, kind, side and broker. Left out where nothing was due."""
        return self._joined(self._due, names)

    def total(self) -> Tally:
        return self.by().get((), Tally())

    def of_securities(self, ids: Collection[int]) -> dict[Key, Tally]:
        """For these alone, since what was due is not otherwise read by security."""
        rows = reading.due(self.selection, ("security",), ids) if ids else ()
        return self._joined(_frame(rows, ["security", "side", *DUE]), ("security",))

    def failed_by(self, *names: str) -> dict[Key, Tally]:
        """With nothing due. They can also go by security, case and ending."""
        return {key: Tally(0, 0, *sums) for key, sums in _sums(self._failed, names, FAILED).items()}

    def trades_by_ending(self) -> dict[str, int]:
        """A trade that ended in several ways counts under each."""
        return {str(ending): int(count) for ending, count in self._failed["ending"].value_counts().items()}

    def case_count(self) -> int:
        return int(self._failed["case"].nunique())

    def _joined(self, due: "DataFrame", names: Sequence[str]) -> dict[Key, Tally]:
        # A side or a broker has its own share of a trade. Any other group has been given both.
        sides = 1 if self.selection.side or self.selection.broker or {"side", "broker"} & set(names) else 2
        failed = _sums(self._failed, names, FAILED)
        return {
            key: Tally(trades // sides, value // sides, *failed.get(key, ()))
            for key, (trades, value) in _sums(due, names, DUE).items()
            if trades
        }


class DailyTallies(Tallies):
    """By date and broker alone, and with no durations, which for a year is several times quicker."""

    @cached_property
    def _due(self) -> "DataFrame":
        return _frame(reading.due(self.selection, ("date", "broker")), ["date", "broker", "side", *DUE])

    @cached_property
    def _failed(self) -> "DataFrame":
        return _frame(reading.failed_daily(self.selection), ["date", "broker", *FAILED])


def _frame(rows: Iterable[Sequence[Any]], columns: Sequence[str]) -> "DataFrame":
    import pandas

    # As objects, the amounts stay Python's own integers, which neither overflow nor turn into floats.
    return pandas.DataFrame([tuple(row) for row in rows], columns=list(columns), dtype=object)


def _with_month(frame: "DataFrame") -> "DataFrame":
    return frame.assign(month=frame["date"].map({day: f"{day:%Y-%m}" for day in frame["date"].unique()}))


def _sums(frame: "DataFrame", names: Sequence[str], columns: list[str]) -> dict[Key, tuple[int, ...]]:
    if not names:
        return {(): tuple(sum(frame[column]) for column in columns)}
    sums = frame.groupby(list(names))[columns].sum().reset_index()
    return {row[: len(names)]: row[len(names) :] for row in sums.itertuples(index=False, name=None)}
