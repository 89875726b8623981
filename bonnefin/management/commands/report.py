import csv
from argparse import ArgumentParser
from typing import Any

from bonnefin.reports import REPORTS
from market.books import books_as_they_stand
from market.commands import PlainCommand


class Command(PlainCommand):
    help = "Prints a report as CSV."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("name", choices=list(REPORTS), metavar="NAME", help=", ".join(REPORTS))

    def run(self, **options: Any) -> None:
        report = REPORTS[options["name"]]
        writer = csv.writer(self.stdout, lineterminator="\n")
        writer.writerow(report.columns.split(","))
        with books_as_they_stand():
            writer.writerows(report.rows())
