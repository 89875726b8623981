"""Writing many rows in few statements, on either database."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from io import BytesIO
from itertools import islice
from operator import attrgetter, itemgetter
from types import NoneType
from typing import Any, TypeVar

from django.db import DEFAULT_DB_ALIAS, connection, connections
from django.db.models import (
    BigIntegerField,
    BooleanField,
    CharField,
    DateField,
    IntegerField,
    Max,
    Model,
    PositiveIntegerField,
    TimeField,
)
from django.db.models.base import ModelState

from market.behind import Behind, Write, one_thread
from market.brought_forward import last_old_number
from market.fields import FractionField, ScaledField

Item = TypeVar("Item")
Instance = TypeVar("Instance", bound=Model)

# Well below the number of parameters that either database takes in one statement.
BATCH = 5_000
# These fields store a value of their own type as it is.
PLAIN: dict[type, type] = {CharField: str, BigIntegerField: int, PositiveIntegerField: int}
# Days, ids, codes and quantities repeat from row to row, so each is converted once.
REPEATING = (BooleanField, CharField, DateField, IntegerField, TimeField)

_behind: ContextVar[Behind | None] = ContextVar("behind", default=None)


def batches(items: Iterable[Item], size: int = BATCH) -> Iterator[list[Item]]:
    iterator = iter(items)
    while batch := list(islice(iterator, size)):
        yield batch


def maker(blank: Instance) -> Callable[..., Instance]:
    """Makes unsaved rows that differ from `blank` in the columns given, far faster than the model does."""
    model, defaults = type(blank), vars(blank)

    def make(**columns: Any) -> Instance:
        instance = object.__new__(model)
        instance.__dict__ = {**defaults, **columns, "_state": ModelState()}
        return instance

    return make


def copy_rows(table: str, columns: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    """Values are as the database stores them: amounts in units, dates and times as ISO text."""
    if connection.vendor != "postgresql":
        names, marks = ", ".join(map(connection.ops.quote_name, columns)), ", ".join(["%s"] * len(columns))
        with connection.cursor() as cursor:
            cursor.executemany(f"INSERT INTO {table} ({names}) VALUES ({marks})", rows)
    elif behind := _behind.get():
        behind.submit(copying(table, columns, rows))
    else:
        statement = _copy(table, columns)
        with connection.cursor() as cursor, connection.wrap_database_errors, cursor.copy(statement) as copy:
            for row in rows:
                copy.write_row(row)


def _copy(table: str, columns: Sequence[str]) -> str:
    return f"COPY {table} ({', '.join(map(connection.ops.quote_name, columns))}) FROM STDIN"


def copying(table: str, columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> Write:
    """PostgreSQL's `copy_rows`, made ready here so that another thread has only to send it."""
    from psycopg.copy import Copy, FileWriter

    statement, text = _copy(table, columns), BytesIO()
    with Copy(connection.connection.cursor(), binary=False, writer=FileWriter(text)) as lines:
        for row in rows:
            lines.write_row(row)

    def write(driver: Any) -> Any:
        cursor = driver.cursor()
        with cursor.copy(statement) as copy:
            copy.write(text.getbuffer())
        return cursor

    return write


@contextmanager
def copying_behind() -> Iterator[Behind]:
    """Within the block PostgreSQL stores rows while Python goes on. An error is raised by the next query."""
    behind = Behind(one_thread())
    token = _behind.set(behind)
    try:
        with behind.keeping_order():
            yield behind
    finally:
        _behind.reset(token)


def insert(objects: Sequence[Model]) -> None:
    """bulk_create for rows whose ids nobody needs back, in one statement however many they are."""
    if objects:
        for instance in objects:
            instance._prepare_related_fields_for_save("insert")  # type: ignore[attr-defined]
        insert_as(type(objects[0]), objects)


def insert_as(model: type[Model], rows: Sequence[object]) -> None:
    """The same for anything with an attribute for each column, which spares making model instances."""
    if rows:
        fields = [field for field in model._meta.concrete_fields if not field.primary_key]
        copy_rows(model._meta.db_table, [str(field.column) for field in fields], _stored(rows, fields))


def update(objects: Sequence[Model], names: Sequence[str]) -> None:
    """bulk_update without its CASE expression, whose cost grows with the square of the rows."""
    if objects:
        meta = objects[0]._meta
        fields: list[Any] = [meta.get_field(name) for name in names]
        changes = ", ".join(f"{connection.ops.quote_name(field.column)} = %s" for field in fields)
        with connection.cursor() as cursor:
            cursor.executemany(
                f"UPDATE {meta.db_table} SET {changes} WHERE id = %s", _stored(objects, [*fields, meta.pk])
            )


def _stored(objects: Sequence[object], fields: Sequence[Any]) -> list[tuple[Any, ...]]:
    # With one name alone, a getter would give no tuple. So there is always another, which `map` drops.
    names = [field.attname for field in (*fields, fields[0])]
    try:  # A model's own attributes are several times slower to read.
        rows = list(map(itemgetter(*names), map(vars, objects)))
    except (KeyError, TypeError):
        rows = list(map(attrgetter(*names), objects))
    return list(zip(*map(_column, zip(*rows, strict=True), fields), strict=True))


def _column(values: Sequence[Any], field: Any) -> Sequence[Any]:
    database = connections[DEFAULT_DB_ALIAS]  # `connection` is a proxy, too slow to go through for each value
    if isinstance(field, ScaledField | FractionField):
        units = list(map(field.get_prep_value, values))
        if isinstance(field, ScaledField):
            field.require_room(units)
        return units
    if (plain := PLAIN.get(type(field))) and {plain, NoneType}.issuperset(map(type, values)):
        return values
    if not (field.is_relation or isinstance(field, REPEATING)):
        return [field.get_db_prep_save(value, database) for value in values]
    stored = {value: field.get_db_prep_save(value, database) for value in set(values)}
    return list(map(stored.__getitem__, values))


def give_numbers(objects: Sequence[Any]) -> None:
    """Numbers with no gaps, which a database sequence cannot promise. The books must be locked."""
    if objects:
        model = type(objects[0])
        last = max(model.objects.aggregate(last=Max("number"))["last"] or 0, last_old_number(model))
        for number, instance in enumerate(objects, start=last + 1):
            instance.number = number
