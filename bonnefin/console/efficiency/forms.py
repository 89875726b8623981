"""Choosing a part of the market, and one figure of it."""

from collections.abc import Mapping
from datetime import date
from typing import Any

from django import forms
from django.http import HttpRequest
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from bonnefin.console.pages import may
from documents.writing.document import Text
from market.exchange import EXCHANGE
from portal.efficiency.forms import PeriodForm
from reporting.efficiency import LAYOUTS, Selection
from reporting.efficiency.figures import NEEDS
from reporting.efficiency.layouts import DIMENSIONS
from reporting.tables import Row, Table

PARTS = ("venue", "kind", "side")


def terms_of(part: str) -> Mapping[str, Text]:
    """This market's venues, its kinds of security, or the two sides."""
    labels = DIMENSIONS[part].labels
    return {str(term): labels[term] for term in labels if part != "venue" or term in EXCHANGE.venues}


def _filter(part: str) -> forms.ChoiceField:
    choices = [("", pgettext_lazy("filter", "All")), *terms_of(part).items()]
    label: Any = DIMENSIONS[part].title
    return forms.ChoiceField(label=label, choices=choices, required=False)


class MarketForm(PeriodForm):
    venue = _filter("venue")
    kind = _filter("kind")
    side = _filter("side")
    split = forms.ChoiceField(
        label=_("A line for each"),
        choices=[("", "–"), *((part, DIMENSIONS[part].title) for part in PARTS)],
        required=False,
    )

    def select(self, first: date, last: date) -> Selection:
        return Selection(first, last, **{part: self.cleaned_data[part] for part in PARTS})

    def filters(self) -> list[tuple[Text, object]]:
        """Those that are set, in words."""
        chosen = {part: term for part in PARTS if (term := self.cleaned_data[part])}
        return [(DIMENSIONS[part].title, str(terms_of(part)[term])) for part, term in chosen.items()]

    def cases_url(self, table: Table, row: Row, column: str, **narrower: str) -> str:
        query = self.query(table=table.key, row=row.key, column=column, **narrower)
        return reverse("admin:efficiency_cases") + query


class FigureForm(MarketForm):
    """No table is the summary, no row the total, and no column the whole row."""

    table = forms.ChoiceField(label=_("Table"), choices=[(key, key) for key in LAYOUTS], required=False)
    row = forms.CharField(label=_("Row"), required=False, max_length=50)
    column = forms.CharField(label=_("Column"), required=False, max_length=50)


def may_read(request: HttpRequest, table: str) -> bool:
    """A table of charges, say, is for those who may read charges, on a market that has them."""
    return table not in NEEDS or may(request, NEEDS[table].replace(".", ".view_"))
