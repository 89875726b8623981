from argparse import ArgumentParser
from itertools import chain, islice
from typing import Any

from django.utils.translation import gettext as _

from bonnefin.verification import faults, seals
from documents.problems import Refused
from market.books import books_as_they_stand
from market.commands import PlainCommand

MOST_SHOWN = 200


class Command(PlainCommand):
    help = "Rechecks the books from the stored facts. Exits non-zero, naming each row that does not agree."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "--seal",
            action="append",
            default=[],
            help="a seal as it was mailed, which the chain must hold; may be given several times",
        )

    def run(self, **options: Any) -> None:
        with books_as_they_stand():
            found = list(islice(chain(*map(seals.given, options["seal"]), faults()), MOST_SHOWN))
        if found:
            raise Refused("\n  ".join([_("The books do not agree with the facts:"), *found]))
        self.stdout.write(_("The books agree with the facts."))
        if options["seal"]:
            self.stdout.write(_("The chain holds each seal that was given."))
