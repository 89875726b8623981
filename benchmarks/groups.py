"""Each group of the table's lines, with its targets."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from operator import itemgetter

from benchmarks import other_formats, sample
from benchmarks.databases import Scratch
from benchmarks.probes import Figures
from benchmarks.sample import DAYS, FAILING
from benchmarks.stage import AFTER_THE_YEAR, Day, Stage
from benchmarks.table import Line, line, ratio, under

EVERYDAY = {
    "close": "closing an ordinary day",
    "home": "home page",
    "trades": "trade list",
    "case": "case page",
    "orders": "payment orders",
    "doubts": "doubts",
    "report": "a week's efficiency report",
}
LONGER_HISTORY = 500
ORDINARY_DAYS = 8
MEGABYTES = 500
# Short pieces of work take turns with what they are compared to, since a machine's speed drifts.
ROUNDS = 3


def load(stage: Stage) -> Iterator[Line]:
    day, trades = stage.big_day, stage.sizes.trades
    as_csv, peak = day.load["seconds"], day.load["megabytes"]
    work = f"load {trades:,} trades, doubts included ÷ bare `COPY` or insert"
    yield ratio(work, as_csv, day.bare_copy["seconds"], 1.15)
    yield line("its peak memory", f"< {MEGABYTES} MB", "{} MB", peak, met=peak < MEGABYTES)
    for name, write in (("a FIX log", other_formats.write_fix), ("XLSX", other_formats.write_xlsx)):
        path = write(day.folder / "trades.csv")
        with stage.copy() as database:
            seconds = database.attempt("books.load_trades", path, trades)["seconds"]
        path.unlink()
        yield ratio(f"the same trades as {name} ÷ as CSV", seconds, as_csv, 2.5)
    if stage.sizes.import_export:
        with stage.copy() as database:
            rival = database.attempt("baselines.import_export", day.folder / "finished.csv")["seconds"]
        yield ratio("that load ÷ django-import-export", as_csv, rival, 0.25)


def close(stage: Stage) -> Iterator[Line]:
    day, trades = stage.big_day, stage.sizes.trades
    copy = day.bare_copy["seconds"]
    with stage.copy(day.database) as database:
        settle = database.probe("books.close", DAYS[2])
        work = f"close their settlement day, {trades // FAILING:,} fails, orders and seal included ÷ `COPY`"
        yield ratio(work, settle["seconds"], copy, 0.2)
        later = [database.probe("books.close", each) for each in DAYS[3:9]]
        yield ratio("heaviest later close of those fails ÷ `COPY`", max(c["seconds"] for c in later), copy, 1)
        peak = max(figures["megabytes"] for figures in (settle, *later))
        yield line("peak memory of those closes", f"< {MEGABYTES} MB", "{} MB", peak, met=peak < MEGABYTES)
        ours, bare = (database.attempt(f"statements.{n}", DAYS[2]) for n in ("product", "bare_openpyxl"))
    yield ratio(
        "a broker's XLSX statement of that day ÷ bare openpyxl", ours["seconds"], bare["seconds"], 1.5
    )
    with stage.copy(stage.ordinary_day.database) as database:
        database.probe("books.close", DAYS[2])
        before, after = database.attempt("statements.product", DAYS[2])["megabytes"], ours["megabytes"]
    work = f"its peak memory, on a day of {stage.sizes.ordinary:,} trades and on that one"
    yield line(work, "flat", "{} MB, {} MB", before, after, met=after <= 1.25 * before)


def year(stage: Stage) -> Iterator[Line]:
    database = stage.long_year
    for name, work in {
        "report": f"a year's settlement efficiency, over {stage.sizes.history:,} trades",
        "regulators_report": "the regulator's figures: that, and the fund's two tests",
    }.items():
        yield under(work, database.attempt(f"year.{name}")["seconds"], 5)
    seconds = database.attempt("year.another_policy")["seconds"]
    yield line("that year under another policy of the fund", "", "{:.3g} s", seconds)


def history(stage: Stage) -> Iterator[Line]:
    count, fewer = stage.sizes.history, stage.sizes.history // LONGER_HISTORY
    books = (stage.year(fewer), stage.long_year)
    for database in books:
        _live_ordinary_days(stage, database)
    rounds = [[database.attempt("history.everyday") for database in books] for _round in range(ROUNDS)]
    for name, work in EVERYDAY.items():
        short, long = (min(figures[name] for figures in its) for its in zip(*rounds, strict=True))
        yield ratio(f"{work}, history of {count:,} ÷ {fewer:,}", long, short, 1.2)


def _live_ordinary_days(stage: Stage, database: Scratch) -> None:
    """They are the same whatever came before, and the last is left open."""
    days, folder = range(AFTER_THE_YEAR, AFTER_THE_YEAR + ORDINARY_DAYS), stage.folder()
    sample.write_trades(folder, dict.fromkeys(days, stage.sizes.ordinary))
    database.probe("books.load", "trades", folder)
    database.probe("books.load", "settlements", folder)
    database.probe("books.close_each", DAYS[days[-2]])
    database.probe("history.settle_down")


def api(stage: Stage) -> Iterator[Line]:
    def run(name: str) -> Figures:
        with stage.copy() as database:
            return database.attempt(f"clients.{name}", stage.sizes.posts)

    rounds = [(run("post"), run("post_to_bare_view")) for _round in range(ROUNDS)]
    posts, bare_posts = (max(its, key=itemgetter("rate")) for its in zip(*rounds, strict=True))
    ours, bare = posts["rate"], bare_posts["rate"]
    work = "single trades posted by 20 clients ÷ a bare DRF view that inserts one row"
    yield line(work, "≥ 0.5×", "{:.0f}/s ÷ {:.0f}/s = {:.2f}×", ours, bare, ours / bare, met=ours >= bare / 2)
    yield under("their 99th percentile", posts["p99"], 0.25)
    faults = itemgetter("errors", "lost", "doubled")(run("post_and_read"))
    work = "with reads and repeated posts: errors, trades lost, doubled"
    yield line(work, "0", "{}, {}, {}", *faults, met=not any(faults))


def bank(stage: Stage) -> Iterator[Line]:
    many, few = counts = stage.sizes.lines, stage.sizes.lines // 10
    seconds = []
    for count in counts:
        with stage.copy() as database:
            seconds.append(database.attempt("bank.match", count)["seconds"])
    yield ratio(
        f"load and match a bank statement of {many:,} lines ÷ one of {few:,}", seconds[0], seconds[1], 12
    )


def preview(stage: Stage) -> Iterator[Line]:
    waits = _waits(stage, stage.ordinary_day, "preview")
    work = f"preview of a day of {stage.sizes.ordinary:,} trades: longest"
    yield under(f"{work} post of a trade meanwhile", waits["trade"], 1)
    yield under(f"{work} entry of a payment meanwhile", waits["payment"], 1)


def beside(stage: Stage) -> Iterator[Line]:
    waits = _waits(stage, stage.big_day, "close")
    work = f"close of {stage.sizes.trades:,} trades: longest post of a later day's trade meanwhile"
    form, longest = "{:.3g} s, in a close of {:.3g} s", waits["trade"]
    yield line(work, "< 1 s", form, longest, waits["seconds"], met=longest < 1)


def _waits(stage: Stage, day: Day, work: str) -> Figures:
    with stage.copy(day.database) as database:
        return database.attempt(f"waiting.{work}")


def workers(stage: Stage) -> Iterator[Line]:
    with ExitStack() as copies:
        closed = copies.enter_context(stage.copy(stage.ordinary_day.database))
        closed.probe("books.close", DAYS[3])
        one, two = (copies.enter_context(stage.copy(closed)).attempt("workers.draw", n) for n in (1, 2))
    for name in ("letters", "statements"):
        figures = one[f"{name}_count"], one[name], two[name], one[name] / two[name]
        work = f"an ordinary day's {name} on one Celery worker ÷ on two"
        yield line(work, "", "{} in {:.3g} s ÷ {:.3g} s = {:.2f}×", *figures)


# The year's report comes before `history`, which adds days to the same books.
GROUPS: dict[str, Callable[[Stage], Iterator[Line]]] = {
    group.__name__: group for group in (load, close, preview, beside, api, bank, workers, year, history)
}
ON_SQLITE = ("load", "preview")
