"""From one cell to the value that its column holds."""

import re
import unicodedata
from collections.abc import Sequence
from datetime import date, datetime, time, timedelta
from functools import cached_property
from typing import Any

from django.utils.translation import gettext as _

from documents.columns import Column, Kind
from documents.reading import dates, limits, numbers
from documents.reading.cells import Cell, Month, Percentage, Scientific, Unusable
from documents.reading.conventions import Convention, doubtful_number
from documents.reading.faults import BadCell
from documents.reading.words import SPACES, fold, plain, shown, trim

REMEMBERED = 50_000
LONGEST_REMEMBERED = 64
LONGEST_ID = 64  # A column that takes longer text holds names or remarks.

_YES_NO = {
    "yes": ("y", "oui", "o", "نعم", "true", "vrai", "1"),
    "no": ("n", "non", "لا", "false", "faux", "0"),
}
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]")
# The two ways to make a spreadsheet keep leading zeros: ="007" and '007.
_KEPT_AS_TEXT = re.compile(r'="(.*)"|\'([0-9]+)')
# With neither a decimal mark nor a plus sign, as in 12E5, it is an id that no spreadsheet wrote.
_SHORTENED = re.compile(r"[0-9]+(?:[.,٫][0-9]+E[-+]?|E\+)[0-9]+", re.IGNORECASE)
_WITH_DECIMALS = re.compile(r"[0-9]+[.,]00?")
# As English and French spreadsheets save a cell in error, or one too narrow for its number.
_ERROR = re.compile(
    r"#(?:N/A|DIV/0 ?!|(?:REF|VALUE|VALEUR|NUM|NOMBRE|NULL?|SPILL|CALC) ?!|(?:NAME|NOM) ?\?|##+)"
    r"|Err ?: ?5\d\d",
    re.IGNORECASE,
)
_EXPONENT = re.compile(r"-?[0-9.,]+[Ee][-+]?[0-9]+")
_ORDINARY_SPACES = str.maketrans(dict.fromkeys(SPACES, " "))
_SIMPLE_WORDS = re.compile(r"[A-Za-z0-9_/:#\n-]*")
_SIMPLE_TIMES = re.compile(r"(?:[0-9]{2}:[0-9]{2}:[0-9]{2}(?:\.[0-9]{1,6})?\n)+")


