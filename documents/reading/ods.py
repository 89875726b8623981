"""The formats, formulas and hidden parts of an ODS workbook."""

import re
from collections.abc import Iterator
from typing import Any
from zipfile import ZipFile

from documents.reading.cells import Hidden, Unusable
from documents.reading.formats import FOREIGN, Change, Foreign, Note, Shown, elements, holds

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"
_MONTH_ALONE = re.compile(r"[^\W\d]+\W+\d+|\d\d?\W\d{4}|\d{4}\W\d\d")


class Ods:
    def __init__(self, archive: ZipFile) -> None:
        self.archive = archive
        # The format has no mark for recalculation. Office suites calculate; libraries do not.
        self.is_calculated = "meta.xml" in archive.namelist() and holds(
            archive, "meta.xml", rb"(?i)generator>[^<]*(?:office|gnumeric|calligra)"
        )

    def notes(self, sheet: str, hidden: Hidden) -> Iterator[Note]:
        row_number = columns = 0
        for element in elements(self.archive, "content.xml", f"{_TABLE}table-row", f"{_TABLE}table-column"):
            if next(element.iterancestors(f"{_TABLE}table")).get(f"{_TABLE}name") != sheet:
                continue
            is_hidden = element.get(f"{_TABLE}visibility", "visible") != "visible"
            if element.tag.endswith("column"):
                first, columns = columns, columns + int(element.get(f"{_TABLE}number-columns-repeated", 1))
                if is_hidden:
                    hidden.positions.append(range(first, columns))
                continue
            height = int(element.get(f"{_TABLE}number-rows-repeated", 1))
            if is_hidden:
                hidden.lines.append(range(row_number + 1, row_number + 1 + height))
            yield from self._row_notes(element, row_number, height)
            row_number += height

    def _row_notes(self, row: Any, row_number: int, height: int) -> Iterator[Note]:
        position = 0
        for cell in row:
            width = int(cell.get(f"{_TABLE}number-columns-repeated", 1))
            if change := self._change(cell):
                for down in range(height):
                    yield from ((row_number + down, position + across, change) for across in range(width))
            for down in range(1, int(cell.get(f"{_TABLE}number-rows-spanned", 1))):
                yield row_number + down, position, Unusable("merged")
            position += width

    def _change(self, cell: Any) -> Change | None:
        kind, shown = cell.get(f"{_OFFICE}value-type"), cell.findtext("{*}p") or ""
        formula = cell.get(f"{_TABLE}formula")
        if cell.get(f"{_CALC}value-type") == "error" or (formula and shown.startswith(("#", "Err:"))):
            return Unusable("error", shown)
        if formula:
            is_placeholder = cell.get(f"{_OFFICE}value", shown) in ("", "0", "0.0")
            if (kind is None and len(cell) == 0) or (is_placeholder and not self.is_calculated):
                return Unusable("formula", formula.removeprefix("of:"))
        if kind == "percentage":
            return Shown.PERCENT
        if kind == "date":
            return Shown.MONTH if _MONTH_ALONE.fullmatch(shown) else None
        if kind not in ("float", "currency"):
            return None
        if sign := FOREIGN.search(f"{shown} {cell.get(f'{_OFFICE}currency', '')}"):
            return Foreign(sign[0])
        if "E+" in shown:
            return Shown.SCIENTIFIC
        return len(shown) if re.fullmatch("0[0-9]+", shown) else None
