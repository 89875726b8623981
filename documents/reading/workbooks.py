"""XLSX, XLS and ODS files.

A workbook of a few kilobytes can make its parser ask for hundreds of gigabytes, which ends the process
with no exception to catch. So `unpack` runs in a process of its own, and leaves the rows in a folder.
"""

import os
import pickle
import subprocess
import sys
from bisect import bisect_right
from collections.abc import Iterator
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

from django.utils.translation import gettext as _

from documents.reading import limits
from documents.reading.cells import Batch, Grid
from documents.reading.faults import BadFile
from documents.reading.header import Header
from documents.unread import Unread

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1")
LINES_NAMED = 10


def workbook_grids(path: Path, sheet: str | None, folder: Path) -> list[Grid]:
    """The named sheet, or else every visible one."""
    if path.stat().st_size > limits.WORKBOOK_BYTES:
        cause = _("the workbook is larger than %(limit)d MB; save it as CSV")
        raise BadFile(cause % {"limit": limits.WORKBOOK_BYTES // limits.MEGABYTE})
    fault, contents = _unpack(path, sheet, folder)
    if fault:
        raise BadFile(_cause(fault, contents), value=sheet if fault == "sheet" else "")
    grids = []
    for number, (name, hidden) in enumerate(contents.unpacked.items()):
        batches = partial(_batches, folder / str(number))
        rows = (row for batch in batches(1) for row in zip(batch.lines, batch.rows, strict=True))
        top = list(islice(rows, limits.LINES_ABOVE_HEADER + 1))
        others = tuple(other for other in contents.filled if other != name)
        grids.append(Grid(top, batches, sheet=name, hidden=hidden, other_sheets=others))
    if contents.filled and not any(grid.top for grid in grids):
        cause = _("the sheet is empty; name another with --sheet: %(sheets)s")
        raise BadFile(cause % {"sheets": ", ".join(contents.filled)})
    return grids


def account_for(header: Header, unread: Unread) -> None:
    """Notes the sheets that are not read, and what is read though the sender could not see it."""
    grid = header.grid
    unread.sheets += grid.other_sheets
    if lines := _hidden_lines(grid, header.line):
        listed = ", ".join(map(str, lines[:LINES_NAMED])) + ("…" if len(lines) > LINES_NAMED else "")
        remark = _("Rows that are hidden or filtered out were read too (%(count)d): %(lines)s.")
        unread.remarks.append(remark % {"count": len(lines), "lines": listed})
    read = sorted(position for position in header.positions if position is not None)
    if names := [header.heading(at) for at in read if any(at in span for span in grid.hidden.positions)]:
        unread.remarks.append(_("Hidden columns were read too: %(names)s.") % {"names": ", ".join(names)})


def _hidden_lines(grid: Grid, header_line: int) -> list[int]:
    spans = grid.hidden.lines
    if not spans:
        return []
    starts = [span.start for span in spans]
    lines = (line for batch in grid.batches(header_line) for line in batch.lines if line > header_line)
    return sorted({line for line in lines if line in spans[bisect_right(starts, line) - 1]})


def _unpack(path: Path, sheet: str | None, folder: Path) -> tuple[str, Any]:
    """No fault and the `Contents`, or a fault and the sheets that its message lists."""
    search_path = [str(Path(__file__).parents[2]), *filter(None, sys.path)]
    try:
        done = subprocess.run(
            [sys.executable, "-P", "-m", "documents.reading.unpack"],
            input=pickle.dumps((path, sheet, folder)),
            env={**os.environ, "PYTHONPATH": os.pathsep.join(search_path)},
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            timeout=limits.WORKBOOK_SECONDS,
        )
    except subprocess.TimeoutExpired:
        return "stopped", []
    return ("stopped", []) if done.returncode else pickle.loads((folder / "outcome").read_bytes())


def _cause(fault: str, sheets: list[str]) -> str:
    causes = {
        "damaged": _("the workbook is damaged or incomplete; save it again"),
        "other": _("this is not a CSV, XLSX, XLS or ODS file"),
        "binary": _("this is a binary workbook (XLSB); save it as XLSX or CSV"),
        "password": _("the workbook is protected by a password; save it without one"),
        "entities": _("the workbook declares XML entities, which are never read; save it again"),
        "unpacked": _("the workbook unpacks to more than %(limit)d MB; save it as CSV")
        % {"limit": limits.UNPACKED_BYTES // limits.MEGABYTE},
        "cells": _("a sheet spans more than %(limit)d cells; save the table alone, or as CSV")
        % {"limit": limits.SHEET_CELLS},
        "cell": _("a cell is longer than %(limit)d characters") % {"limit": limits.CELL_CHARACTERS},
        "stopped": _("the workbook is damaged, or too large to open; save the table alone, or as CSV"),
        "sheet": _("there is no such sheet; --sheet takes one of: %(sheets)s")
        % {"sheets": ", ".join(sheets)},
    }
    return causes[fault]


def _batches(spool: Path, first: int) -> Iterator[Batch]:
    with spool.open("rb") as file:
        while file.peek(1):
            batch = pickle.load(file)
            skipped = sum(line < first for line in batch.lines)
            yield Batch(batch.lines[skipped:], batch.rows[skipped:])
