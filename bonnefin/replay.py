"""Living through a history again from its files, day by day, in one transaction."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from datetime import date
from pathlib import Path

from django.utils.translation import gettext as _

from bonnefin.mail.collecting import as_history
from bonnefin.models import CloseRun
from bonnefin.runs import carry_out, close_days
from clearing.completeness import declare_reports_complete
from clearing.moved_dates import telling_nobody
from documents.columns import Kind, ReadOptions
from documents.problems import Problems, Refused
from documents.reading import read_rows
from documents.unread import Unread
from market.books import books_locked
from market.intake import InputKind, Row
from market.models import ClosedDay
from portal.layouts import layout_for, naming_the_layout, only_for, record_use
from portal.loading import DAILY_KINDS, KINDS, REFERENCE_KINDS, load_file, load_rows
from portal.statements.announcing import pass_over_history
from rulebook.calendar import ONE_DAY
from treasury.orders import count_as_history, last_number

RowsByDay = dict[date, list[tuple[InputKind, Iterable[Row]]]]


def replay(
    folder: Path,
    through: date,
    options: ReadOptions,
    on_close: Callable[[ClosedDay], None],
    on_remark: Callable[[Path, str], None] = lambda file, remark: None,
) -> CloseRun:
    """Rows dated after `through` are checked for form, and left out.

    `on_remark` hears, of each file, what was not read and the doubts, which a replay confirms.
    """
    files = {name: folder / f"{name}.csv" for name in KINDS if (folder / f"{name}.csv").exists()}
    if not files:
        raise Refused(_("%(folder)s holds no file such as trades.csv.") % {"folder": folder})
    run = CloseRun(through=through, origin=CloseRun.Origin.COMMAND)
    with books_locked(), as_history(), telling_nobody():
        ordered_before = last_number()

        def closed(day: ClosedDay) -> None:
            count_as_history(ordered_before)
            on_close(day)

        def tell(kind: InputKind, remarks: list[str]) -> None:
            for remark in remarks:
                on_remark(files[kind.name], remark)

        def load_daily(kind: InputKind, rows: Iterable[Row]) -> None:
            # What a file left out goes with its first load, so that it is said once.
            tell(kind, load_rows(kind, rows, str(files[kind.name]), unread.pop(kind.name, None)).remarks)

        for kind in REFERENCE_KINDS:
            if kind.name in files:
                path, its_options = files[kind.name], only_for(kind, options)
                tell(kind, load_file(kind, path, options=its_options, confirm=True, is_history=True).remarks)
        by_day, unread = _rows_by_day(files, options, tell)
        days = sorted(day for day in by_day if day <= through)
        if days:
            declare_reports_complete(days[-1], trades_to_come=True)
        declare_reports_complete(through)
        for day in days:
            close_days(run, max(day, date.min + ONE_DAY) - ONE_DAY, closed)
            for kind, rows in by_day[day]:
                load_daily(kind, rows)
        for name in [name for name, left_out in unread.items() if left_out.sentences()]:
            load_daily(KINDS[name], [])
        if carry_out(run, closed).cause:
            raise Refused(run.cause)
        pass_over_history()
    return run


def _rows_by_day(
    files: Mapping[str, Path], options: ReadOptions, tell: Callable[[InputKind, list[str]], None]
) -> tuple[RowsByDay, dict[str, Unread]]:
    by_day: RowsByDay = defaultdict(list)
    unread = {}
    for kind in DAILY_KINDS:
        if kind.name in files:
            path, problems = files[kind.name], Problems(str(files[kind.name]))
            layout = layout_for(kind, path, only_for(kind, options))
            dated_by = 1 + [column.kind for column in kind.columns].index(Kind.DATE)
            rows = defaultdict(list)
            for row in read_rows(path, kind.columns, problems, replace(options, layout=layout)):
                rows[row[dated_by]].append(row)
            with naming_the_layout(layout):
                problems.raise_if_any()
            tell(kind, record_use(layout, problems.source, None))
            unread[kind.name] = problems.unread
            for day, its_rows in rows.items():
                by_day[day].append((kind, its_rows))
    return by_day, unread
