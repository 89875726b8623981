"""The formats, formulas and hidden parts of an XLS workbook."""

import io
import struct
from collections.abc import Iterator
from typing import Any

import xlrd
from xlrd.compdoc import EOCSID, CompDoc

from documents.reading.cells import Hidden, Unusable
from documents.reading.formats import Note, change_of

# Types of record, from [MS-XLS].
_FORMULA, _EOF, _UNCALCED, _BOUND_SHEET, _RECALC_ID, _BOF = 0x06, 0x0A, 0x5E, 0x85, 0x1C1, 0x809
_CALCULATE_ON_LOAD = 0x02


class Xls:
    def __init__(self, content: bytes) -> None:
        self.stream = _workbook_stream(content)
        self.book = xlrd.open_workbook(
            file_contents=self.stream,
            formatting_info=True,
            on_demand=True,
            ragged_rows=True,
            logfile=io.StringIO(),
        )
        codes = {key: entry.format_str or "" for key, entry in self.book.format_map.items()}
        self.styles = [change_of(codes.get(style.format_key, "")) for style in self.book.xf_list]
        records = list(self._records(0))
        self.is_from_excel = any(kind == _RECALC_ID for kind, _data in records)
        # Charts and macros are listed too, and xlrd leaves them out.
        starts = [data[:4] for kind, data in records if kind == _BOUND_SHEET and data[5] == 0]
        self.starts = dict(zip(self.book.sheet_names(), starts, strict=True))

    def notes(self, name: str, hidden: Hidden) -> Iterator[Note]:
        sheet = self.book.sheet_by_name(name)
        hidden.lines += [range(n + 1, n + 2) for n, row in sorted(sheet.rowinfo_map.items()) if row.hidden]
        hidden.positions += [range(n, n + 1) for n, column in sheet.colinfo_map.items() if column.hidden]
        for row_number, row in enumerate(sheet.get_rows()):
            for position, cell in enumerate(row):
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    yield row_number, position, Unusable("error", xlrd.error_text_from_code[cell.value])
                elif cell.ctype in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE) and self.styles[cell.xf_index]:
                    yield row_number, position, self.styles[cell.xf_index]
        for row_number, position in self._never_calculated(sheet):
            yield row_number, position, Unusable("formula")
        self.book.unload_sheet(name)

    def _never_calculated(self, sheet: Any) -> list[tuple[int, int]]:
        """The formulas whose result, 0 or nothing, only keeps the place of one."""
        without_result, is_marked, has_results = [], False, False
        for kind, data in self._records(int.from_bytes(self.starts[sheet.name], "little")):
            is_marked |= kind == _UNCALCED
            if kind == _FORMULA:
                row_number, position, flags = struct.unpack_from("<HH10xH", data)
                if sheet.cell_value(row_number, position):
                    has_results = True
                elif is_marked or flags & _CALCULATE_ON_LOAD or not self.is_from_excel:
                    without_result.append((row_number, position))
        # Some programs that calculate ask for it to be done again all the same.
        return without_result if is_marked or not has_results else []

    def _records(self, at: int) -> Iterator[tuple[int, bytes]]:
        """Those of the part that starts there, with the charts inside it."""
        depth = 0
        while True:
            kind, size = struct.unpack_from("<HH", self.stream, at)
            yield kind, self.stream[at + 4 : at + 4 + size]
            at += 4 + size
            depth += (kind == _BOF) - (kind == _EOF)
            if depth <= 0:
                return


def _workbook_stream(content: bytes) -> bytes:
    document = CompDoc(content, logfile=io.StringIO())
    _part_streams(document)
    for name in ("Workbook", "Book"):
        memory, start, size = document.locate_named_stream(name)
        if memory:
            return bytes(memory[start : start + size])
    raise ValueError("no workbook in this compound file")


def _part_streams(document: Any) -> None:
    """PHPExcel leaves no end mark between streams, so xlrd finds that they share sectors.

    A chain is ended only where its stream is complete and another one begins. Any other overlap is
    damage, which xlrd's `ignore_workbook_corruption` would let through.
    """
    root, *others = document.dirlist
    large = [entry for entry in others if entry.etype == 2 and entry.tot_size >= document.min_size_std_stream]
    starts = {entry.first_SID for entry in large}
    for entry in (root, *large):
        chain = _chain(document, entry.first_SID)
        needed = -(-entry.tot_size // document.sec_size)
        if 0 < needed < len(chain) and chain[needed] in starts:
            document.SAT[chain[needed - 1]] = EOCSID
            if entry is root:  # xlrd has followed this chain already.
                for sector in chain[needed:]:
                    document.seen[sector] = 0


def _chain(document: Any, sector: int) -> list[int]:
    chain: list[int] = []
    while 0 <= sector < len(document.SAT) and len(chain) < len(document.SAT):
        chain.append(sector)
        sector = document.SAT[sector]
    return chain