class Converter(dict[Cell, Any]):
    """`converter[cell]` is the cell's value. Files repeat themselves, so values are remembered."""

    def __init__(self, column: Column, convention: Convention) -> None:
        self.column, self.convention = column, convention

    def __missing__(self, cell: Cell) -> Any:
        value = self.read(cell)
        if len(self) >= REMEMBERED:
            self.clear()
        if not isinstance(cell, str) or len(cell) <= LONGEST_REMEMBERED:
            self[cell] = value
        return value

    def read_all(self, cells: Sequence[Cell]) -> Sequence[Any]:
        """A whole column at once. Ids and times seldom repeat, so clean ones are checked in one sweep."""
        column = self.column
        if column.kind in (Kind.TEXT, Kind.CODE, Kind.TIME) and not column.pad_to and all(cells):
            try:
                text = "\n".join(cells)
                if text.count("\n") == len(cells) - 1:
                    if column.kind is Kind.TIME:
                        if _SIMPLE_TIMES.fullmatch(text + "\n"):
                            return list(map(time.fromisoformat, cells))
                    elif (
                        _SIMPLE_WORDS.fullmatch(text)
                        and not (("#" in text or ":" in text) and _ERROR.search(text))
                        and (column.kind is Kind.TEXT or text == text.upper())
                        and max(map(len, cells)) <= column.max_length
                    ):
                        return cells
            except (TypeError, ValueError):
                pass  # A cell that is not text, or a time such as 25:00:00.
        return list(map(self.__getitem__, cells))

    def read(self, cell: Cell) -> Any:
        if isinstance(cell, Unusable):
            raise BadCell(_unusable(cell))
        if isinstance(cell, str) and not (cell := trim(cell)):
            if self.column.required:
                raise BadCell(_("a value is required"))
            return None
        if isinstance(cell, str) and _ERROR.fullmatch(cell):
            raise BadCell(_unusable(Unusable("error")))
        match self.column.kind:
            case Kind.TEXT:
                return self._identifier(_as_text(cell))
            case Kind.CODE:
                return self.code(_as_text(cell))
            case Kind.CHOICE:
                return self.choice(_as_text(cell))
            case Kind.DATE:
                return self._date(cell)
            case Kind.TIME:
                return self._time(cell)
        return self._number(cell)

    def text(self, text: str) -> str:
        if len(text) > self.column.max_length:
            raise BadCell(_("longer than %(limit)d characters") % {"limit": self.column.max_length})
        if _CONTROL.search(text):
            raise BadCell(_("holds a line break or another control character"))
        if "\ufffd" in text:
            raise BadCell(_("holds a character that was lost when the file was saved in another encoding"))
        return text

    def code(self, text: str) -> Any:
        code = self._identifier(plain(text).upper())
        return self.text(code.zfill(self.column.pad_to)) if code and code.isdecimal() else code

    def _identifier(self, text: str) -> Any:
        """The text, unless a spreadsheet took it for a number and it no longer names what it did."""
        if not text.isascii():  # Two references that look the same must be the same.
            text = unicodedata.normalize("NFC", text).translate(_ORDINARY_SPACES)
        if kept := _KEPT_AS_TEXT.fullmatch(text):
            text = trim(kept[1] or kept[2] or "")
            if not text:
                return self.read("")
        if text[:1].isdecimal():
            if _SHORTENED.fullmatch(plain(text)):
                raise BadCell(_shortened())
            if self.column.max_length <= LONGEST_ID and _WITH_DECIMALS.fullmatch(text):
                raise BadCell(_("a spreadsheet has given this code decimals; format the column as text"))
        return self.text(text)

    def choice(self, text: str) -> str:
        if text in self.column.choices:
            return text
        key = self._choices.get(fold(self.text(text)))
        if key is None:
            raise BadCell(_("must be one of: %(choices)s") % {"choices": ", ".join(self.column.choices)})
        return key

    @cached_property
    def _choices(self) -> dict[str, str]:
        choices = self.column.choices
        usual = _YES_NO if choices.keys() == _YES_NO.keys() else {}
        others = {fold(word): key for source in (usual, choices) for key in source for word in source[key]}
        return others | {fold(key): key for key in choices}

    def _date(self, cell: Cell) -> date:
        if self.convention.monthly:
            month = cell if isinstance(cell, date) else dates.parse_month(shown(cell))
            if isinstance(month, Month):
                return dates.first_day_after(dates.plausible(month))
        if isinstance(cell, Month):
            cell = date(cell.year, cell.month, cell.day)
        if isinstance(cell, date):
            return dates.local(cell).date() if isinstance(cell, datetime) else dates.plausible(cell)
        if isinstance(cell, int | float):
            if not 1e7 <= cell < 1e8:
                raise BadCell(_("a number, not a date; format the cell as a date"))
            cell = shown(cell)
        return dates.read_date(str(cell), month_first=self.convention.month_first)

    def _time(self, cell: Cell) -> time:
        if isinstance(cell, timedelta) and timedelta() <= cell < timedelta(days=1):
            cell = datetime.min + cell
        if isinstance(cell, datetime | time):
            return cell.time() if isinstance(cell, datetime) else cell
        if isinstance(cell, int | float):
            raise BadCell(_("a number, not a time; format the cell as a time"))
        return dates.read_time(str(cell), month_first=self.convention.month_first)

    def _number(self, cell: Cell) -> Any:
        kind, (mark, thousands) = self.column.kind, (self.convention.mark, self.convention.thousands)
        if isinstance(cell, int | float):
            number, unit = numbers.from_float(cell), ""
        elif isinstance(cell, Percentage):
            number, unit = numbers.from_float(cell.fraction, shift=2), "%"
        elif not isinstance(cell, str):
            raise BadCell(_("a date or a time, not a number; check the format of the cell"))
        elif written := numbers.parse(cell, is_rate=kind is Kind.PERCENT):
            if written.doubtful_mark not in (None, mark) and not thousands:
                raise BadCell(doubtful_number())
            if mark and mark not in written.readings:
                raise BadCell(_("the decimal mark of this column is “%(mark)s”") % {"mark": mark})
            number, unit = written.readings[mark or next(iter(written.readings))], written.unit
        elif _EXPONENT.fullmatch(cell):
            raise BadCell(_("this notation may have lost digits; write the number in full"))
        else:
            raise BadCell(_("not a number"))
        if unit == "%" and kind is not Kind.PERCENT:
            raise BadCell(_("a percentage, where a plain number is expected"))
        if unit not in ("", "%") and kind is not Kind.DECIMAL:
            raise BadCell(_("an amount of money, where none is expected"))
        return numbers.fit(number, self.column, forgive_float=True)


def _as_text(cell: Cell) -> str:
    if isinstance(cell, str):
        return cell
    if not isinstance(cell, int | float):
        raise BadCell(_("a date, time or percentage, where text is expected; format the column as text"))
    # From twelve digits on, a spreadsheet shows a number with six, and a CSV file keeps no more.
    is_rounded = abs(cell) >= 1e11 and float(f"{cell:.5e}") == cell
    if is_rounded or not abs(cell) < 10**limits.DIGITS or (isinstance(cell, Scientific) and cell % 10 == 0):
        raise BadCell(_shortened())
    return f"{cell:.15g}"


def _shortened() -> str:
    return _("a spreadsheet has shortened this code as a number; format the column as text")


def _unusable(cell: Unusable) -> str:
    if cell.reason == "merged":
        return _("merged with the cell above; give each row its own value")
    if cell.reason == "formula":
        return _("a formula that was never calculated; open the workbook and save it again")
    if cell.reason == "currency":
        return _("the cell is formatted in another currency")
    return _("the cell shows an error")
