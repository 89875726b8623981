from argparse import ArgumentParser, ArgumentTypeError
from typing import Any

from django.utils.translation import gettext as _

from clearing.deciding_doubts import confirm_doubts, withdraw_doubts
from documents.problems import Refused
from market.commands import PlainCommand
from market.models import Doubt


def _number(text: str) -> int:
    digits = text.upper().removeprefix("D-")
    if not (digits.isascii() and digits.isdigit() and len(digits) < 10):
        raise ArgumentTypeError(_("“%(text)s” is not a number from “report doubts”") % {"text": text})
    return int(digits)


class Command(PlainCommand):
    help = "Confirms doubts, or withdraws their rows. To correct a row, load it again with --replace."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("decision", choices=["confirm", "withdraw"])
        parser.add_argument("doubts", nargs="*", type=_number, metavar="DOUBT", help="such as D-000012")
        parser.add_argument("--load", type=_number, metavar="N", help="every open doubt of that load")
        parser.add_argument("--reason", required=True)

    def run(self, **options: Any) -> None:
        doubts = Doubt.objects.in_bulk(options["doubts"])
        if unknown := [pk for pk in options["doubts"] if pk not in doubts]:
            raise Refused(_("There is no doubt %(doubt)s.") % {"doubt": Doubt(pk=unknown[0])})
        if options["load"]:
            doubts |= Doubt.objects.open().of_rows().filter(load=options["load"]).in_bulk()
        if not doubts:
            raise Refused(_("Name a doubt, or a load that has open doubts."))
        chosen, reason = list(doubts.values()), options["reason"]
        if options["decision"] == "confirm":
            confirm_doubts(chosen, reason, None)
            self.stdout.write(_("Doubts confirmed: %(count)d.") % {"count": len(chosen)})
        else:
            remarks = withdraw_doubts(chosen, reason, None)
            self.stdout.write(
                "\n".join([_("Doubts withdrawn: %(count)d.") % {"count": len(chosen)}, *remarks])
            )
