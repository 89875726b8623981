"""The formats, formulas and hidden parts of an XLSX workbook."""

import posixpath
from collections.abc import Iterator
from typing import Any
from zipfile import ZipFile

from documents.reading.cells import Hidden, Unusable
from documents.reading.formats import Change, Note, change_of, elements, holds, parsed

_BUILT_IN = {"9": "0%", "10": "0.00%", "11": "0.00E+00", "17": "mmm-yy", "48": "##0.0E+0"}
_YES, _NO = ("1", "true"), ("0", "false")
# An error, a formula, or something hidden. Each is sought from its rarest letter.
_NOTEWORTHY = (rb"""e(?<=t=["']e)["']""", rb"f(?:>|(?<=[<:]f) )", rb"""hidden=["'][1t]""")
# What a program that cannot calculate stores as a formula's result.
_PLACEHOLDERS = ("", "0", "0.0")

Area = tuple[range, range]  # Rows and columns.


class Xlsx:
    def __init__(self, archive: ZipFile) -> None:
        self.archive = archive
        self.workbook = parsed(archive, "xl/workbook.xml")
        self.styles = self._styles()
        found = self.workbook.find("{*}calcPr")
        calculation = {"calcId": "0"} if found is None else found.attrib
        self.awaits_calculation = calculation.get("calcId") == "0" or any(
            calculation.get(mark) in _YES for mark in ("fullCalcOnLoad", "forceFullCalc")
        )
        # Any result may then be that of earlier figures.
        self.is_stale = calculation.get("calcCompleted") in _NO or (
            calculation.get("calcMode") == "manual" and calculation.get("calcOnSave") in _NO
        )

    def has_content(self, sheet: str) -> bool:
        """Told without opening the sheet, which may be vast."""
        return holds(self.archive, self._part(sheet), rb"<(?:\w+:)?(?:v|t|f)(?: [^<>/]*)?>[^<]")

    def notes(self, sheet: str, hidden: Hidden) -> Iterator[Note]:
        part = self._part(sheet)
        if not self.styles and not holds(self.archive, part, *_NOTEWORTHY):
            return
        awaits = self.awaits_calculation or holds(self.archive, part, rb"""fullCalcOnLoad=["'][1t]""")
        arrays: dict[Area, str] = {}
        row_number = -1
        for element in elements(self.archive, part, "{*}row", "{*}col"):
            is_hidden = element.get("hidden") in _YES
            if element.tag.endswith("col"):
                if is_hidden:
                    hidden.positions.append(range(int(element.get("min")) - 1, int(element.get("max"))))
                continue
            row_number = int(element.get("r", row_number + 2)) - 1
            if is_hidden:
                hidden.lines.append(range(row_number + 1, row_number + 2))
            arrays = {area: formula for area, formula in arrays.items() if row_number in area[0]}
            position = -1
            for cell in element.iterfind("{*}c"):
                position = _place(cell.get("r"))[1] if cell.get("r") else position + 1
                if change := self._change(cell, _formula(cell, position, arrays), awaits):
                    yield row_number, position, change

    def _change(self, cell: Any, formula: str | None, awaits_calculation: bool) -> Change | None:
        kind, value = cell.get("t"), cell.findtext("{*}v") or ""
        if kind == "e":
            return Unusable("error", value)
        if formula is not None and kind != "inlineStr":
            # A formula whose result is empty text is stored with the kind "str".
            has_no_result = value in _PLACEHOLDERS if awaits_calculation else not value and kind != "str"
            if has_no_result or self.is_stale:
                return Unusable("formula", f"={formula}")
        return self.styles.get(cell.get("s", "0")) if value else None

    def _part(self, sheet: str) -> str:
        entry = next(e for e in self.workbook.iter("{*}sheet") if e.get("name") == sheet)
        link = next(value for name, value in entry.items() if name.endswith("}id"))
        links = parsed(self.archive, "xl/_rels/workbook.xml.rels")
        target = next(e.get("Target") for e in links if e.get("Id") == link)
        return posixpath.normpath(posixpath.join("/xl", target)).lstrip("/")

    def _styles(self) -> dict[str, Change]:
        if "xl/styles.xml" not in self.archive.namelist():
            return {}
        styles = parsed(self.archive, "xl/styles.xml")
        codes = _BUILT_IN | {e.get("numFmtId"): e.get("formatCode") for e in styles.iterfind("{*}numFmts/*")}
        return {
            str(number): change
            for number, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
            if (change := change_of(codes.get(style.get("numFmtId"), "")))
        }


def _formula(cell: Any, position: int, arrays: dict[Area, str]) -> str | None:
    """The cell's formula. That of an array is written only in its first cell, and is kept in `arrays`."""
    own = cell.find("{*}f")
    if own is None:
        return next((f for area, f in arrays.items() if position in area[1]), None) if arrays else None
    if own.get("t") == "array" and ":" in own.get("ref", ""):
        (top, left), (bottom, right) = map(_place, own.get("ref").split(":"))
        arrays[range(top, bottom + 1), range(left, right + 1)] = own.text or ""
    return own.text or ""


def _place(reference: str) -> tuple[int, int]:
    letters = reference.rstrip("0123456789")
    number = 0
    for letter in letters.upper():
        number = number * 26 + ord(letter) - ord("A") + 1
    return int(reference[len(letters) :] or 0) - 1, number - 1
