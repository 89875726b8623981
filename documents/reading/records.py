"""Rows that programs send: JSON, forms, FIX and XML. They have one way to write each value."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date, datetime, time
from decimal import Decimal
from typing import Any

from django.utils.translation import gettext as _

from documents.columns import Column, Kind
from documents.problems import Problems
from documents.reading import dates, limits, numbers
from documents.reading.conventions import Convention
from documents.reading.faults import BadCell
from documents.reading.values import Converter
from documents.reading.words import trim

_NUMBER = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)")
_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")
_TIME = re.compile(r"[0-9]{2}:[0-9]{2}(?::[0-9]{2}(?:\.[0-9]{1,9})?)?")


def read_records(
    records: Iterable[tuple[int, Mapping[str, object]]], columns: Sequence[Column], problems: Problems
) -> Iterator[tuple[Any, ...]]:
    """Yield what `read_rows` would, for `(line, {column name: value})`."""
    converters = [StrictConverter(column, Convention()) for column in columns]
    for line, record in records:
        if not isinstance(record, Mapping):
            problems.add(line, "", _shown(record), _("a row must give each value under its column's name"))
            continue
        values = []
        for converter in converters:
            name = converter.column.name
            raw = record.get(name)
            try:
                # Only text is remembered: 1, 1.0 and True are one key.
                values.append(converter[raw] if raw is None or type(raw) is str else converter.read(raw))
            except BadCell as fault:
                problems.add(line, name, _shown(raw), str(fault))
        if len(values) == len(converters):
            yield (line, *values)


class StrictConverter(Converter):
    def read(self, cell: object) -> Any:
        if cell is None or (isinstance(cell, str) and not (cell := trim(cell))):
            return super().read("")
        if isinstance(cell, float):
            raise BadCell(_("a floating-point number is not exact; send it as text, such as “12.500”"))
        if isinstance(cell, bool) or not isinstance(cell, str | int | Decimal | date | time):
            raise BadCell(_("must be text or a number"))
        if isinstance(cell, datetime):
            cell = dates.local(cell)
        kind = self.column.kind
        if kind is Kind.DATE:
            return _date(cell)
        if kind is Kind.TIME:
            return _time(cell)
        if kind in numbers.KINDS:
            if isinstance(cell, int | Decimal) or (isinstance(cell, str) and _NUMBER.fullmatch(cell)):
                return numbers.fit(Decimal(cell), self.column)
            raise BadCell(_("not a number; write it with a decimal point, as 1250.500"))
        if isinstance(cell, int):
            if abs(cell) >= 10**limits.DIGITS:
                raise BadCell(_("too large: more than %(limit)d digits") % {"limit": limits.DIGITS})
            cell = str(cell)
        if not isinstance(cell, str):
            raise BadCell(_("must be text"))
        return super().read(cell)


def _date(value: object) -> date:
    if isinstance(value, date):
        return value.date() if isinstance(value, datetime) else dates.plausible(value)
    if isinstance(value, str) and _DATE.fullmatch(value):
        return dates.read_date(value, month_first=False)
    raise BadCell(_("not a date; write it as 2026-02-04"))


def _time(value: object) -> time:
    if isinstance(value, datetime | time):
        return value.time() if isinstance(value, datetime) else dates.without_zone(value)
    try:
        if isinstance(value, str) and _TIME.fullmatch(value):
            return time.fromisoformat(value)
    except ValueError:
        pass
    raise BadCell(_("not a time; write it as 09:30:00"))


def _shown(value: object) -> str:
    try:
        return "" if value is None else str(value)
    except (ValueError, RecursionError):  # Thousands of digits, or of nested lists.
        return "…"
