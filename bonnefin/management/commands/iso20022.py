import shutil
import tempfile
from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.utils.translation import gettext as _

from documents.problems import Refused
from market.commands import PlainCommand, iso_date
from market.models import Broker
from treasury.depository.downloads import MESSAGES, export


class Command(PlainCommand):
    help = "Writes settlement instructions (a ZIP), changes to them, or a report in ISO 20022."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("message", choices=MESSAGES, metavar="MESSAGE", help=", ".join(MESSAGES))
        parser.add_argument("broker", nargs="?", metavar="BROKER", help="sese.023 and changes: none is all")
        for flag, name in (("--from", "first"), ("--to", "last")):
            parser.add_argument(flag, dest=name, type=iso_date, metavar="DATE", help="default: the open day")
        parser.add_argument("--output", type=Path, required=True, metavar="FILE")

    def run(self, **options: Any) -> None:
        code, output = options["broker"], options["output"]
        broker = Broker.objects.filter(code=code.upper()).first() if code else None
        if code and broker is None:
            raise Refused(_("There is no broker %(code)s.") % {"code": code})
        # A refusal must not leave an empty file where the depository's link would pick it up.
        with tempfile.TemporaryFile() as written:
            export(options["message"], broker, options["first"], options["last"], written)
            written.seek(0)
            try:
                with open(output, "wb") as file:
                    shutil.copyfileobj(written, file)
            except OSError as error:
                facts = {"file": output, "cause": error.strerror}
                raise Refused(_("%(file)s cannot be written: %(cause)s") % facts) from error
