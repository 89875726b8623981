import csv
from argparse import ArgumentParser
from collections.abc import Sequence
from decimal import Decimal
from itertools import chain, islice
from pathlib import Path
from typing import Any

from django.utils.translation import gettext as _

from bonnefin.management.output import written_whole
from bonnefin.reports import REPORTS
from documents.problems import Refused
from documents.writing import Document, Field, Section, Style, write_document
from market.books import books_as_they_stand
from market.commands import PlainCommand

ROWS_SAMPLED = 2_000


class Command(PlainCommand):
    help = "Prints a report as CSV, or writes it for a spreadsheet."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("name", choices=list(REPORTS), metavar="NAME", help=", ".join(REPORTS))
        parser.add_argument("--output", metavar="FILE", type=Path, help="ends in .xlsx or .csv")

    def run(self, **options: Any) -> None:
        if options["output"]:
            _write(options["name"], Path(options["output"]))
            return
        report = REPORTS[options["name"]]
        writer = csv.writer(self.stdout, lineterminator="\n")
        writer.writerow(report.columns.split(","))
        with books_as_they_stand():
            writer.writerows(report.rows())


def _write(name: str, path: Path) -> None:
    format = path.suffix.lower().removeprefix(".")
    if format not in ("xlsx", "csv"):
        raise Refused(_("%(file)s must end in .xlsx or .csv.") % {"file": path})
    report = REPORTS[name]
    with written_whole(path) as output, books_as_they_stand():
        rows = iter(report.rows())
        sample = list(islice(rows, ROWS_SAMPLED))
        keys = report.columns.split(",")
        fields = [_field(key, [row[place] for row in sample]) for place, key in enumerate(keys)]
        write_document(Document(name, [], [Section(name, name, fields, chain(sample, rows))]), format, output)


def _field(key: str, sample: Sequence[object]) -> Field:
    """A column's figures keep the decimals that the plain report prints."""
    places = [len(f"{value:f}".partition(".")[2]) for value in sample if isinstance(value, Decimal)]
    if places:
        return Field(key, key, Style.DECIMAL, min(places), or_more_places=True)
    return Field(key, key, or_more_places=True)
