from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.conf import settings
from django.utils import translation
from django.utils.translation import gettext as _

from bonnefin.management.output import written_whole
from documents.problems import Refused
from market.commands import PlainCommand, iso_date
from market.models import Broker
from portal.statements.drawing import FORMATS, KINDS, TooLongForPdf, write_statement
from portal.statements.period import Period, is_final


class Command(PlainCommand):
    help = "Writes a broker's settlement, penalties or fund statement, or its journal."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("kind", choices=list(KINDS))
        parser.add_argument("broker", help="the broker's code")
        parser.add_argument("--from", dest="first", metavar="DATE", type=iso_date, required=True)
        parser.add_argument("--to", dest="last", metavar="DATE", type=iso_date, required=True)
        parser.add_argument(
            "--output", metavar="FILE", type=Path, required=True, help="ends in .xlsx, .csv or .pdf"
        )
        parser.add_argument(
            "--totals", action="store_true", help="totals only, with no row for each trade or entry"
        )
        parser.add_argument("--language", choices=[code for code, _name in settings.LANGUAGES])

    def run(self, **options: Any) -> None:
        period, path = Period(options["first"], options["last"]), Path(options["output"])
        format = path.suffix.lower().removeprefix(".")
        if format not in FORMATS:
            raise Refused(_("%(file)s must end in .xlsx, .csv or .pdf.") % {"file": path})
        broker = (
            Broker.objects.filter(code=options["broker"]).first() if options["broker"].isprintable() else None
        )
        if broker is None:
            raise Refused(_("There is no broker with the code “%(code)s”.") % {"code": options["broker"]})
        with (
            written_whole(path) as output,
            translation.override(options["language"] or settings.LANGUAGE_CODE),
        ):
            try:
                write_statement(options["kind"], broker, period, format, output, totals=options["totals"])
            except TooLongForPdf as error:
                raise Refused(f"{error} (--totals)") from error
        if not is_final(period):
            self.progress(_("Provisional: this period is not closed yet, so its figures may change."))
