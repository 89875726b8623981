"""History only grows: the database itself refuses to change or delete its rows."""

from collections.abc import Iterator
from typing import Any

from django.apps import apps
from django.db import connections, models
from django.db.backends.base.base import BaseDatabaseWrapper

REFUSAL = "history is append-only"


class History(models.Model):
    """Rows of a subclass can be added, and nothing else. A correction is a new, reversing row."""

    class Meta:
        abstract = True


def history_tables(connection: BaseDatabaseWrapper) -> list[str]:
    existing = set(connection.introspection.table_names())
    tables = (model._meta.db_table for model in apps.get_models() if issubclass(model, History))
    return [table for table in tables if table in existing]


def guard_history(using: str, **_: Any) -> None:
    """Runs after every migration, since SQLite loses a table's triggers whenever it is rebuilt."""
    connection = connections[using]
    with connection.cursor() as cursor:
        for statement in _triggers(connection.vendor, history_tables(connection)):
            cursor.execute(statement)


def _triggers(vendor: str, tables: list[str]) -> Iterator[str]:
    if vendor == "sqlite":
        for table in tables:
            for event in ("update", "delete"):
                yield (
                    f"CREATE TRIGGER IF NOT EXISTS {table}_no_{event} BEFORE {event} ON {table} "
                    f"BEGIN SELECT RAISE(ABORT, '{table}: {REFUSAL}'); END"
                )
        return
    yield (
        "CREATE OR REPLACE FUNCTION refuse_rewrite() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN "
        f"RAISE integrity_constraint_violation USING MESSAGE = TG_TABLE_NAME || ': {REFUSAL}'; END $$"
    )
    for table in tables:
        for event, each in (("update", "ROW"), ("delete", "ROW"), ("truncate", "STATEMENT")):
            yield (
                f"CREATE OR REPLACE TRIGGER {table}_no_{event} BEFORE {event} ON {table} "
                f"FOR EACH {each} EXECUTE FUNCTION refuse_rewrite()"
            )
