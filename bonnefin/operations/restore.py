"""Restoring a backup into an empty database of either kind, whole or not at all."""

import json
import os
import shutil
import tempfile
import zlib
from pathlib import Path
from typing import Any
from zipfile import BadZipFile, ZipFile

from django.conf import settings
from django.core.management import call_command
from django.db import DataError, IntegrityError, connection, transaction
from django.db.migrations.executor import MigrationExecutor
from django.utils.translation import gettext as _

from bonnefin.operations import tables
from bonnefin.operations.backup import FORMAT, LEFT_OUT, MANIFEST
from documents.problems import Refused
from market.books import require_own_market
from market.models import Books

# A new database has these rows under ids of its own, and the backup's users refer to the backup's ids.
SEEDED = ("auth_group_permissions", "auth_group", "auth_permission", "django_content_type", "market_books")
# Triggers write here while the other tables are loaded, so it is emptied and loaded last.
FEED_MARKS = "feed_mark"


def restore_backup(path: Path) -> dict[str, Any]:
    """Returns the manifest."""
    try:
        with ZipFile(path) as archive:
            manifest = json.loads(archive.read(MANIFEST))
            require_own_market(Books(market=manifest["market"]))
            _require_empty()
            _build_schema(manifest)
            with transaction.atomic():
                _load_tables(archive, manifest["tables"])
                _load_files(archive, manifest["files"])
    except (BadZipFile, EOFError, KeyError, TypeError, ValueError, zlib.error) as error:
        message = _("%(file)s is damaged, or is not a backup: %(cause)s")
        raise Refused(message % {"file": path, "cause": error}) from error
    except (DataError, IntegrityError, OSError) as error:
        raise Refused(_("%(file)s was not restored: %(cause)s") % {"file": path, "cause": error}) from error
    call_command("migrate", verbosity=0)
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            cursor.execute(f"ANALYZE {', '.join(map(connection.ops.quote_name, tables.tables()))}")
    return manifest


def _require_empty() -> None:
    for table in connection.introspection.table_names():
        if table not in (*SEEDED, *LEFT_OUT) and tables.has_rows(table):
            message = _("This database already holds data, in %(table)s. Restore into a new one.")
            raise Refused(message % {"table": table})


def _build_schema(manifest: dict[str, Any]) -> None:
    """The tables as they were when the backup was made. Later migrations then run on its rows."""
    executor = MigrationExecutor(connection)
    known, wanted = set(executor.loader.graph.nodes), {tuple(name) for name in manifest["migrations"]}
    if manifest["format"] != FORMAT or wanted - known:
        raise Refused(_("This backup was made by a later release. Upgrade Bonne Fin first."))
    if executor.loader.applied_migrations.keys() - wanted:
        raise Refused(
            _("This backup was made by an earlier release. Restore it into a database with no tables.")
        )
    if wanted == known:
        call_command("migrate", verbosity=0)  # History is then guarded from its first row.
    else:
        plan = executor.migration_plan(executor.loader.graph.leaf_nodes())
        steps = [(step, back) for step, back in plan if (step.app_label, step.name) in wanted]
        executor.migrate(None, plan=steps)


def _load_tables(archive: ZipFile, held: dict[str, Any]) -> None:
    names = [name for name in tables.tables() if name not in LEFT_OUT]
    if odd := held.keys() ^ set(names):
        raise Refused(_("The backup and the database differ in %(table)s.") % {"table": min(odd)})
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            cursor.execute(f"LOCK {', '.join(map(connection.ops.quote_name, names))} IN EXCLUSIVE MODE")
    _require_empty()  # Again, now that nobody else can write.
    for name in SEEDED:
        tables.empty(name)
    for name in sorted(names, key=FEED_MARKS.__eq__):
        if name == FEED_MARKS:
            tables.empty(name)
        table = held[name]
        if sorted(table["columns"]) != sorted(tables.columns_of(name)):
            raise Refused(_("The backup and the database differ in %(table)s.") % {"table": name})
        with archive.open(f"tables/{name}.jsonl") as lines:
            _require_count(name, tables.write_lines(name, table["columns"], lines), table["rows"])
        if table["last_id"]:
            tables.set_last_id(name, table["last_id"])


def _load_files(archive: ZipFile, expected: int) -> None:
    root = Path(settings.MEDIA_ROOT).resolve()
    members = [name for name in archive.namelist() if name.startswith("files/") and not name.endswith("/")]
    _require_count("files", len(members), expected)
    with tempfile.TemporaryDirectory(dir=settings.HOME) as folder:
        moves = []
        for number, member in enumerate(members):
            draft, place = Path(folder) / str(number), (root / member.removeprefix("files/")).resolve()
            if not place.is_relative_to(root):
                raise ValueError(member)
            with archive.open(member) as source, draft.open("wb") as copy:
                shutil.copyfileobj(source, copy)
                copy.flush()
                os.fsync(copy.fileno())
            moves.append((draft, place))
        for draft, place in moves:
            place.parent.mkdir(parents=True, exist_ok=True)
            shutil.move(draft, place)


def _require_count(name: str, found: int, expected: int) -> None:
    if found != expected:
        raise ValueError(f"{name}: {found} ≠ {expected}")
