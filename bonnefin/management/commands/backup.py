from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.utils.translation import gettext as _

from bonnefin.operations.backup import write_backup
from market.commands import PlainCommand


def contents(manifest: dict[str, Any]) -> str:
    return _("Rows: %(rows)d. Stored files: %(files)d. Last closed day: %(day)s.") % {
        "rows": sum(table["rows"] for table in manifest["tables"].values()),
        "files": manifest["files"],
        "day": manifest["closed_through"] or "-",
    }


class Command(PlainCommand):
    help = "Writes the database and the stored files to one ZIP file. Work can go on meanwhile."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE")

    def run(self, **options: Any) -> None:
        self.stdout.write(contents(write_backup(options["file"])))
