"""`make bench`: prints the table of docs/performance.md. Exits 1 on a failure, or a miss on PostgreSQL."""

import sys
import time
import traceback
from argparse import ArgumentParser
from collections.abc import Iterable, Iterator
from dataclasses import replace

from benchmarks.databases import engines
from benchmarks.groups import GROUPS, ON_SQLITE
from benchmarks.stage import FULL, QUICK, Sizes, Stage
from benchmarks.table import Line, failed, print_table


def measure(engine: str, server: str | None, groups: Iterable[str], sizes: Sizes) -> Iterator[Line]:
    """Tells each line on standard error as soon as it is known. One group's failure stops no other."""
    started = time.monotonic()
    with Stage(server, sizes) as stage:
        for name in groups:
            for line in _lines(name, stage):
                minutes = (time.monotonic() - started) / 60
                print(f"{engine}, {minutes:.1f} min | {line.work} | {line.cell}", file=sys.stderr)
                yield line


def _lines(group: str, stage: Stage) -> Iterator[Line]:
    try:
        yield from GROUPS[group](stage)
    except Exception:
        traceback.print_exc()
        yield failed(f"the rest of the group `{group}`")


def main() -> int:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="smaller sizes: a twentieth of the trades")
    parser.add_argument("--group", action="append", choices=list(GROUPS), help="these rows alone; repeatable")
    parser.add_argument("--only", choices=["PostgreSQL", "SQLite"])
    parser.add_argument("--all", action="store_true", help="every group on SQLite too")
    parser.add_argument("--import-export", action="store_true", help="time django-import-export too")
    parser.add_argument("--trades", type=int, help="in the big day")
    parser.add_argument("--history", type=int, help="trades in the longer history")
    parser.add_argument("--lines", type=int, help="in the longer bank statement")
    parser.add_argument("--ordinary", type=int, help="trades in an ordinary day")
    parser.add_argument("--posts", type=int, help="by each client of the API")
    options = parser.parse_args()
    given = {name: value for name in vars(FULL) if (value := getattr(options, name))}
    sizes = replace(QUICK if options.quick else FULL, **given)
    columns = {}
    for engine, server in engines(options.only).items():
        usual = GROUPS if server or options.all else ON_SQLITE
        columns[engine] = list(measure(engine, server, options.group or usual, sizes))
    return print_table(columns)


if __name__ == "__main__":
    sys.exit(main())
