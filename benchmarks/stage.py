"""The books that the probes work on. Each is built when first asked for, and shared by later groups."""

import tempfile
from contextlib import AbstractContextManager, ExitStack
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from benchmarks import sample
from benchmarks.databases import Scratch, scratch
from benchmarks.probes import Figures
from benchmarks.sample import DAYS

WEEKS = 50
# By their places in DAYS: the last close of the week that is lived through, and the first day after the year.
WEEK_ENDS = 14
AFTER_THE_YEAR = WEEK_ENDS + 5 * (WEEKS - 1) + 1


@dataclass(frozen=True)
class Sizes:
    trades: int
    history: int
    lines: int
    ordinary: int
    posts: int
    import_export: bool = False


FULL = Sizes(trades=1_000_000, history=5_000_000, lines=100_000, ordinary=6_000, posts=100)
QUICK = Sizes(trades=50_000, history=250_000, lines=10_000, ordinary=3_000, posts=20)


@dataclass(frozen=True)
class Day:
    """Books that hold one day's trades and their settlement reports, on the eve of their settlement day."""

    database: Scratch
    folder: Path
    load: Figures
    bare_copy: Figures


class Stage(ExitStack):
    """Leaving it drops every database and file that it made."""

    def __init__(self, server: str | None, sizes: Sizes) -> None:
        super().__init__()
        self.server, self.sizes = server, sizes

    def folder(self) -> Path:
        return Path(self.enter_context(tempfile.TemporaryDirectory(prefix="bonnefin-files-")))

    def copy(self, database: Scratch | None = None) -> AbstractContextManager[Scratch]:
        """Of that database, or else of a market with no trades yet."""
        return scratch(self.server, copy_of=database or self._empty_market)

    @cached_property
    def _empty_market(self) -> Scratch:
        folder, database = self.folder(), self.enter_context(scratch(self.server))
        sample.write_reference(folder)
        database.probe("books.prepare", folder)
        return database

    @cached_property
    def big_day(self) -> Day:
        return self.day(self.sizes.trades)

    @cached_property
    def ordinary_day(self) -> Day:
        return self.day(self.sizes.ordinary)

    def day(self, trades: int) -> Day:
        folder, database = self.folder(), self.enter_context(self.copy())
        sample.write_trades(folder, {0: trades})
        load = database.probe("books.load", "trades", folder)
        database.probe("baselines.export", folder / "finished.csv")
        with self.copy() as other:
            bare_copy = other.attempt("baselines.bare_copy", folder / "finished.csv")
        database.probe("books.load", "settlements", folder)
        database.probe("books.close", DAYS[1])
        return Day(database, folder, load, bare_copy)

    @cached_property
    def long_year(self) -> Scratch:
        return self.year(self.sizes.history)

    def year(self, trades: int) -> Scratch:
        """A week's trades are loaded, and their fails followed to the end. Its rows are then copied."""
        folder, database = self.folder(), self.enter_context(self.copy())
        sample.write_trades(folder, dict.fromkeys(range(5), max(trades // (5 * WEEKS), 1)), cash_fails=False)
        database.probe("year.pay_in_advance")
        database.probe("books.load", "trades", folder)
        database.probe("books.load", "settlements", folder)
        database.probe("books.close_each", DAYS[WEEK_ENDS])
        database.probe("year.repeat", WEEKS)
        database.probe("fund_nights.store")
        database.probe("history.settle_down")
        return database
