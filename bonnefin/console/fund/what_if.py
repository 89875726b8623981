"""Trying another policy on past closes, and going on to propose it."""

from decimal import Decimal
from typing import Any
from urllib.parse import urlencode

from django.http import HttpRequest, HttpResponseBase, QueryDict
from django.urls import reverse
from django.utils.formats import localize_input
from django.utils.translation import gettext as _

from bonnefin.console.forms import AmountField
from bonnefin.console.fund import VIEW
from bonnefin.console.fund.back_test import BrokerLinks, YearForm
from bonnefin.console.pages import page, show
from documents.charts import Chart, Series
from documents.problems import Refused
from fgm.labels import PARAMETERS
from fgm.models import PolicyChange
from fgm.policy import policy_on, require_figure
from market.books import books_as_they_stand
from market.exchange import CURRENCY
from matching.schedule import open_day
from portal.efficiency.showing import labels_of, shown, workbook
from reporting.fund import tables
from reporting.fund.what_if import REPLAYED, what_if
from reporting.tables import Row, Table
from rulebook.fund import COVERAGE_TARGET
from rulebook.money import plain

# The table is too wide for a page, which shows it in two.
HALVES = (("provision", "breaches", "coverage"), ("contribution", "peak", "last"))


class TrialForm(YearForm):
    """Its figures begin as today's."""

    by = None  # type: ignore[assignment]

    def __init__(self, query: QueryDict) -> None:
        super().__init__(query)
        policy = policy_on(open_day() or self.books.last)
        self.today = {name: Decimal(plain(Decimal(getattr(policy, name)))) for name in REPLAYED}
        self.data = {name: localize_input(value) for name, value in self.today.items()} | dict(self.data)
        self.fields |= {name: AmountField(label=PARAMETERS[name], max_digits=15) for name in REPLAYED}

    def clean(self) -> dict[str, Any]:
        for name in set(REPLAYED) & set(self.cleaned_data):
            try:
                require_figure(name, self.cleaned_data[name])
            except Refused as error:
                self.add_error(name, str(error))
        return super().clean()

    @property
    def tried(self) -> dict[str, Decimal]:
        return {name: self.cleaned_data[name] for name in REPLAYED}


@page(VIEW)
def trial(request: HttpRequest) -> HttpResponseBase:
    form, title = TrialForm(request.GET), _("Try another policy")
    # A year takes seconds, so nothing is replayed until a figure is given.
    if not (form.has_days and set(REPLAYED) & set(request.GET)):
        return show(request, "fgm/what_if.html", title, form=form)
    first, last = form.selection.days
    with books_as_they_stand():
        found, links = what_if(form.tried, first, last), BrokerLinks(form)
        has_changed = PolicyChange.objects.filter(name__in=REPLAYED, in_force_from__gt=first).exists()
    burdens, by_day = tables.burdens(found), tables.required_by_day(found)
    if form.cleaned_data["format"]:
        facts = [(PARAMETERS[name], value) for name, value in form.tried.items()]
        sheets = (burdens, by_day, tables.breaches(found.tried.back_test))
        return workbook(title, "fund_what_if", form.selection, sheets, facts)

    def stored_only(table: Table, row: Row, column: str) -> str:
        return "" if column.endswith("_tried") else links(table, row, column)

    halves = (["broker", *names, *(f"{name}_tried" for name in names)] for names in HALVES)
    return show(
        request,
        "fgm/what_if.html",
        title,
        actual=found.actual.market,
        tried=found.tried.market,
        form=form,
        currency=CURRENCY.code,
        target=COVERAGE_TARGET,
        has_changed=has_changed,
        changes=[
            (PARAMETERS[name], form.today[name], value, _proposal_url(name, value))
            for name, value in form.tried.items()
            if value != form.today[name]
        ],
        chart=_chart(by_day),
        halves=[shown(burdens, stored_only, columns) for columns in halves],
        breaches=shown(tables.breaches(found.tried.back_test), links),
    )


def _proposal_url(name: str, value: Decimal) -> str:
    return (
        f"{reverse('admin:fund_change_policy')}?{urlencode({'name': name, 'value': localize_input(value)})}"
    )


def _chart(table: Table) -> Chart:
    day, *columns = table.columns
    nights = reverse("admin:fgm_assessment_changelist")
    links = [f"{nights}?date__gte={row.key}&date__lte={row.key}" for row in table.rows]
    series = [
        Series(str(column.title), [row[column.key] for row in table.rows], own)
        for column, own in zip(columns, (links, []), strict=True)
    ]
    return Chart(str(table.title), labels_of(table), series, unit=CURRENCY.code, heading=str(day.title))
