"""Choosing the period of a page of figures."""

from dataclasses import asdict
from datetime import date
from typing import Any
from urllib.parse import urlencode

from django import forms
from django.http import QueryDict
from django.utils.translation import gettext, pgettext_lazy
from django.utils.translation import gettext_lazy as _

from documents import formats
from documents.forms import DayField, Form
from documents.problems import Refused
from portal.statements.period import Period
from reporting.efficiency import Selection

MONTHS_BY_DEFAULT = 3
MOST_DAYS_CHARTED_UNASKED = 92


class PeriodForm(Form):
    """Sent by GET, so that a link can ask too. Once valid, `selection` is cut down to the closed days."""

    first = DayField(label=_("From"), required=False)
    last = DayField(label=_("To"), required=False)
    by = forms.ChoiceField(
        label=_("Detail"),
        choices=[
            ("", pgettext_lazy("detail of a chart", "Automatic")),
            ("day", _("By day")),
            ("month", _("By month")),
        ],
        required=False,
    )
    format = forms.ChoiceField(choices=[("xlsx", "xlsx")], required=False)

    selection: Selection

    def __init__(self, query: QueryDict) -> None:
        super().__init__(query.dict())
        self.books = Selection().closed()

    def clean(self) -> dict[str, Any]:
        asked = self.cleaned_data
        if self.errors:
            return asked
        last = asked["last"] or max(self.books.last, asked["first"] or date.min)
        first = asked["first"] or _months_back(min(last, self.books.last), MONTHS_BY_DEFAULT - 1)
        try:
            Period(first, last)
        except Refused as error:
            raise forms.ValidationError(str(error)) from error
        self.selection = self.select(first, last).closed()
        if self.has_days:
            # The fields show the days that the figures are of.
            self.data = {**self.data, "first": self.selection.first, "last": self.selection.last}
        return asked

    def select(self, first: date, last: date) -> Selection:
        return Selection(first, last)

    @property
    def has_days(self) -> bool:
        """Whether the form is valid, and its period has closed days."""
        return self.is_valid() and self.selection.first <= self.selection.last

    @property
    def step(self) -> str:
        """What a point of a chart stands for: a day or a month."""
        is_short = (self.selection.last - self.selection.first).days < MOST_DAYS_CHARTED_UNASKED
        return self.cleaned_data["by"] or ("day" if is_short else "month")

    def query(self, **changes: object) -> str:
        """What was asked, with its days spelled out, so that a link means the same after the next close."""
        asked = self.cleaned_data | asdict(self.selection) | {"format": ""} | changes
        return "?" + urlencode({name: value for name, value in asked.items() if value})

    def usual_periods(self) -> list[tuple[str, str]]:
        """A title and a query for each, counted from the last closed day."""
        last, periods = self.books.last, []
        if not self.is_valid() or self.books.first > last:
            return []
        for back in (0, 1):
            month = Period.month_of(_months_back(last, back))
            periods.append((formats.month(month.first), month.first, month.last))
        periods += [
            (str(last.year), date(last.year, 1, 1), last),
            (gettext("Twelve months"), *self.books.twelve_months().days),
        ]
        return [
            (title, self.query(first=start, last=end))
            for title, start, end in periods
            if end >= self.books.first
        ]


def _months_back(day: date, months: int) -> date:
    """The first day of that month."""
    year, month = divmod(day.year * 12 + day.month - 1 - months, 12)
    return date(year, month + 1, 1) if year else date.min
