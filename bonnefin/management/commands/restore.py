from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from bonnefin.management.commands.backup import contents
from bonnefin.operations.restore import restore_backup
from market.commands import PlainCommand


class Command(PlainCommand):
    help = "Restores a backup into an empty database, SQLite or PostgreSQL, whichever it was made from."
    needs_database = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE")

    def run(self, **options: Any) -> None:
        self.stdout.write(contents(restore_backup(options["file"])))
