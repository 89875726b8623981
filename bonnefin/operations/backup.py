"""Writing a backup: one ZIP file with every table as of one instant, and the stored files."""

import json
import os
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile

from django.conf import settings
from django.db import connection
from django.db.migrations.recorder import MigrationRecorder
from django.utils import timezone
from django.utils.translation import gettext as _

from bonnefin.operations import tables
from documents.problems import Refused
from market.books import books_as_they_stand, last_closed_day
from market.exchange import EXCHANGE

FORMAT = 1
MANIFEST = "manifest.json"
# The manifest names the migrations. A session would let whoever reads a backup sign in.
LEFT_OUT = ("django_migrations", "django_session")


def write_backup(path: Path) -> dict[str, Any]:
    """Returns the manifest. The file appears only when it is whole, and only its owner can read it."""
    if path.exists():
        raise Refused(_("%(file)s already exists. A backup never replaces a file.") % {"file": path})
    if path.resolve().is_relative_to(Path(settings.MEDIA_ROOT).resolve()):
        raise Refused(_("A backup cannot go among the stored files that it copies."))
    try:
        with tempfile.TemporaryDirectory(prefix=".backup-", dir=path.parent) as folder:
            draft = Path(folder) / "draft"
            draft.touch(0o600)
            with draft.open("wb") as file:
                with ZipFile(file, "w", ZIP_DEFLATED, compresslevel=1, strict_timestamps=False) as archive:
                    manifest = _write_tables(archive)
                    # After the tables: a file is stored before the row that names it, and never changes.
                    manifest["files"] = _write_files(archive)
                    archive.writestr(MANIFEST, json.dumps(manifest, indent=1, default=str))
                file.flush()
                os.fsync(file.fileno())
            draft.rename(path)
    except OSError as error:
        raise Refused(_("%(file)s cannot be written: %(cause)s") % {"file": path, "cause": error}) from error
    return manifest


def _write_tables(archive: ZipFile) -> dict[str, Any]:
    with books_as_they_stand():
        return {
            "format": FORMAT,
            "market": EXCHANGE.code,
            "made_at": timezone.now(),
            "closed_through": last_closed_day(),
            "migrations": sorted(MigrationRecorder(connection).applied_migrations()),
            "tables": {name: _write_table(archive, name) for name in tables.tables() if name not in LEFT_OUT},
        }


def _write_table(archive: ZipFile, table: str) -> dict[str, Any]:
    columns, count = tables.columns_of(table), 0
    with archive.open(f"tables/{table}.jsonl", "w", force_zip64=True) as member:
        for lines in tables.read_lines(table, columns):
            member.write(("\n".join(lines) + "\n").encode())
            count += len(lines)
    return {"columns": columns, "rows": count, "last_id": tables.last_id(table)}


def _write_files(archive: ZipFile) -> int:
    root, count = Path(settings.MEDIA_ROOT), 0
    for file in filter(Path.is_file, root.rglob("*")):
        with suppress(FileNotFoundError):  # A draft, renamed meanwhile.
            archive.write(file, f"files/{file.relative_to(root).as_posix()}")
            count += 1
    return count
