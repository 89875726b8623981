"""Living through a long story once in a run of the suite, and copying its rows for every later test."""

import hashlib
import os
import pickle
from datetime import time
from functools import cache, wraps
from pathlib import Path

from django.apps import apps
from django.db import connection, transaction
from filelock import FileLock

from market.bulk import batches, copy_rows
from market.exchange import EXCHANGE

# tests/conftest.py makes the folder, which all the workers of a run share.
FOLDER_VARIABLE = "TESTS_SHARED_FOLDER"
# Triggers write here while the other tables are copied.
MARKS = "feed_mark"


def remembered(story):
    """For a function whose only effect is on the database, with plain arguments and a result that pickles.

    Called again with the same arguments on the same rows, it makes the same changes without running. Do not
    call it under a patch or a setting that would change the story.
    """

    @wraps(story)
    def tell(*arguments, **options):
        before = _rows()
        call = (story.__module__, story.__qualname__, arguments, options, EXCHANGE.code, connection.vendor)
        key = hashlib.sha256(repr((call, before)).encode()).hexdigest()
        path = Path(os.environ[FOLDER_VARIABLE]) / key
        with FileLock(path.with_suffix(".lock")):
            if not path.exists():
                result = story(*arguments, **options)
                path.write_bytes(pickle.dumps((_rows(), result)))
                return result
        after, result = pickle.loads(path.read_bytes())
        _change(before, after)
        return result

    return tell


@cache
def _tables():
    """Each table's columns, with its key first."""
    existing = connection.introspection.table_names()
    metas = (model._meta for model in apps.get_models(include_auto_created=True) if not model._meta.proxy)
    return {
        meta.db_table: [meta.pk.column, *(f.column for f in meta.local_concrete_fields if not f.primary_key)]
        for meta in metas
        if meta.db_table in existing
    }


def _rows():
    """By table, for those that have any."""
    quoted, found = connection.ops.quote_name, {}
    with connection.cursor() as cursor:
        cursor.execute(
            " UNION ALL ".join(f"SELECT '{t}' WHERE EXISTS (SELECT 1 FROM {quoted(t)})" for t in _tables())
        )
        for (table,) in sorted(cursor.fetchall()):
            cursor.execute(
                f"SELECT {', '.join(map(quoted, _tables()[table]))} FROM {quoted(table)} ORDER BY 1"
            )
            found[table] = [
                tuple(str(value) if isinstance(value, time) else value for value in row)
                for row in cursor.fetchall()
            ]
    return found


def _change(before, after):
    """Foreign keys are checked only on commit, so a changed row can be taken out and put back."""
    quoted = connection.ops.quote_name
    with transaction.atomic(), connection.cursor() as cursor:
        for table, columns in sorted(_tables().items(), key=lambda pair: pair[0] == MARKS):
            old, new = set(before.get(table, ())), after.get(table, ())
            if table == MARKS:
                cursor.execute(f"DELETE FROM {MARKS}")
                old.clear()
            for keys in batches(row[0] for row in old.difference(new)):
                marks = ", ".join(["%s"] * len(keys))
                cursor.execute(f"DELETE FROM {quoted(table)} WHERE {quoted(columns[0])} IN ({marks})", keys)
            if added := [row for row in new if row not in old]:
                copy_rows(quoted(table), columns, added)
                if connection.vendor == "postgresql" and isinstance(last := added[-1][0], int):
                    cursor.execute(
                        "SELECT setval(name, GREATEST(%s, nextval(name))) "
                        "FROM pg_get_serial_sequence(%s, %s) name",
                        [last, quoted(table), columns[0]],
                    )
