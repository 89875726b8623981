"""One reader for every table that users send."""

import csv
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date, time
from decimal import Decimal
from pathlib import Path
from typing import Any

from django.utils.translation import gettext as _

from documents.columns import Column, Kind, ReadOptions
from documents.problems import Problems

NO_OPTIONS = ReadOptions()


def read_rows(
    path: Path, columns: Sequence[Column], problems: Problems, options: ReadOptions = NO_OPTIONS
) -> Iterator[tuple[Any, ...]]:
    try:
        with open(path, encoding="utf-8-sig", newline="") as file:
            delimiter = ";" if ";" in file.readline() else ","
            file.seek(0)
            rows = csv.reader(file, delimiter=delimiter)
            header = [cell.strip().lower() for cell in next(rows, [])]
            places = {}
            for column in columns:
                found = [name.lower() for name in (column.name, *column.aliases) if name.lower() in header]
                if found:
                    places[header.index(found[0])] = column.name
                elif column.required:
                    problems.add(0, column.name, "", _("this column is missing"))
                    return
            records = (
                (rows.line_num, {places[i]: cell for i, cell in enumerate(row) if i in places})
                for row in rows
                if row
            )
            yield from read_records(records, columns, problems)
    except (OSError, UnicodeError, csv.Error) as error:
        problems.add(0, "", "", str(error))


def read_records(
    records: Iterable[tuple[int, Mapping[str, object]]], columns: Sequence[Column], problems: Problems
) -> Iterator[tuple[Any, ...]]:
    for line, record in records:
        values, before = [], problems.count
        for column in columns:
            raw = record.get(column.name)
            try:
                values.append(_convert(column, "" if raw is None else str(raw).strip()))
            except (ValueError, ArithmeticError) as error:
                problems.add(line, column.name, raw, str(error))
        if problems.count == before:
            yield (line, *values)


def _convert(column: Column, text: str) -> object:
    if not text:
        if column.required:
            raise ValueError(_("a value is required"))
        return None
    if column.kind is Kind.TEXT:
        return text
    if column.kind is Kind.CODE:
        return text.upper()
    if column.kind is Kind.DATE:
        return date.fromisoformat("-".join(reversed(text.split("/"))))
    if column.kind is Kind.TIME:
        return time.fromisoformat(text)
    if column.kind is Kind.CHOICE:
        for key, words in column.choices.items():
            if text.lower() in (key, *words):
                return key
        raise ValueError(_("must be one of: %(choices)s") % {"choices": ", ".join(column.choices)})
    number = Decimal(text)
    if number != round(number, column.places):
        raise ValueError(_("too many decimals"))
    if column.positive and number <= 0:
        raise ValueError(_("must be more than zero"))
    return int(number) if column.kind is Kind.INTEGER else number
