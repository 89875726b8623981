import io
from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.utils import translation
from django.utils.translation import gettext as _

from documents.problems import Refused
from documents.writing import CONTENT_TYPES, write_document
from market.commands import PlainCommand, iso_date
from market.exchange import EXCHANGE
from market.models import Broker
from matching.trade_notices import trade_notice


class Command(PlainCommand):
    help = "Writes a broker's trade notice (BRVM) or trade slip (Algiers) for one session, in its language."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("broker", metavar="BROKER")
        parser.add_argument("--date", type=iso_date, required=True, metavar="DATE")
        parser.add_argument("--output", type=Path, required=True, metavar="FILE", help=".pdf, .xlsx or .csv")

    def run(self, **options: Any) -> None:
        if not EXCHANGE.trade_notice_article:
            raise Refused(_("This exchange's rules have no trade notice."))
        path = options["output"]
        broker = Broker.objects.filter(code=options["broker"].upper()).first()
        if broker is None:
            raise Refused(f"{options['broker']}: {_('unknown broker')}")
        if (ending := path.suffix[1:].lower()) not in CONTENT_TYPES:
            raise Refused(_("The file's name must end in .pdf, .xlsx or .csv."))
        content = io.BytesIO()
        with translation.override(broker.language):
            write_document(trade_notice(broker, options["date"]), ending, content)
        try:
            path.write_bytes(content.getvalue())
        except OSError as error:
            raise Refused(f"{path}: {error.strerror}") from error
