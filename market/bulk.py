"""Writing many rows in few statements, on either database."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from operator import attrgetter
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
    names = ", ".join(map(connection.ops.quote_name, columns))
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            with connection.wrap_database_errors, cursor.copy(f"COPY {table} ({names}) FROM STDIN") as copy:
                for row in rows:
                    copy.write_row(row)
        else:
            marks = ", ".join(["%s"] * len(columns))
            cursor.executemany(f"INSERT INTO {table} ({names}) VALUES ({marks})", rows)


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
    return list(zip(*(_column(objects, field) for field in fields), strict=True))


def _column(objects: Sequence[object], field: Any) -> list[Any]:
    database = connections[DEFAULT_DB_ALIAS]  # `connection` is a proxy, too slow to go through for each value
    values = list(map(attrgetter(field.attname), objects))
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
    return [stored[value] for value in values]


def give_numbers(objects: Sequence[Any]) -> None:
    """Numbers with no gaps, which a database sequence cannot promise. The books must be locked."""
    if objects:
        model = type(objects[0])
        last = max(model.objects.aggregate(last=Max("number"))["last"] or 0, last_old_number(model))
        for number, instance in enumerate(objects, start=last + 1):
            instance.number = number
