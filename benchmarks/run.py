"""`make bench`: prints the table of docs/performance.md, and exits 1 if PostgreSQL misses a target."""

import sys
from argparse import ArgumentParser
from collections.abc import Iterator
from typing import NamedTuple

from benchmarks import measurements
from benchmarks.databases import engines
from benchmarks.probes import Figures

EVERYDAY = {
    "close": "closing an ordinary day",
    "home": "home page",
    "trades": "trade list",
    "case": "case page",
}
SHORT_HISTORY = 10_000
YEAR_SECONDS = 5


class Line(NamedTuple):
    work: str
    target: str
    measured: str
    met: bool = True


def ratio(work: str, ours: float, theirs: float, most: float) -> Line:
    return Line(
        work, f"≤ {most:g}×", f"{ours:.3g} s ÷ {theirs:.3g} s = {ours / theirs:.2f}×", ours <= most * theirs
    )


def day_lines(trades: int, found: dict[str, Figures]) -> Iterator[Line]:
    seconds = {name: figures.get("seconds", 0) for name, figures in found.items()}
    copy, load, rival = seconds["bare_copy"], seconds["load"], seconds["import_export"]
    yield ratio(f"load {trades:,} trades ÷ bare `COPY`", load, copy, 2)
    measured = f"{rival:.3g} s ÷ {load:.3g} s = {rival / load:.1f}×"
    yield Line("django-import-export ÷ that load", "≥ 4×", measured, rival >= 4 * load)
    yield ratio("close of their settlement day ÷ `COPY`", seconds["settle"], copy, 1)
    yield ratio("heaviest close of their fails ÷ `COPY`", seconds["fails"], copy, 1)


def year_lines(server: str | None, trades: int) -> Iterator[Line]:
    found = measurements.year_report(server, trades)
    seconds = {name: figures["seconds"] for name, figures in found.items()}
    for name, work in {
        "report": f"a year's settlement efficiency, over {found['report']['trades']:,} trades",
        "regulators_report": "the regulator's figures: that, and the fund's two tests",
    }.items():
        yield Line(work, f"< {YEAR_SECONDS} s", f"{seconds[name]:.3g} s", seconds[name] < YEAR_SECONDS)
    yield Line("that year under another policy of the fund", "", f"{seconds['another_policy']:.3g} s")


def lines(server: str | None, trades: int, history: int) -> Iterator[Line]:
    small, large = (measurements.one_big_day(server, count) for count in (trades // 10, trades))
    yield from day_lines(trades // 10, small)
    yield from day_lines(trades, large)
    for name, work in (("load", "load"), ("settle", "settlement day"), ("fails", "heaviest close")):
        yield ratio(f"ten times the trades: {work}", large[name]["seconds"], small[name]["seconds"], 12)
    loading, closing = large["load"]["megabytes"], large["closes"]["megabytes"]
    work = f"peak memory at {trades:,}: load, close"
    yield Line(work, "< 500 MB", f"{loading} MB, {closing} MB", max(loading, closing) < 500)

    statement, bare = large["statement"], large["openpyxl"]
    yield ratio("XLSX statement ÷ bare openpyxl", statement["seconds"], bare["seconds"], 1.5)
    before, after = small["statement"]["megabytes"], statement["megabytes"]
    measured = f"{before} MB at {small['openpyxl']['lines']:,} lines, {after} MB at {bare['lines']:,}"
    yield Line("its peak memory", "flat", measured, after <= 1.25 * before)

    short, long = (measurements.after_history(server, count) for count in (SHORT_HISTORY, history))
    for name, work in EVERYDAY.items():
        yield ratio(f"{work}, history of {history:,} ÷ {SHORT_HISTORY:,}", long[name], short[name], 2)

    yield from year_lines(server, history)

    api = measurements.many_clients(server)
    faults = [api[name] for name in ("errors", "lost", "doubled")]
    yield Line(
        "API, 20 clients: errors, trades lost, doubled", "0", ", ".join(map(str, faults)), not any(faults)
    )
    yield Line("its rate and 99th percentile", "", f"{api['rate']:.0f} requests/s, {api['p99']:.2f} s")


def main() -> int:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--trades", type=int, default=1_000_000, help="in the larger day")
    parser.add_argument("--history", type=int, default=5_000_000, help="trades in the longer history")
    parser.add_argument("--only", choices=["PostgreSQL", "SQLite"])
    options = parser.parse_args()
    columns = {
        name: list(lines(url, options.trades, options.history)) for name, url in engines(options.only).items()
    }
    return print_table(columns)


def print_table(columns: dict[str, list[Line]]) -> int:
    """With a column for each engine. Returns the exit status."""
    print(f"| work | target | {' | '.join(columns)} |\n|---|---|{'---|' * len(columns)}")
    for row in zip(*columns.values(), strict=True):
        cells = (line.measured if line.met else f"{line.measured} **miss**" for line in row)
        print(f"| {row[0].work} | {row[0].target} | {' | '.join(cells)} |")
    return int(not all(line.met for line in columns.get("PostgreSQL", [])))


if __name__ == "__main__":
    sys.exit(main())
