"""The lines of `make bench` that are about a year's report. Exits 1 if PostgreSQL misses a target.

python -m benchmarks.year_report [--trades 5000000] [--only SQLite]
"""

import sys
from argparse import ArgumentParser
from dataclasses import replace

from benchmarks.databases import engines
from benchmarks.run import measure
from benchmarks.stage import FULL
from benchmarks.table import print_table


def main() -> int:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--trades", type=int, default=FULL.history, help="in the year")
    parser.add_argument("--only", choices=["PostgreSQL", "SQLite"])
    options = parser.parse_args()
    sizes, servers = replace(FULL, history=options.trades), engines(options.only)
    return print_table({name: list(measure(name, url, ["year"], sizes)) for name, url in servers.items()})


if __name__ == "__main__":
    sys.exit(main())
