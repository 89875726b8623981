"""The process that opens a workbook. It has no settings, so it names faults by code; see `workbooks`."""

import pickle
import sys
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, time
from functools import lru_cache
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

from python_calamine import CalamineSheet, CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from documents.reading import formats, limits
from documents.reading.cells import Batch, Contents, Hidden, Row, Unusable
from documents.reading.ods import Ods
from documents.reading.words import fold, is_blank
from documents.reading.xlsx import Xlsx

if TYPE_CHECKING:
    from documents.reading.xls import Xls

BATCH_ROWS = 500


class Refusal(Exception):
    """Holds the fault's code, then any sheet names that its message lists."""


def main() -> None:
    path, sheet, folder = pickle.load(sys.stdin.buffer)
    _limit_memory()
    outcome: tuple[str, Contents | list[str]]
    try:
        outcome = "", _unpack(path, sheet, folder)
    except Refusal as refusal:
        outcome = refusal.args[0], list(refusal.args[1:])
    except PasswordError:
        outcome = "password", []
    except MemoryError:
        outcome = "stopped", []
    except Exception:  # Three parsers, each with its own errors for bytes that make no sense.
        outcome = "damaged", []
    (folder / "outcome").write_bytes(pickle.dumps(outcome))


def _limit_memory() -> None:
    # Windows has no such module, and a stricter limit may be in force already.
    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (limits.WORKBOOK_MEMORY_BYTES, limits.WORKBOOK_MEMORY_BYTES))


def _unpack(path: Path, wanted: str | None, folder: Path) -> Contents:
    with path.open("rb") as file:
        is_zip = file.read(2) == b"PK"
        if not is_zip and "EncryptedPackage".encode("utf-16-le") in file.read():
            raise Refusal("password")
        archive = _open_archive(path) if is_zip else None
        file.seek(0)
        # Given a path, calamine would go by the ending of its name.
        book = CalamineWorkbook.from_filelike(file)
    details = archive or _open_xls(path)
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    every = [sheet.name for sheet in sheets]
    if not wanted:
        names = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    else:
        names = [wanted] if wanted in every else [name for name in every if fold(name) == fold(wanted)]
        if not names:
            raise Refusal("sheet", *every)
    contents = Contents({name: Hidden() for name in names}, [])
    for number, (name, hidden) in enumerate(contents.unpacked.items()):
        rows = _rows(book.get_sheet_by_name(name), details.notes(name, hidden))
        with (folder / str(number)).open("wb") as spool:
            while some := list(islice(rows, BATCH_ROWS)):
                pickle.dump(Batch([line for line, _ in some], [row for _, row in some]), spool)
    for name in every:
        # calamine has read every sheet of the other types already.
        if details.has_content(name) if isinstance(details, Xlsx) else _has_content(book, name):
            contents.filled.append(name)
    return contents


def _has_content(book: CalamineWorkbook, name: str) -> bool:
    sheet = book.get_sheet_by_name(name)
    return sheet.start is not None and not all(is_blank(cell) for row in sheet.iter_rows() for cell in row)


def _open_xls(path: Path) -> "Xls":
    from documents.reading.xls import Xls

    return Xls(path.read_bytes())


def _open_archive(path: Path) -> Xlsx | Ods:
    archive = zipfile.ZipFile(path)
    parts = archive.infolist()
    if sum(part.file_size for part in parts) > limits.UNPACKED_BYTES:
        raise Refusal("unpacked")
    names = archive.namelist()
    reader: type[Xlsx | Ods]
    if "xl/workbook.xml" in names:
        reader = Xlsx
    elif "xl/workbook.bin" in names:
        raise Refusal("binary")
    elif "mimetype" in names and b"opendocument.spreadsheet" in archive.read("mimetype"):
        reader = Ods
        if b"encryption-data" in archive.read("META-INF/manifest.xml"):
            raise Refusal("password")
    else:
        raise Refusal("other")
    # This also catches a part that is larger than it claims.
    if archive.testzip():
        raise Refusal("damaged")
    for part in parts:
        with archive.open(part) as content:
            if part.filename.endswith(".xml") and b"<!ENTITY" in content.read(65_536):
                raise Refusal("entities")
    return reader(archive)


def _rows(sheet: CalamineSheet, notes: Iterator[formats.Note]) -> Iterator[tuple[int, Row]]:
    """The rows that hold something, all as wide as the sheet, each with the number that the user sees."""
    if sheet.start is None or sheet.end is None:
        return
    height, width = sheet.end[0] + 1, sheet.end[1] + 1
    if height * width > limits.SHEET_CELLS:
        raise Refusal("cells")
    changes: dict[int, dict[int, formats.Change]] = {}
    for row_number, position, change in notes:
        changes.setdefault(row_number, {})[position] = change
    for (top, left), (bottom, _right) in sheet.merged_cell_ranges or ():
        for row_number in range(top + 1, min(bottom + 1, height)):
            changes.setdefault(row_number, {})[left] = Unusable("merged")

    values = sheet.iter_rows()
    for row_number in range(max(height, max(changes, default=0) + 1)):
        row: Row = next(values, [])
        # calamine leaves out the empty columns on the left.
        if len(row) < width:
            row = [""] * (width - len(row)) + row
        if row_number in changes:
            _change(row, changes[row_number])
        for position, cell in enumerate(row):
            kind = type(cell)
            if kind is str:
                if len(cell) > limits.CELL_CHARACTERS:
                    raise Refusal("cell")
            elif kind is date or kind is time:
                row[position] = _shared(cell)
            elif kind is bool:
                row[position] = str(cell).upper()
        if any(row) or row.count("") < len(row):
            yield row_number + 1, row


def _change(row: Row, changes: dict[int, formats.Change]) -> None:
    is_empty = row.count("") == len(row)
    for position, change in changes.items():
        if is_empty and change == Unusable("merged"):
            continue
        row += [""] * (position + 1 - len(row))
        row[position] = formats.apply(change, row[position])


@lru_cache(maxsize=BATCH_ROWS)
def _shared(cell: date | time) -> date | time:
    """One object for equal cells: these are slow to pickle, and a batch pickles each object once."""
    return cell


if __name__ == "__main__":
    main()
