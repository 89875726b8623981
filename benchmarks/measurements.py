"""Setting the stage for each probe."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from benchmarks import sample
from benchmarks.databases import Scratch, scratch
from benchmarks.probes import Figures
from benchmarks.sample import DAYS

ORDINARY_DAY = 1_500
HISTORY_DAYS = 50
ORDINARY_DAYS = 10
WEEKS = 50


@contextmanager
def empty_market(server: str | None, *, charges_paid: bool = False) -> Iterator[tuple[Scratch, Path]]:
    with tempfile.TemporaryDirectory(prefix="bonnefin-files-") as name, scratch(server) as database:
        sample.write_reference(Path(name), charges_paid=charges_paid)
        database.probe("books.prepare", name)
        yield database, Path(name)


def one_big_day(server: str | None, trades: int) -> dict[str, Figures]:
    found = {}
    with empty_market(server) as (empty, folder):
        sample.write_trades(folder, {0: trades})
        with scratch(server, copy_of=empty) as database:
            found["load"] = database.probe("books.load", "trades", folder)
            database.probe("baselines.export", folder / "finished.csv")
            database.probe("books.load", "settlements", folder)
            closes = [database.probe("books.close", day) for day in DAYS[:9]]
            found["settle"] = closes[2]
            found["fails"] = max(closes[3:], key=lambda figures: figures["seconds"])
            found["closes"] = {"megabytes": max(figures["megabytes"] for figures in closes)}
            found["statement"] = database.probe("statements.product", DAYS[2])
            found["openpyxl"] = database.probe("statements.bare_openpyxl", DAYS[2])
        for baseline in ("bare_copy", "import_export"):
            with scratch(server, copy_of=empty) as database:
                found[baseline] = database.probe(f"baselines.{baseline}", folder / "finished.csv")
    return found


def after_history(server: str | None, trades: int) -> Figures:
    """Fifty days of history, then ten ordinary ones that are the same whatever came before."""
    with empty_market(server, charges_paid=True) as (database, folder):
        first = HISTORY_DAYS + 8
        history = dict.fromkeys(range(HISTORY_DAYS), trades // HISTORY_DAYS)
        ordinary = dict.fromkeys(range(first, first + ORDINARY_DAYS), ORDINARY_DAY)
        for counts, through in ((history, first - 1), (ordinary, first + ORDINARY_DAYS - 2)):
            sample.write_trades(folder, counts, all_cured=counts is history)
            database.probe("books.load", "trades", folder)
            database.probe("books.load", "settlements", folder)
            database.probe("books.close", DAYS[through])
        database.probe("history.settle_down")
        return database.probe("history.everyday")


def year_report(server: str | None, trades: int) -> dict[str, Figures]:
    """A week's trades are loaded, and their fails followed to the end. Its rows are then copied."""
    with empty_market(server) as (database, folder):
        sample.write_trades(folder, dict.fromkeys(range(5), trades // (5 * WEEKS)))
        database.probe("year.let_half_pay")
        database.probe("books.load", "trades", folder)
        database.probe("books.load", "settlements", folder)
        for day in DAYS[5:11]:  # each offers into the next day's buy-ins
            database.probe("books.close", day)
        database.probe("books.close", DAYS[14])
        database.probe("year.repeat", WEEKS)
        database.probe("fund_nights.store")
        database.probe("history.settle_down")
        names = ("report", "regulators_report", "another_policy")
        return {name: database.probe(f"year.{name}") for name in names}


def many_clients(server: str | None) -> Figures:
    with empty_market(server) as (database, _folder):
        return database.probe("clients.post_and_read")
