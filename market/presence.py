"""Asking whether a stage has anything to do. Most of a close's questions find nothing on most days."""

from functools import cache
from typing import Any

from django.db import DEFAULT_DB_ALIAS, connections
from django.db.models import Model

OPERATORS = {"": "=", "gt": ">", "gte": ">=", "lt": "<", "lte": "<="}


def any_row(model: type[Model], **conditions: Any) -> bool:
    """`model.objects.filter(**conditions).exists()`, without the ORM, which costs far more than the query.

    A condition compares one of the model's own columns: `date=day`, `held__gt=0` or `counted_on=None`.
    """
    database, clauses, parameters = connections[DEFAULT_DB_ALIAS], [], []
    for lookup, value in conditions.items():
        field, operator = _comparison(model, lookup)
        if value is None and operator == "=":
            clauses.append(f'"{field.column}" IS NULL')
        else:
            clauses.append(f'"{field.column}" {operator} %s')
            parameters.append(field.get_db_prep_value(value, database))
    rows = f'SELECT 1 FROM "{model._meta.db_table}" WHERE {" AND ".join(clauses) or "1 = 1"}'
    if database.vendor == "postgresql":
        # Told that one row will do, it would read the table from its oldest row instead of an index.
        rows = f"WITH found AS MATERIALIZED ({rows}) SELECT 1 FROM found"
    with database.cursor() as cursor:
        cursor.execute(f"{rows} LIMIT 1", parameters)
        return cursor.fetchone() is not None


@cache
def _comparison(model: type[Model], lookup: str) -> tuple[Any, str]:
    name, _, operator = lookup.partition("__")
    return model._meta.get_field(name), OPERATORS[operator]
