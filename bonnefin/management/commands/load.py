from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.utils.translation import gettext as _

from bonnefin.management.reading_options import add_layout_flag, add_reading_flags, reading_options
from clearing.inputs import SETTLEMENTS
from documents.problems import Refused
from market.commands import PlainCommand, iso_date
from portal.loading import KINDS, load_file


class Command(PlainCommand):
    help = "Loads one file, whole or not at all. Rows already held are skipped."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("kind", choices=list(KINDS), metavar="KIND", help=", ".join(KINDS))
        parser.add_argument("file", type=Path, metavar="FILE")
        parser.add_argument("--dry-run", action="store_true", help="check and count, but store nothing")
        parser.add_argument(
            "--through",
            type=iso_date,
            metavar="DATE",
            help="declare the settlement reports complete up to DATE",
        )
        parser.add_argument(
            "--replace",
            action="store_true",
            help="correct held reference data, prices, index levels, a trade's phase, or rows in doubt",
        )
        parser.add_argument("--confirm", action="store_true", help="confirm the doubts that the file raises")
        add_reading_flags(parser)
        add_layout_flag(parser)

    def run(self, **options: Any) -> None:
        kind, through = KINDS[options["kind"]], options["through"]
        if through and kind is not SETTLEMENTS:
            raise Refused(_("--through goes with settlements only."))
        tally = load_file(
            kind,
            options["file"],
            options=reading_options(options),
            replace=options["replace"],
            through=through,
            confirm=options["confirm"],
            dry_run=options["dry_run"],
        )
        if through:
            tally.remarks.append(_("Settlement reports are complete through %(day)s.") % {"day": through})
        if options["dry_run"]:
            tally.remarks.append(_("Dry run: nothing was stored."))
        self.stdout.write("\n".join([f"{kind.name}: {tally}", *tally.remarks]))
