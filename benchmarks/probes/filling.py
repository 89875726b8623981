"""Writing many rows that are right by construction into a scratch database."""

from collections.abc import Iterator
from contextlib import contextmanager

from django.db import connection, transaction


@contextmanager
def filling() -> Iterator[None]:
    """One transaction. A PostgreSQL superuser skips the foreign keys, whose checks take longest."""
    with transaction.atomic(), connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            cursor.execute("SHOW is_superuser")
            if cursor.fetchone() == ("on",):
                cursor.execute("SET LOCAL session_replication_role = replica")
        yield
