"""What calamine does not tell of a cell, and that changes its meaning.

It gives 0.0749 for a cell that shows 7.49 %, 7 for one that shows 007, and nothing for #N/A.
The modules `xlsx`, `xls` and `ods` find these things in each type of workbook.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from enum import Enum, auto
from pathlib import Path
from typing import Any
from zipfile import ZipFile

from documents.reading.cells import Cell, Hidden, Month, Percentage, Scientific, Unusable


class Shown(Enum):
    PERCENT = auto()
    SCIENTIFIC = auto()
    MONTH = auto()


@dataclass(frozen=True)
class Foreign:
    """The number is shown with the sign of a currency that none of the markets uses."""

    sign: str


# How the cell is shown, the number of digits that are always shown, or what stands in for the cell.
Change = Shown | Foreign | int | Unusable
Note = tuple[int, int, Change]  # Row and column count from 0.

FOREIGN = re.compile(r"[€£¥]|(?<!\[)\$|\b(?:EUR|USD|GBP|CHF|JPY)\b")

_SAFE_XML: dict[str, Any] = {"resolve_entities": False, "no_network": True, "load_dtd": False}
_LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]')
# _€ only leaves room for the sign.
_ROOM = re.compile(r"_.")


def apply(change: Change, cell: Cell) -> Cell:
    if isinstance(change, Unusable):
        return change
    if change is Shown.MONTH:
        return Month(cell.year, cell.month, cell.day) if isinstance(cell, date) else cell
    if type(cell) not in (int, float):
        return cell
    if isinstance(change, Foreign):
        return Unusable("currency", f"{cell:.15g} {change.sign}")
    if isinstance(change, Shown):
        return Percentage(cell) if change is Shown.PERCENT else Scientific(cell)
    return f"{int(cell):0{change}d}" if 0 <= cell < 1e15 and cell == int(cell) else cell


def change_of(number_format: str) -> Change | None:
    """What one of Excel's number formats does to the meaning of a cell."""
    code = _LITERALS.sub("", number_format).lower()
    if "%" in code:
        return Shown.PERCENT
    if "e+0" in code:
        return Shown.SCIENTIFIC
    if "y" in code and "m" in code and "d" not in code:
        return Shown.MONTH
    if sign := FOREIGN.search(_ROOM.sub("", number_format)):
        return Foreign(sign[0])
    return len(number_format) if re.fullmatch("00+", number_format) else None


def holds(archive: ZipFile, part: str, pattern: bytes, *others: bytes) -> bool:
    """Searching the bytes spares most sheets a second, much slower parse.

    Patterns that each begin with fixed text are found several times faster apart than joined by `|`.
    """
    with archive.open(part) as file:
        tail = b""
        while chunk := file.read(1 << 20):
            text = tail + chunk
            if any(re.search(each, text) for each in (pattern, *others)):
                return True
            tail = chunk[-100:]
    return False


def parsed(archive: ZipFile, part: str) -> Any:
    from lxml import etree

    return etree.fromstring(archive.read(part), etree.XMLParser(**_SAFE_XML))


def elements(archive: ZipFile, part: str, *tags: str) -> Iterator[Any]:
    from lxml import etree

    with archive.open(part) as file:
        for _event, element in etree.iterparse(file, tag=tags, **_SAFE_XML):
            yield element
            element.clear()


def xlsx_notes(archive: ZipFile, sheet: str) -> Iterator[Note]:
    from documents.reading.xlsx import Xlsx

    return Xlsx(archive).notes(sheet, Hidden())


def xls_notes(path: Path, name: str) -> Iterator[Note]:
    from documents.reading.xls import Xls

    return Xls(path.read_bytes()).notes(name, Hidden())


def ods_notes(archive: ZipFile, sheet: str) -> Iterator[Note]:
    from documents.reading.ods import Ods

    return Ods(archive).notes(sheet, Hidden())
