from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.utils.translation import gettext as _

from bonnefin.management.reading_options import add_layout_flag, add_reading_flags, reading_options
from bonnefin.replay import replay
from market.commands import PlainCommand, iso_date


class Command(PlainCommand):
    help = "Loads and closes a history from the files KIND.csv of a folder, whole or not at all."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("folder", type=Path, metavar="FOLDER")
        parser.add_argument(
            "--through", type=iso_date, required=True, metavar="DATE", help="the last day to close"
        )
        add_reading_flags(parser)
        add_layout_flag(parser)

    def run(self, **options: Any) -> None:
        remarks: list[str] = []
        run = replay(
            options["folder"],
            options["through"],
            reading_options(options),
            lambda day: self.progress(str(day)),
            lambda file, remark: remarks.append(f"{file.name}: {remark}"),
        )
        self.stdout.write("\n".join([*remarks, _("Days closed: %(count)d.") % {"count": run.days_closed}]))
