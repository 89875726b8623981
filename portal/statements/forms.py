"""Asking for a statement, in the portal and in the console."""

from urllib.parse import urlencode

from django import forms
from django.http import FileResponse, QueryDict
from django.utils.translation import gettext_lazy as _

from documents.forms import DayField, Form
from documents.problems import Refused
from market.books import last_closed_day
from market.models import Broker
from portal.statements.drawing import FORMATS, OFFERED_KINDS, TooLongForPdf, statement_response
from portal.statements.period import Period


class StatementForm(Form):
    kind = forms.ChoiceField(label=_("Statement"), choices=list(OFFERED_KINDS.items()))
    first = DayField(label=_("From"))
    last = DayField(label=_("To"))
    format = forms.ChoiceField(label=_("Format"), choices=[(each, each.upper()) for each in FORMATS])
    totals = forms.BooleanField(label=_("Totals only"), required=False)
    # After a PDF that was too long, the query that asks for its totals.
    totals_instead = ""

    def __init__(self, query: QueryDict) -> None:
        """Sent by GET, so that a link can ask too. With no format, the query only fills in the form."""
        closed = last_closed_day()
        initial = {"first": closed and closed.replace(day=1), "last": closed, **query.dict()}
        super().__init__(query if "format" in query else None, initial=initial)

    def download(self, broker: Broker) -> FileResponse | None:
        """None if nothing was asked, or if the form now has an error to show."""
        if not self.is_valid():
            return None
        asked = self.cleaned_data
        try:
            period = Period(asked["first"], asked["last"])
            return statement_response(asked["kind"], broker, period, asked["format"], totals=asked["totals"])
        except Refused as error:
            self.refuse(error)
            if isinstance(error, TooLongForPdf):
                self.totals_instead = urlencode(
                    {name: self.data.get(name) for name in self.fields} | {"totals": "on"}
                )
            return None
