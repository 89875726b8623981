import csv
from argparse import ArgumentParser
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from itertools import chain, islice
from pathlib import Path
from typing import Any

from django.conf import settings
from django.utils.translation import gettext as _

from bonnefin.management.output import written_whole
from bonnefin.report_tables.report import PERIOD
from bonnefin.reports import REPORTS
from documents.problems import Refused
from documents.writing import Document, Field, Section, Style, write_document
from market.books import books_as_they_stand
from market.commands import PlainCommand, iso_date
from market.periods import require_period

ROWS_SAMPLED = 2_000
FLAGS = {"first": "--from", "last": "--to", "by": "--by", "policy": "--policy", "language": "--language"}
REGULATOR = "regulator"
NAMES = (*REPORTS, REGULATOR)


class Command(PlainCommand):
    help = "Prints a report as CSV, or writes it for a spreadsheet."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("name", choices=NAMES, metavar="NAME", help=", ".join(NAMES))
        parser.add_argument(
            "--output",
            metavar="FILE",
            type=Path,
            help="ends in .xlsx or .csv; for regulator, in .xlsx or .pdf",
        )
        parser.add_argument(
            "--from", dest="first", metavar="DATE", type=iso_date, help="a period's first day"
        )
        parser.add_argument("--to", dest="last", metavar="DATE", type=iso_date, help="its last day")
        parser.add_argument("--by", metavar="NAMES", help="what to group by, such as month,venue")
        parser.add_argument(
            "--policy", action="append", metavar="NAME=VALUE", help="a figure of the fund's policy to try"
        )
        languages = [code for code, _name in settings.LANGUAGES]
        parser.add_argument(
            "--language", choices=languages, help="for regulator; by default, the official one"
        )

    def run(self, **options: Any) -> None:
        if options["name"] == REGULATOR:
            from bonnefin.regulator.command import write_report

            _given(REGULATOR, (*PERIOD, "language"), options)
            self.stdout.write(write_report(*(options[key] for key in (*PERIOD, "output", "language"))))
            return
        report = REPORTS[options["name"]]
        given = _given(options["name"], report.options, options)
        if options["output"]:
            _write(options["name"], given, Path(options["output"]))
            return
        writer = csv.writer(self.stdout, lineterminator="\n")
        with books_as_they_stand():
            rows = iter(report.rows(**given))
            first = list(islice(rows, 1))  # A refusal then comes before the header.
            writer.writerows(chain([report.columns.split(",")], first, rows))


def _given(name: str, taken: Sequence[str], options: dict[str, Any]) -> dict[str, Any]:
    given = {key: options[key] for key in FLAGS if options.get(key) is not None}
    if unknown := [FLAGS[key] for key in given if key not in taken]:
        raise Refused(_("The report %(name)s does not take %(flag)s.") % {"name": name, "flag": unknown[0]})
    require_period(given.get("first", date.min), given.get("last", date.max))
    if "policy" in given:
        given["policy"] = dict(pair.partition("=")[::2] for pair in given["policy"])
    return given


def _write(name: str, given: dict[str, Any], path: Path) -> None:
    format = path.suffix.lower().removeprefix(".")
    if format not in ("xlsx", "csv"):
        raise Refused(_("%(file)s must end in .xlsx or .csv.") % {"file": path})
    report = REPORTS[name]
    with written_whole(path) as output, books_as_they_stand():
        rows = iter(report.rows(**given))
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
