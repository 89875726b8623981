"""The text of a sealed row, which is the same from SQLite, from PostgreSQL and from Python.

The database writes it, since that is several times quicker than fetching values. JSON is left to Python,
because each database keeps it in a way of its own.
"""

import json
from collections.abc import Mapping
from datetime import UTC, datetime, time
from decimal import Decimal
from functools import cache
from itertools import chain
from typing import Any

from bonnefin.seals.forms import Section

QUOTED = ("CharField", "TextField")
DOUBLED = """replace({0}, '"', '""')"""
TRIMMED = "CASE WHEN instr({0}, '.') THEN rtrim(rtrim({0}, '0'), '.') ELSE {0} END"
# Both databases write a whole number or a date alike. PostgreSQL drops a fraction's last zeros by itself.
CELLS = {
    "sqlite": {
        # printf would stop at a NUL, and whatever followed it could be changed unseen.
        "text": f"CASE WHEN instr(CAST({{0}} AS blob), x'00') THEN hex({{0}}) ELSE {DOUBLED} END",
        "TimeField": TRIMMED,
        "DateTimeField": TRIMMED,
    },
    "postgresql": {"text": DOUBLED, "BooleanField": "{0}::int", "DateTimeField": "{0} AT TIME ZONE 'UTC'"},
}


def _holds_json(field: Any) -> bool:
    return bool(field.get_internal_type() == "JSONField")


@cache
def line_sql(section: Section, vendor: str) -> str:
    """An expression for a row's line, short of its JSON and its end."""
    places, cells = [], []
    for field in section.fields:
        kind = field.get_internal_type()
        if not _holds_json(field):
            cell = CELLS[vendor].get("text" if kind in QUOTED else kind, "{0}").format(f'"{field.column}"')
            if kind in QUOTED and field.null:  # Joined to NULL, the quotes vanish too.
                cell = f"""'"' || {cell} || '"'"""
            places.append('"%s"' if kind in QUOTED and not field.null else "%s")
            cells.append(cell)
    pattern = ",".join(places)
    if vendor == "postgresql":  # Its `format` looks up each value's type again for every row.
        between = [f"'{text}'" for text in pattern.split("%s")]
        pieces = [between[0], *chain.from_iterable(zip(cells, between[1:], strict=True))]
        return "concat({})".format(", ".join(piece for piece in pieces if piece != "''"))
    return f"printf('{pattern}', {', '.join(cells)})"


@cache
def documents_sql(section: Section) -> str | None:
    """An expression for one JSON array of a row's JSON columns, if it has any."""
    columns = [
        f"""COALESCE(CAST("{field.column}" AS text), 'null')"""
        for field in section.fields
        if _holds_json(field)
    ]
    return "'[' || {} || ']'".format(" || ',' || ".join(columns)) if columns else None


def documents_text(documents: str) -> str:
    """What `documents_sql` gave, as the end of its line."""
    return "".join(f",{_quoted(canonical(each))}" for each in json.loads(documents, parse_float=_number))


def _number(text: str) -> int | float:
    """PostgreSQL writes 1e+22 out in full, and -0.0 with no sign."""
    number = Decimal(text)
    return int(number) if number == number.to_integral_value() else float(number)


def canonical(value: object) -> str:
    """JSON with sorted keys, no spaces, and only ASCII."""
    return json.dumps(value, sort_keys=True, separators=(",", ":"))


def line_of(section: Section, values: Mapping[str, Any]) -> str:
    """The whole line of a row with no JSON, from its fields' values by attribute name."""
    return ",".join(_cell(field, values[field.attname]) for field in section.fields) + "\n"


def _cell(field: Any, value: Any) -> str:
    if value is None:
        return ""
    stored = field.get_prep_value(value)
    if field.get_internal_type() in QUOTED:
        return _quoted(stored)
    if isinstance(stored, datetime | time):
        return moment_text(stored)
    return str(int(stored) if isinstance(stored, bool) else stored)


def moment_text(moment: datetime | time) -> str:
    """An instant is in UTC. A fraction of a second has no last zeros."""
    if isinstance(moment, datetime):
        moment = moment.astimezone(UTC).replace(tzinfo=None)
    return str(moment).rstrip("0") if moment.microsecond else str(moment)


def _quoted(text: str) -> str:
    return '"{}"'.format(text.replace('"', '""'))
