"""The lines of `make bench` that are about a year's report. Exits 1 if PostgreSQL misses a target.

python -m benchmarks.year_report [--trades 5000000] [--only SQLite]
"""

import sys
from argparse import ArgumentParser

from benchmarks.databases import engines
from benchmarks.run import print_table, year_lines


def main() -> int:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--trades", type=int, default=5_000_000, help="in the year")
    parser.add_argument("--only", choices=["PostgreSQL", "SQLite"])
    options = parser.parse_args()
    servers = engines(options.only)
    return print_table({name: list(year_lines(url, options.trades)) for name, url in servers.items()})


if __name__ == "__main__":
    sys.exit(main())
