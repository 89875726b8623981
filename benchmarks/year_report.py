"""Every table of settlement efficiency over a year, in a fresh process.

    python -m benchmarks.year_report [--trades 5000000] [--only SQLite]

Exits 1 if it takes 5 s or more.
"""

import sys
from argparse import ArgumentParser

from benchmarks import measurements
from benchmarks.databases import engines

MOST_SECONDS = 5


def main() -> int:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--trades", type=int, default=5_000_000, help="in the year")
    parser.add_argument("--only", choices=["PostgreSQL", "SQLite"])
    options = parser.parse_args()
    slowest = 0.0
    for name, server in engines(options.only).items():
        found = measurements.year_report(server, options.trades)
        slowest = max(slowest, found["seconds"])
        print(
            f"{name}: {found['trades']:,} trades, {found['fails']:,} fails: "
            f"{found['seconds']:.2f} s (under {MOST_SECONDS}), {found['megabytes']} MB"
        )
    return int(slowest >= MOST_SECONDS)


if __name__ == "__main__":
    sys.exit(main())
