"""Reading a file: its kind, then its header, then its conventions, then its rows."""

import stat
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from django.utils.translation import gettext as _

from documents.columns import Column, ReadOptions
from documents.problems import Problems
from documents.reading import limits, months, workbooks
from documents.reading.cells import Grid
from documents.reading.conventions import check_options, settle
from documents.reading.faults import BadFile
from documents.reading.header import Header, Headings, missing_cause, nearness
from documents.reading.rows import RowReader
from documents.reading.text_files import text_grids

NO_OPTIONS = ReadOptions()

_OTHER_FILES = (b"%PDF", b"\x89PNG", b"\xff\xd8\xff", b"\x1f\x8b", b"Rar!", b"7z\xbc\xaf", b"{\\rtf")
_MARKUP = (b"<?xml", b"<!doctype", b"<html", b"<table")


def read_rows(
    path: Path, columns: Sequence[Column], problems: Problems, options: ReadOptions = NO_OPTIONS
) -> Iterator[tuple[Any, ...]]:
    """Yield `(line, *values)` for each good row, in the order of `columns`; every fault goes to `problems`.

    A fault can come to light after the last row, so check `problems` once the rows are exhausted.
    """
    with reporting(problems), ExitStack() as cleanup:
        before = _version(path)
        headings = Headings(columns, options.layout)
        header = find_header(path, headings, options, cleanup)
        if header.missing and header.grid.other_sheets:
            hint = _("The table may be on another sheet; name it with --sheet: %(sheets)s")
            problems.hint = hint % {"sheets": ", ".join(header.grid.other_sheets)}
        yield from rows_under(header, headings, columns, problems, options)
        if _version(path) != before:
            raise BadFile(_changed())


def rows_under(
    header: Header, headings: Headings, columns: Sequence[Column], problems: Problems, options: ReadOptions
) -> Iterator[tuple[Any, ...]]:
    """The good rows below a header, or none if the header itself is at fault."""
    if not header.found and not header.missing:
        names = ", ".join(column.name for column in columns)
        raise BadFile(_("no row holds any of the headings: %(names)s") % {"names": names})
    for column in header.missing:
        problems.add(header.line, column.name, "", missing_cause(column))
    for column in header.doubled:
        problems.add(header.line, column.name, "", _("two columns have this heading"))
    if not (header.missing or header.doubled):
        workbooks.account_for(header, problems.unread)
        yield from RowReader(header, headings, settle(header, headings.columns, options), problems)


@contextmanager
def opened_sheets(path: Path, options: ReadOptions) -> Iterator[list[Grid]]:
    """Every visible sheet, for a workbook that holds several tables. Raises BadFile."""
    check_options(options)
    _version(path)
    with ExitStack() as cleanup:
        yield _grids(path, options, cleanup)


def find_header(path: Path, headings: Headings, options: ReadOptions, cleanup: ExitStack) -> Header:
    """The file's header, or the row that comes nearest. Its rows can be read until `cleanup` closes."""
    check_options(options)
    _version(path)
    grids = _grids(path, options, cleanup)
    if months.is_series(headings.columns):
        grids = [months.as_series(grid, headings, options) for grid in grids]
    return _choose_header(grids, headings)


@contextmanager
def reporting(problems: Problems) -> Iterator[None]:
    """Adds to `problems` whatever stops a file from being read."""
    try:
        yield
    except BadFile as fault:
        problems.add(fault.line, fault.column, fault.value, fault.cause)
    except UnicodeError:  # All of it could be decoded a moment ago.
        problems.add(0, "", "", _changed())
    except FileNotFoundError:
        problems.add(0, "", "", _("there is no such file"))
    except OSError as error:
        problems.add(0, "", "", _("the file cannot be read: %(reason)s") % {"reason": error.strerror})


def _changed() -> str:
    return _("the file changed while it was being read; load it again once it is complete")


def _version(path: Path) -> tuple[int, int]:
    status = path.stat()
    if stat.S_ISDIR(status.st_mode):
        raise BadFile(_("this is a folder, not a file"))
    if not stat.S_ISREG(status.st_mode):
        raise BadFile(_("this is a pipe or a device; save its content as a file"))
    if status.st_size > limits.FILE_BYTES:
        cause = _("the file is larger than %(limit)d MB; split it")
        raise BadFile(cause % {"limit": limits.FILE_BYTES // limits.MEGABYTE})
    return status.st_size, status.st_mtime_ns


def _grids(path: Path, options: ReadOptions, cleanup: ExitStack) -> list[Grid]:
    with path.open("rb") as file:
        start = file.read(512)
    if start.startswith(workbooks.SIGNATURES):
        folder = cleanup.enter_context(TemporaryDirectory(prefix="bonnefin-"))
        return workbooks.workbook_grids(path, options.sheet, Path(folder))
    if start.startswith(_OTHER_FILES):
        raise BadFile(_("this is not a CSV, XLSX, XLS or ODS file"))
    if start.removeprefix(b"\xef\xbb\xbf").lstrip().lower().startswith(_MARKUP):
        raise BadFile(
            _("this is a web page or an XML file; open it in a spreadsheet and save it as XLSX or CSV")
        )
    return text_grids(path, options.encoding, options.layout.widths if options.layout else ())


def _choose_header(grids: list[Grid], headings: Headings) -> Header:
    headers = [header for grid in grids if (header := headings.find(grid))]
    if not headers:
        cause = _("the file is empty, or has no header in its first %(limit)d lines")
        raise BadFile(cause % {"limit": limits.LINES_ABOVE_HEADER})
    sheets = [header for header in headers if header.grid.sheet and header.grid.top[-1][0] > header.line]
    complete = [header.grid.sheet for header in sheets if not header.missing]
    if len(complete) > 1:
        cause = _("several sheets hold such a table; choose one with --sheet: %(sheets)s")
        raise BadFile(cause % {"sheets": ", ".join(complete)})
    # An empty template must not pass for the file when the sheet with the rows has a mistyped heading.
    filled = [header for header in sheets if not header.missing or header.found > len(header.missing)]
    return max(filled or headers, key=nearness)
