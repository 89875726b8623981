"""All that the depository is sent, for the command, the console and the portal alike."""

from datetime import date
from typing import IO, Any, BinaryIO, cast

from django import forms
from django.utils.translation import gettext_lazy as _

from clearing.iso20022 import exports
from clearing.iso20022.downloads import DownloadForm
from documents import formats
from documents.problems import Refused
from documents.writing import Document, Field, Section, Style, write_document
from market.books import books_as_they_stand
from market.brought_forward import opening_day
from market.exchange import CURRENCY, EXCHANGE
from market.models import Broker, ParallelRun
from market.parallel import require_live
from treasury.depository.changes import COLUMNS, changes
from treasury.depository.operations import operation_legs

CHANGES = "changes"
MESSAGES = (*exports.MESSAGES, CHANGES)
AMOUNTS = ("amount", "price", "previous_amount")


def export(
    message: str, broker: Broker | None, first: date | None, last: date | None, output: IO[bytes]
) -> str:
    """Writes one of MESSAGES for a period, and returns a name for the file."""
    with books_as_they_stand():
        require_live()
        if message in (exports.INSTRUCTIONS, CHANGES):
            _require_after_old_system(exports.period_of(first, last)[0])
        if message != CHANGES:
            return exports.export(message, broker, first, last, output, operation_legs)
        first, last = exports.period_of(first, last)
        fields = [
            Field(key, key, Style.DECIMAL, CURRENCY.places) if key in AMOUNTS else Field(key, key)
            for key in COLUMNS.split(",")
        ]
        rows = (change.row for change in changes(broker, first, last))
        write_document(
            Document(CHANGES, [], [Section(CHANGES, CHANGES, fields, rows)]), "csv", cast(BinaryIO, output)
        )
    return f"{CHANGES}-{broker.code if broker else EXCHANGE.mic}-{first}-{last}.csv"


def _require_after_old_system(first: date) -> None:
    """Instructing those days again would settle their trades twice."""
    last_day = ParallelRun.objects.values_list("last_day", flat=True).first() or opening_day()
    if last_day and first <= last_day:
        message = _("The old system instructed the depository up to %(day)s. Choose a later period.")
        raise Refused(message % {"day": formats.day(last_day)})


class DepositoryForm(DownloadForm):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        message = cast(forms.ChoiceField, self.fields["message"])
        instructions, *reports = cast(list[tuple[str, Any]], message.choices)
        message.choices = [instructions, (CHANGES, _("Instructions to cancel or amend (CSV)")), *reports]
        self.fields["last"].help_text = _("What a close decides is dated on the day that it closed.")

    def write(
        self, message: str, broker: Broker | None, first: date | None, last: date | None, output: IO[bytes]
    ) -> str:
        """Returns a name for the file."""
        return export(message, broker, first, last, output)
