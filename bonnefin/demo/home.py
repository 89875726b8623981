"""Making sure that the demo never touches real data."""

import shutil
from pathlib import Path

from django.conf import settings
from django.db import connection
from django.utils.translation import gettext as _

from bonnefin.demo.build import BUILT
from documents.problems import Refused
from market.models import AuditEntry

# What `migrate` writes by itself.
SYSTEM_TABLES = ("django_", "auth_permission", "auth_group", "market_books")


def holds_demo() -> bool:
    """False for an empty database. One that holds anything else is refused, before any migration."""
    if connection.vendor != "sqlite":
        raise Refused(_("The demo runs on SQLite only. Unset DATABASE_URL."))
    tables = connection.introspection.table_names()
    with connection.cursor() as cursor:

        def has_rows(source: str) -> bool:
            cursor.execute(f"SELECT 1 FROM {source} LIMIT 1")
            return cursor.fetchone() is not None

        if "market_books" in tables and has_rows("market_books WHERE is_demo"):
            return True
        if any(has_rows(connection.ops.quote_name(t)) for t in tables if not t.startswith(SYSTEM_TABLES)):
            raise Refused(
                _("%(home)s holds real data, which the demo leaves alone. Set BONNEFIN_HOME to a new folder.")
                % {"home": settings.HOME}
            )
    return False


def has_been_worked_in() -> bool:
    """Whatever was loaded or changed since it was built may be real."""
    return AuditEntry.objects.order_by("id").values_list("action", flat=True).last() != BUILT


def discard_demo() -> None:
    connection.close()
    database = Path(connection.settings_dict["NAME"])
    for suffix in ("-wal", "-shm", ""):
        database.with_name(database.name + suffix).unlink(missing_ok=True)
    shutil.rmtree(settings.MEDIA_ROOT, ignore_errors=True)
