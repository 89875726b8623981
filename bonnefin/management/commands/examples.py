import shlex
from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.utils.translation import gettext as _

from bonnefin.examples import THROUGH, write_examples
from market.commands import PlainCommand


class Command(PlainCommand):
    help = "Writes a small valid KIND.csv of each kind, which replay takes."
    needs_database = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("folder", type=Path, metavar="FOLDER")

    def run(self, **options: Any) -> None:
        for path in write_examples(options["folder"]):
            self.stdout.write(str(path))
        self.stdout.write(_("What is loaded stays in the books, so try them in a home of their own:"))
        self.stdout.write(f"  bonnefin replay {shlex.quote(str(options['folder']))} --through {THROUGH}")
