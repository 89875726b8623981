"""Living through a history again from its files, day by day, in one transaction."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from datetime import date
from pathlib import Path

from django.utils.translation import gettext as _

from bonnefin.mail.collecting import as_history
from bonnefin.models import CloseRun
from bonnefin.runs import carry_out, close_days
from clearing.completeness import declare_reports_complete
from documents.columns import Kind, ReadOptions
from documents.problems import Problems, Refused
from documents.reading import read_rows
from market.books import books_locked
from market.intake import InputKind, Row
from market.models import ClosedDay
from portal.loading import DAILY_KINDS, KINDS, REFERENCE_KINDS, load_file, load_rows
from portal.statements.announcing import pass_over_history
from rulebook.calendar import ONE_DAY
from treasury.orders import count_as_history, last_number


def replay(
    folder: Path, through: date, options: ReadOptions, on_close: Callable[[ClosedDay], None]
) -> CloseRun:
    """Rows dated after `through` are checked for form, and left out."""
    files = {name: folder / f"{name}.csv" for name in KINDS if (folder / f"{name}.csv").exists()}
    if not files:
        raise Refused(_("%(folder)s holds no file such as trades.csv.") % {"folder": folder})
    run = CloseRun(through=through, origin=CloseRun.Origin.COMMAND)
    with books_locked(), as_history():
        ordered_before = last_number()

        def closed(day: ClosedDay) -> None:
            count_as_history(ordered_before)
            on_close(day)

        for kind in REFERENCE_KINDS:
            if kind.name in files:
                load_file(kind, files[kind.name], options=options, confirm=True)
        by_day = _rows_by_day(files, options)
        days = sorted(day for day in by_day if day <= through)
        if days:
            declare_reports_complete(days[-1], trades_to_come=True)
        declare_reports_complete(through)
        for day in days:
            close_days(run, max(day, date.min + ONE_DAY) - ONE_DAY, closed)
            for kind, rows in by_day[day]:
                load_rows(kind, rows, str(files[kind.name]))
        if carry_out(run, closed).cause:
            raise Refused(run.cause)
        pass_over_history()
    return run


def _rows_by_day(
    files: Mapping[str, Path], options: ReadOptions
) -> dict[date, list[tuple[InputKind, Iterable[Row]]]]:
    by_day: dict[date, list[tuple[InputKind, Iterable[Row]]]] = defaultdict(list)
    for kind in DAILY_KINDS:
        if kind.name in files:
            problems = Problems(str(files[kind.name]))
            dated_by = 1 + [column.kind for column in kind.columns].index(Kind.DATE)
            rows = defaultdict(list)
            for row in read_rows(files[kind.name], kind.columns, problems, options):
                rows[row[dated_by]].append(row)
            problems.raise_if_any()
            for day, its_rows in rows.items():
                by_day[day].append((kind, its_rows))
    return by_day
