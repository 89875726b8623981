"""A document as one rectangular CSV table, the same in every language."""

import codecs
import csv
import datetime as dt
from decimal import Decimal
from typing import BinaryIO

from documents.formats import local
from documents.writing.document import Document, exact_digits, reads_as_formula

SECTION_COLUMN = "section"


def write_csv(document: Document, output: BinaryIO) -> None:
    keys = list(dict.fromkeys(field.key for section in document.sections for field in section.fields))
    several = len(document.sections) > 1
    if several:
        if SECTION_COLUMN in keys:
            raise ValueError(f"The key {SECTION_COLUMN!r} is kept for the name of each row's section.")
        keys.insert(0, SECTION_COLUMN)
    # Without the byte-order mark Excel reads UTF-8 as the Windows code page.
    output.write(codecs.BOM_UTF8)
    writer = csv.writer(codecs.getwriter("utf-8")(output, "backslashreplace"))
    writer.writerow(keys)
    for section in document.sections:
        columns = [(keys.index(field.key), field.places) for field in section.fields]
        if len({position for position, _ in columns}) < len(columns):
            raise ValueError(f"Two fields of section {section.key!r} share a key.")
        line = [""] * len(keys)
        if several:
            line[0] = section.key
        for row in section.rows:
            for (position, places), value in zip(columns, row, strict=True):
                line[position] = _cell(value, places)
            writer.writerow(line)


def _cell(value: object, places: int) -> str:
    match value:
        case None:
            return ""
        case bool():
            return "yes" if value else "no"
        case Decimal() | int():
            return exact_digits(value, places)
        case float():
            raise TypeError(f"Expected a Decimal or an int, not {value!r}.")
        case dt.datetime():
            return local(value).isoformat(" ", "seconds")
        case dt.date() | dt.time():
            return value.isoformat()
    text = str(value).replace("\0", "\ufffd")
    return f"'{text}" if reads_as_formula(text) else text
