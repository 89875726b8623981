"""The database as plain tables, whose rows read the same from SQLite and PostgreSQL and load into either."""

import json
from base64 import b64decode, b64encode
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, date, datetime, time

from django.db import connection

from market.bulk import BATCH, batches, copy_rows


def _quoted(name: str) -> str:
    return connection.ops.quote_name(name)


def tables() -> list[str]:
    """Each comes after those it refers to, where no cycle prevents it."""
    ordered: list[str] = []
    seen: set[str] = set()

    def visit(table: str) -> None:
        if table not in seen:
            seen.add(table)
            with connection.cursor() as cursor:
                relations = connection.introspection.get_relations(cursor, table)
            for _column, parent in relations.values():
                visit(parent)
            ordered.append(table)

    for table in connection.introspection.table_names():
        visit(table)
    return ordered


def columns_of(table: str) -> list[str]:
    with connection.cursor() as cursor:
        cursor.execute(f"SELECT * FROM {_quoted(table)} LIMIT 0")
        return [column[0] for column in cursor.description]


def has_rows(table: str) -> bool:
    with connection.cursor() as cursor:
        cursor.execute(f"SELECT 1 FROM {_quoted(table)} LIMIT 1")
        return cursor.fetchone() is not None


def _rows_at_once(table: str) -> int:
    """A row with bytes holds a whole document, and thousands of those would not fit in memory."""
    with connection.cursor() as cursor:
        columns = connection.introspection.get_table_description(cursor, table)
    types = {connection.introspection.get_field_type(column.type_code, column) for column in columns}
    return 1 if "BinaryField" in types else BATCH


def read_lines(table: str, columns: Sequence[str]) -> Iterator[list[str]]:
    """Batches of JSON arrays. Amounts stay the whole units that are stored."""
    encode = json.JSONEncoder(default=_as_json, separators=(",", ":")).encode
    order = " ORDER BY id" if "id" in columns else ""
    size = _rows_at_once(table)
    with connection.chunked_cursor() as cursor:
        cursor.execute(f"SELECT {', '.join(map(_quoted, columns))} FROM {_quoted(table)}{order}")
        while rows := cursor.fetchmany(size):
            yield [encode(row) for row in rows]


def _as_json(value: object) -> object:
    if isinstance(value, bytes):
        return {"base64": b64encode(value).decode()}
    if isinstance(value, datetime) and value.tzinfo:
        value = value.astimezone(UTC).replace(tzinfo=None)  # Both databases take a bare time for UTC.
    if isinstance(value, date | time):
        return str(value)
    raise TypeError(f"A backup has no form for {type(value).__name__}")


def write_lines(table: str, columns: Sequence[str], lines: Iterable[bytes]) -> int:
    count = 0
    for batch in batches(lines, _rows_at_once(table)):
        # Only bytes are written as an object: a JSON column comes from both databases as text.
        rows = json.loads(b"[%s]" % b",".join(batch), object_hook=lambda held: b64decode(held["base64"]))
        copy_rows(_quoted(table), columns, rows)
        count += len(batch)
    return count


def empty(table: str) -> None:
    with connection.cursor() as cursor:
        cursor.execute(f"DELETE FROM {_quoted(table)}")


def last_id(table: str) -> int:
    """The highest ever given. It may be that of a withdrawn row, which the audit log still names."""
    with connection.cursor() as cursor:
        if connection.vendor == "sqlite":
            cursor.execute("SELECT MAX(seq) FROM sqlite_sequence WHERE name = %s", [table])
        elif sequence := _sequence_of(table):
            cursor.execute(f"SELECT last_value FROM {_quoted(sequence)} WHERE is_called")
        else:
            return 0
        return (cursor.fetchone() or [0])[0] or 0


def set_last_id(table: str, last: int) -> None:
    with connection.cursor() as cursor:
        if connection.vendor == "sqlite":
            cursor.execute("DELETE FROM sqlite_sequence WHERE name = %s", [table])
            cursor.execute("INSERT INTO sqlite_sequence (name, seq) VALUES (%s, %s)", [table, last])
        elif sequence := _sequence_of(table):
            highest = f"GREATEST(%s, (SELECT MAX(id) FROM {_quoted(table)}))"
            cursor.execute(f"SELECT setval(%s, {highest})", [_quoted(sequence), last])


def _sequence_of(table: str) -> str | None:
    with connection.cursor() as cursor:
        return next((found["name"] for found in connection.introspection.get_sequences(cursor, table)), None)
