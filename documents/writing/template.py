"""A table to fill in: its headings, an example row, and in a workbook the values that a column allows."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import BinaryIO

from documents import formats
from documents.writing.document import Document, Field, Section
from documents.writing.flat import write_csv

ROWS = 5000
# Excel's limit on a list that is written into the cell's rule.
LONGEST_LIST = 255


@dataclass(frozen=True)
class Blank:
    """One column."""

    heading: str
    example: object = None
    required: bool = False
    allowed: Sequence[str] = ()
    # Kept as text, so that the spreadsheet neither rounds an id nor drops its zeros.
    is_text: bool = False


def write_template(title: str, blanks: Sequence[Blank], format: str, output: BinaryIO) -> None:
    examples = [blank.example for blank in blanks]
    rows = [examples] if any(example is not None for example in examples) else []
    if format == "csv":
        fields = [Field(blank.heading, blank.heading, places=_places(blank.example)) for blank in blanks]
        write_csv(Document(title, [], [Section(title, title, fields, rows)]), output)
    else:
        _write_workbook(title, blanks, output)


def _places(value: object) -> int:
    return len(f"{value:f}".partition(".")[2]) if isinstance(value, Decimal) else 0


def _write_workbook(title: str, blanks: Sequence[Blank], output: BinaryIO) -> None:
    from openpyxl import Workbook
    from openpyxl.styles import Font, PatternFill
    from openpyxl.utils import get_column_letter
    from openpyxl.worksheet.datavalidation import DataValidation

    book = Workbook()
    sheet = book.worksheets[0]
    sheet.title, sheet.freeze_panes = title[:31], "A2"
    sheet.sheet_view.rightToLeft = formats.right_to_left()
    for position, blank in enumerate(blanks, start=1):
        letter = get_column_letter(position)
        heading, example = sheet[f"{letter}1"], sheet[f"{letter}2"]
        heading.value, heading.font = blank.heading, Font(bold=True, color="FFFFFF")
        heading.fill = PatternFill("solid", fgColor="14324F" if blank.required else "5B7287")
        example.value, example.font = blank.example, Font(italic=True, color="6B7785")
        column = sheet.column_dimensions[letter]
        column.width = max(len(blank.heading), len(str(blank.example)), 12) + 4
        if blank.is_text:
            column.number_format = example.number_format = "@"
        elif isinstance(blank.example, dt.date):
            column.number_format = example.number_format = (
                "yyyy-mm-dd" if formats.language() == "en" else "dd/mm/yyyy"
            )
        listed = ",".join(blank.allowed).replace('"', '""')
        if 0 < len(listed) <= LONGEST_LIST and listed.count(",") == len(blank.allowed) - 1:
            rule = DataValidation("list", f'"{listed}"', allow_blank=True, showErrorMessage=True)
            rule.errorStyle = "warning"  # The reader knows other words too.
            rule.add(f"{letter}2:{letter}{ROWS}")
            sheet.add_data_validation(rule)
    book.save(output)
