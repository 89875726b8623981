from django.db import connection

from market.history import history_tables


def lift_guards():
    """Drops the triggers that protect history, as only a database's owner could."""
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            cursor.execute("SET CONSTRAINTS ALL IMMEDIATE")
            cursor.execute("DROP FUNCTION IF EXISTS refuse_rewrite CASCADE")
            return
        for table in history_tables(connection):
            for event in ("update", "delete"):
                cursor.execute(f"DROP TRIGGER IF EXISTS {table}_no_{event}")
