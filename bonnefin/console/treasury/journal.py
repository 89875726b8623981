"""The accountant's journal, and the chart of accounts that numbers it."""

import tempfile
from datetime import date
from typing import Any

from django import forms
from django.contrib import messages
from django.http import FileResponse, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect
from django.urls import path
from django.utils.translation import gettext, gettext_lazy
from django.utils.translation import gettext_lazy as _

from bonnefin.console.forms import DayField, Form, posted
from bonnefin.console.pages import actor, job, may, page, require, show
from documents import formats
from documents.problems import Refused
from documents.writing import CONTENT_TYPES, Section
from market.books import books_as_they_stand, last_closed_day
from market.progress import Stage, reach
from matching.schedule import open_day
from treasury.journal.balances import turnovers
from treasury.journal.chart import HOUSES, LONGEST_NAME, Heading, load_chart, map_accounts, number_fault
from treasury.journal.workbook import trial_balance, write_journal

READ, MAP = "clearing.view_transfer", "treasury.add_chartaccount"


class PeriodForm(Form):
    first = DayField(label=_("From"))
    last = DayField(label=_("To"))

    def clean(self) -> None:
        given = self.cleaned_data
        if not self.errors and given["last"] < given["first"]:
            self.add_error("last", _("The period ends before it starts."))


@page(READ)
@job(gettext_lazy("Preparing the file"), given="format")
def journal(request: HttpRequest) -> HttpResponseBase:
    day = last_closed_day() or open_day()
    usual = {"first": day.replace(day=1), "last": day} if day else None
    form = PeriodForm(request.GET or usual)
    balances = []
    if form.is_valid():
        first, last = form.cleaned_data["first"], form.cleaned_data["last"]
        if request.GET.get("format") == "xlsx":
            return _workbook(first, last)
        with books_as_they_stand():
            found, headings = turnovers(first, last), load_chart()
        balances = [_drawn(trial_balance(house, found, headings)) for house in HOUSES]
    return show(request, "treasury/journal.html", _("Accounting journal"), form=form, balances=balances)


def _drawn(section: Section) -> dict[str, object]:
    *rows, total = (
        [
            (field, formats.shown(cell) if cell else "")
            for field, cell in zip(section.fields, row, strict=True)
        ]
        for row in section.rows
    )
    return {"title": section.title, "fields": section.fields, "rows": rows, "total": total}


def _workbook(first: date, last: date) -> FileResponse:
    reach(Stage.FILE)
    file = tempfile.TemporaryFile()  # noqa: SIM115 (the response closes it)
    try:
        write_journal(first, last, file)
    except BaseException:
        file.close()
        raise
    file.seek(0)
    name = f"journal_{first}_{last}.xlsx"
    return FileResponse(file, as_attachment=True, filename=name, content_type=CONTENT_TYPES["xlsx"])


def _require_number(number: str) -> None:
    if fault := number_fault(number):
        raise forms.ValidationError(fault)


class ChartForm(Form):
    def __init__(self, data: Any, headings: list[Heading], *, editable: bool) -> None:
        super().__init__(data)
        self.headings = headings
        for each in headings:
            number = {"placeholder": each.default_number, "dir": "ltr", "size": 12}
            name = {"placeholder": each.default_name, "dir": "auto", "size": 36}
            self.fields[f"{each.book}-number"] = forms.CharField(
                initial=each.number,
                required=False,
                disabled=not editable,
                validators=[_require_number],
                widget=forms.TextInput(
                    number | {"aria-label": f"{each.default_name}: {_('Account number')}"}
                ),
            )
            self.fields[f"{each.book}-name"] = forms.CharField(
                initial=each.own_name,
                required=False,
                disabled=not editable,
                max_length=LONGEST_NAME,
                widget=forms.TextInput(name | {"aria-label": f"{each.default_name}: {_('Name')}"}),
            )

    def houses(self) -> list[tuple[object, list[tuple[Heading, object, object]]]]:
        rows = [(each, self[f"{each.book}-number"], self[f"{each.book}-name"]) for each in self.headings]
        return [(house.label, [row for row in rows if row[0].house == house]) for house in HOUSES]

    def wanted(self) -> dict[str, tuple[str, str]]:
        """An account that the request leaves out stays as it is."""
        given, books = self.cleaned_data, (each.book for each in self.headings)
        return {b: (given[f"{b}-number"], given[f"{b}-name"]) for b in books if f"{b}-number" in self.data}


@page(READ)
def chart(request: HttpRequest) -> HttpResponse:
    if request.method == "POST":
        require(request, MAP)
    headings, editable = [each for each in load_chart().values() if each.in_use], may(request, MAP)
    form = ChartForm(posted(request), headings, editable=editable)
    if form.is_valid():
        try:
            changed = map_accounts(form.wanted(), actor(request))
        except Refused as error:
            form.refuse(error)
        else:
            messages.success(request, gettext("Accounts changed: %(count)d.") % {"count": changed})
            return redirect("admin:journal")
    return show(request, "treasury/chart.html", _("Chart of accounts"), form=form, editable=editable)


urlpatterns = [path("", journal, name="journal"), path("chart/", chart, name="chart")]
