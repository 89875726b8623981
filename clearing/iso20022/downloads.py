"""The form and the response that the admin and the portal share for ISO 20022 downloads."""

import tempfile
from datetime import date
from typing import IO

from django import forms
from django.http import FileResponse
from django.utils.translation import gettext_lazy as _

from clearing.iso20022.exports import INSTRUCTIONS, PENALTIES, PENDING, export
from documents.problems import Refused
from market.exchange import EXCHANGE
from market.models import Broker

DAY = forms.DateInput({"type": "date"}, "%Y-%m-%d")


class DownloadForm(forms.Form):
    message = forms.ChoiceField(
        label=_("Message"),
        choices=[
            (INSTRUCTIONS, _("Settlement instructions of the period (sese.023, in a ZIP)")),
            (PENDING, _("Trades pending or failing now (semt.018)")),
            *([(PENALTIES, _("Charges of the period (semt.044)"))] if EXCHANGE.has_charges else []),
        ],
        initial=INSTRUCTIONS,
        widget=forms.RadioSelect,
    )
    first = forms.DateField(label=_("From"), widget=DAY, required=False)
    last = forms.DateField(label=_("To"), widget=DAY, required=False)

    def write(
        self, message: str, broker: Broker | None, first: date | None, last: date | None, output: IO[bytes]
    ) -> str:
        """Returns a name for the file."""
        return export(message, broker, first, last, output)

    def download(self, broker: Broker | None) -> FileResponse | None:
        """None if it is refused, with the cause on the form."""
        given = self.cleaned_data
        file = tempfile.TemporaryFile()  # noqa: SIM115 (the response closes it)
        try:
            name = self.write(given["message"], broker, given["first"], given["last"], file)
        except Refused as error:
            file.close()
            self.add_error(None, str(error))
            return None
        file.seek(0)
        return FileResponse(file, as_attachment=True, filename=name)
