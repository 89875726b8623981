from argparse import ArgumentParser, ArgumentTypeError
from datetime import timedelta
from pathlib import Path
from typing import Any

from django.utils.translation import gettext as _

from bonnefin.management.reading_options import add_reading_flags, reading_options
from documents.columns import ReadOptions
from documents.problems import Refused
from documents.writing import Document, Section, write_document
from market.commands import PlainCommand, iso_date
from matching.book.results import Results
from matching.book.rules import Day, Season
from matching.book.session import replay
from matching.replaying.comparison import differences
from matching.replaying.facts import RULES, facts_of, read_listings
from matching.replaying.order_file import read_instructions
from matching.replaying.tables import difference_table, result_tables

LONGEST_DELAY_MINUTES = 480


def minutes(text: str) -> timedelta:
    if abs(int(text)) > LONGEST_DELAY_MINUTES:
        raise ArgumentTypeError(_("at most %(count)d minutes") % {"count": LONGEST_DELAY_MINUTES})
    return timedelta(minutes=int(text))


class Command(PlainCommand):
    help = "Replays a day's orders and writes its trades, prices, carried orders and rejections."

    def add_arguments(self, parser: ArgumentParser) -> None:
        add = parser.add_argument
        add("orders", type=Path, metavar="ORDERS")
        add("--output", type=Path, metavar="FOLDER", help="default: match-DATE")
        add("--date", type=iso_date, metavar="DATE", help="the day, if no row of the file gives it")
        add("--carried", type=Path, metavar="FILE", help="the carried.csv of the session before")
        add("--listings", type=Path, metavar="FILE", help="facts of the day that the database lacks")
        add("--compare", action="store_true", help="list where the recorded trades of that day differ")
        add("--seed", type=int, default=0, metavar="N", help="of the random fixing times; default 0")
        add("--season", choices=[season.value for season in Season], help="summer includes Ramadan")
        add("--delay", type=minutes, default=timedelta(), metavar="MINUTES", help="moves the timetable")
        add_reading_flags(parser)

    def run(self, **options: Any) -> None:
        if not RULES.groups:
            raise Refused(_("This market's rules describe no order book."))
        on, rows = read_instructions(options["orders"], reading_options(options), options["date"])
        if on is None:
            raise Refused(
                _("%(file)s has no row that gives the day. Use --date.") % {"file": options["orders"]}
            )
        if options["carried"]:
            rows += read_instructions(options["carried"], ReadOptions(), on)[1]
        stated = read_listings(options["listings"], ReadOptions()) if options["listings"] else {}
        season = options["season"] and Season(options["season"])
        isins = {row.isin for row in rows}
        day = facts_of(on, isins, stated, season=season, seed=options["seed"], delay=options["delay"])
        results = replay(RULES, day, rows)

        tables = result_tables(on, results)
        found = differences(on, results.executions) if options["compare"] else None
        if found is not None:
            tables.append(difference_table(found))
        folder = options["output"] or Path(f"match-{on}")
        self.write(tables, folder, [options[name] for name in ("orders", "carried", "listings")])
        self.summarise(day, results, folder)
        if found:
            self.stdout.write(_("The recorded trades differ:"))
            self.stdout.write((folder / "differences.csv").read_text("utf-8-sig"))
        elif found is not None:
            self.stdout.write(_("The recorded trades agree with the orders."))

    def write(self, tables: list[Section], folder: Path, inputs: list[Path | None]) -> None:
        targets = {folder / f"{table.key}.csv": table for table in tables}
        for target in targets:
            if any(given and given.resolve() == target.resolve() for given in inputs):
                raise Refused(_("%(file)s would be overwritten. Choose another --output.") % {"file": target})
        try:
            folder.mkdir(parents=True, exist_ok=True)
            (folder / "differences.csv").unlink(missing_ok=True)  # it would describe an earlier run
            for target, table in targets.items():
                with target.open("wb") as output:
                    write_document(Document(table.title, [], [table]), "csv", output)
        except OSError as error:
            message = _("Cannot write into %(folder)s: %(cause)s.")
            raise Refused(message % {"folder": folder, "cause": error.strerror}) from error

    def summarise(self, day: Day, results: Results, folder: Path) -> None:
        counts = {
            "day": day.on,
            "trades": len(results.executions),
            "rejections": len(results.rejections),
            "carried": len(results.carried),
            "folder": folder,
        }
        self.stdout.write(
            _("%(day)s: trades %(trades)d, rejections %(rejections)d, carried %(carried)d, in %(folder)s.")
            % counts
        )
        if RULES.random_seconds:
            seasons = {Season.WINTER: _("Winter timetable"), Season.SUMMER: _("Summer and Ramadan timetable")}
            self.stdout.write(
                _("%(season)s, seed %(seed)d.") % {"season": seasons[day.season], "seed": day.seed}
            )
        if day.on < RULES.in_force_from:
            warning = _("Warning: these trading rules came into force only on %(day)s.")
            self.stderr.write(warning % {"day": RULES.in_force_from})
