from argparse import ArgumentParser, ArgumentTypeError
from collections.abc import Iterable
from dataclasses import replace
from datetime import time, timedelta
from pathlib import Path
from typing import Any

from django.utils.translation import gettext as _

from bonnefin.management.reading_options import add_reading_flags, reading_options
from documents.problems import Refused
from documents.writing import Document, Section, write_document
from market.commands import PlainCommand, iso_date
from market.exchange import EXCHANGE
from matching.book.results import Results
from matching.book.rules import Day, Season, TradingRules
from matching.book.session import replay
from matching.market_making.report import market_maker_tables, summary_lines, watch_for
from matching.replaying.comparison import differences
from matching.replaying.preparing import prepare
from matching.replaying.tables import (
    box_report_name,
    box_reports,
    depth_tables,
    difference_table,
    result_tables,
)

LONGEST_DELAY_MINUTES = 480
OCCASIONAL_FILES = ("differences", "market_makers", "market_maker_lapses")


def minutes(text: str) -> timedelta:
    if abs(int(text)) > LONGEST_DELAY_MINUTES:
        raise ArgumentTypeError(_("at most %(count)d minutes") % {"count": LONGEST_DELAY_MINUTES})
    return timedelta(minutes=int(text))


def time_of_day(text: str) -> time:
    try:
        at = time.fromisoformat(text.zfill(5) if ":" in text else "")
    except ValueError:
        at = None
    if at is None or at.tzinfo:
        raise ArgumentTypeError(_("write the time as 09:30 or 09:30:15"))
    return at


def with_options(day: Day, rules: TradingRules, options: dict[str, Any]) -> Day:
    """Refuses an option that the rules of the day have no use for."""
    provisions = {
        "depth_at": rules.depth,
        "reduction_by_decision": rules.least_served_percent,
        "box": rules.box_forms_close,
    }
    for name, provision in provisions.items():
        if options[name] and provision is None:
            flag = "--" + name.replace("_", "-")
            raise Refused(_("%(option)s has no place in this market's rules.") % {"option": flag})
    return replace(
        day,
        depth_times=tuple(options["depth_at"] or ()),
        reduction_by_decision=options["reduction_by_decision"],
        by_box=options["box"],
    )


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
        add(
            "--depth-at",
            type=time_of_day,
            action="append",
            metavar="TIME",
            help="also write the book as it stood then",
        )
        add(
            "--reduction-by-decision", action="store_true", help="a price with a reduction needs a reduce row"
        )
        add("--box", action="store_true", help="the session was a quotation by box")
        add_reading_flags(parser)

    def run(self, **options: Any) -> None:
        rules, day, rows = prepare(
            options["orders"],
            reading_options(options),
            on=options["date"],
            season=options["season"] and Season(options["season"]),
            **{name: options[name] for name in ("carried", "listings", "seed", "delay")},
        )
        day = with_options(day, rules, options)
        watch = watch_for(day)
        results = replay(rules, day, rows, watch.see)

        tables = result_tables(day.on, results) + market_maker_tables(watch, results)
        if rules.depth:
            tables += depth_tables(results)
        if day.by_box:
            tables += box_reports(day.on, day.brokers, results)
        found = differences(day.on, results.executions) if options["compare"] else None
        if found is not None:
            tables.append(difference_table(found))
        folder = options["output"] or Path(f"match-{day.on}")
        inputs = [options[name] for name in ("orders", "carried", "listings")]
        self.write(tables, folder, inputs, (*OCCASIONAL_FILES, *map(box_report_name, day.brokers)))
        self.summarise(day, results, folder)
        for line in summary_lines(watch, results):
            self.stdout.write(line)
        if found:
            self.stdout.write(_("The recorded trades differ:"))
            self.stdout.write((folder / "differences.csv").read_text("utf-8-sig"))
        elif found is not None:
            self.stdout.write(_("The recorded trades agree with the orders."))

    def write(
        self,
        tables: list[Section],
        folder: Path,
        inputs: list[Path | None],
        occasional: Iterable[str] = OCCASIONAL_FILES,
    ) -> None:
        targets = {folder / f"{table.key}.csv": table for table in tables}
        stale = [folder / f"{name}.csv" for name in occasional]  # they would describe an earlier run
        for target in (*targets, *stale):
            if any(given and given.resolve() == target.resolve() for given in inputs):
                raise Refused(_("%(file)s would be overwritten. Choose another --output.") % {"file": target})
        try:
            folder.mkdir(parents=True, exist_ok=True)
            for target in stale:
                target.unlink(missing_ok=True)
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
        rules = EXCHANGE.trading_on(day.on)
        if any(len(set(group.timetables.values())) > 1 for group in rules.groups.values()):
            seasons = {Season.WINTER: _("Winter timetable"), Season.SUMMER: _("Summer and Ramadan timetable")}
            self.stdout.write(
                _("%(season)s, seed %(seed)d.") % {"season": seasons[day.season], "seed": day.seed}
            )
        if day.on < rules.in_force_from:
            warning = _("Warning: these trading rules came into force only on %(day)s.")
            self.stderr.write(warning % {"day": rules.in_force_from})
        elif rules is not EXCHANGE.trading:
            self.stdout.write(_("Replayed by the trading rules of %(day)s.") % {"day": rules.in_force_from})
        for row in day.decisions:
            decision = f"{row.at.time()} {row.action} {row.isin or row.broker}"
            self.stdout.write(_("From the books: %(decision)s") % {"decision": decision})
