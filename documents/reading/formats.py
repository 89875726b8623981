"""What calamine does not tell of a cell, and that changes its meaning.

It gives 0.0749 for a cell that shows 7.49 %, 7 for one that shows 007, and nothing for #N/A.
"""

import io
import posixpath
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from zipfile import ZipFile

from documents.reading.cells import Cell, Percentage, Unusable

PERCENT = "%"
# PERCENT, the number of digits that are always shown, or what stands in for the cell.
Change = str | int | Unusable
Note = tuple[int, int, Change]  # Row and column count from 0.

_SAFE_XML: dict[str, Any] = {"resolve_entities": False, "no_network": True, "load_dtd": False}
_LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]')
_BUILT_IN = {"9": "0%", "10": "0.00%"}
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"


def apply(change: Change, cell: Cell) -> Cell:
    if isinstance(change, Unusable):
        return change
    if type(cell) not in (int, float):
        return cell
    if change == PERCENT:
        return Percentage(cell)
    return f"{int(cell):0{change}d}" if 0 <= cell < 1e15 and cell == int(cell) else cell


def _change(number_format: str) -> Change | None:
    if "%" in _LITERALS.sub("", number_format):
        return PERCENT
    return len(number_format) if re.fullmatch("00+", number_format) else None


def _holds(archive: ZipFile, part: str, pattern: bytes) -> bool:
    """Searching the bytes spares most sheets a second, much slower parse."""
    with archive.open(part) as file:
        tail = b""
        while chunk := file.read(1 << 20):
            if re.search(pattern, tail + chunk):
                return True
            tail = chunk[-100:]
    return False


def _xml(archive: ZipFile, part: str) -> Any:
    from lxml import etree

    return etree.fromstring(archive.read(part), etree.XMLParser(**_SAFE_XML))


def _elements(archive: ZipFile, part: str, tag: str) -> Iterator[Any]:
    from lxml import etree

    with archive.open(part) as file:
        for _event, element in etree.iterparse(file, tag=tag, **_SAFE_XML):
            yield element
            element.clear()


def _xlsx_part(archive: ZipFile, sheet: str) -> str:
    entry = next(e for e in _xml(archive, "xl/workbook.xml").iter("{*}sheet") if e.get("name") == sheet)
    link = next(value for name, value in entry.items() if name.endswith("}id"))
    target = next(e.get("Target") for e in _xml(archive, "xl/_rels/workbook.xml.rels") if e.get("Id") == link)
    return posixpath.normpath(posixpath.join("/xl", target)).lstrip("/")


def _xlsx_styles(archive: ZipFile) -> dict[str, Change]:
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles = _xml(archive, "xl/styles.xml")
    codes = _BUILT_IN | {e.get("numFmtId"): e.get("formatCode") for e in styles.iterfind("{*}numFmts/*")}
    return {
        str(number): change
        for number, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
        if (change := _change(codes.get(style.get("numFmtId"), "")))
    }


def xlsx_notes(archive: ZipFile, sheet: str) -> Iterator[Note]:
    part, styles = _xlsx_part(archive, sheet), _xlsx_styles(archive)
    if not styles and not _holds(archive, part, rb"""t=["']e["']|f>|<f """):
        return
    row_number = -1
    for row in _elements(archive, part, "{*}row"):
        row_number = int(row.get("r", row_number + 2)) - 1
        position = -1
        for cell in row.iterfind("{*}c"):
            position = _column_number(cell.get("r")) if cell.get("r") else position + 1
            kind, value = cell.get("t"), cell.findtext("{*}v")
            if kind == "e":
                yield row_number, position, Unusable("error", value or "")
            elif not value:
                # A formula whose result is empty text is stored with the kind "str".
                if kind not in ("str", "inlineStr") and (formula := cell.findtext("{*}f")) is not None:
                    yield row_number, position, Unusable("formula", f"={formula}")
            elif change := styles.get(cell.get("s", "0")):
                yield row_number, position, change


def _column_number(reference: str) -> int:
    number = 0
    for letter in reference.rstrip("0123456789").upper():
        number = number * 26 + ord(letter) - ord("A") + 1
    return number - 1


def xls_notes(path: Path, name: str) -> Iterator[Note]:
    import xlrd

    with xlrd.open_workbook(
        path, formatting_info=True, on_demand=True, ragged_rows=True, logfile=io.StringIO()
    ) as book:
        codes = {key: entry.format_str or "" for key, entry in book.format_map.items()}
        styles = [_change(codes.get(style.format_key, "")) for style in book.xf_list]
        for row_number, row in enumerate(book.sheet_by_name(name).get_rows()):
            for position, cell in enumerate(row):
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    yield row_number, position, Unusable("error", xlrd.error_text_from_code[cell.value])
                elif cell.ctype == xlrd.XL_CELL_NUMBER and (change := styles[cell.xf_index]):
                    yield row_number, position, change


def ods_notes(archive: ZipFile, sheet: str) -> Iterator[Note]:
    row_number = 0
    for row in _elements(archive, "content.xml", f"{_TABLE}table-row"):
        if next(row.iterancestors(f"{_TABLE}table")).get(f"{_TABLE}name") != sheet:
            continue
        height, position = int(row.get(f"{_TABLE}number-rows-repeated", 1)), 0
        for cell in row:
            width = int(cell.get(f"{_TABLE}number-columns-repeated", 1))
            if change := _ods_change(cell):
                for down in range(height):
                    yield from ((row_number + down, position + across, change) for across in range(width))
            for down in range(1, int(cell.get(f"{_TABLE}number-rows-spanned", 1))):
                yield row_number + down, position, Unusable("merged")
            position += width
        row_number += height


def _ods_change(cell: Any) -> Change | None:
    kind, shown = cell.get(f"{_OFFICE}value-type"), cell.findtext("{*}p") or ""
    formula = cell.get(f"{_TABLE}formula")
    if cell.get(f"{_CALC}value-type") == "error" or (formula and shown.startswith(("#", "Err:"))):
        return Unusable("error", shown)
    if formula and kind is None and len(cell) == 0:
        return Unusable("formula", formula.removeprefix("of:"))
    if kind == "percentage":
        return PERCENT
    return len(shown) if kind == "float" and re.fullmatch("0[0-9]+", shown) else None
