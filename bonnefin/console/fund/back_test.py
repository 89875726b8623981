"""The back-test of the provisions: the market's, then one broker's, down to each position."""

from datetime import date
from typing import Any
from urllib.parse import urlencode

from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from bonnefin.console.forms import DayField
from bonnefin.console.fund import VIEW
from bonnefin.console.pages import page, show
from documents import formats
from documents.charts import Chart, Reference, Series
from fgm.models import Assessment
from market.books import books_as_they_stand
from market.exchange import CURRENCY
from market.models import Broker
from portal.efficiency.forms import PeriodForm
from portal.efficiency.showing import days_of, labels_of, shown, workbook
from reporting.fund import tables
from reporting.fund.back_test import BackTest, back_test, workings
from reporting.fund.nights import period
from reporting.tables import Row, Table
from rulebook.fund import COVERAGE_TARGET

MISSING_PRICES_SHOWN = 30


class YearForm(PeriodForm):
    """The period is twelve months unless told."""

    def clean(self) -> dict[str, Any]:
        if not self.errors and not self.cleaned_data["first"]:
            last = min(self.cleaned_data["last"] or date.max, self.books.last)
            self.cleaned_data["first"] = period(None, last)[0]
        return super().clean()


class NightForm(YearForm):
    by = None  # type: ignore[assignment]
    night = DayField(label=gettext_lazy("Positions at the close of"), required=False)


class BrokerLinks:
    """Leads from a table's row to its broker's back-test over the same period, at the row's night."""

    def __init__(self, form: PeriodForm) -> None:
        self._days = {"first": form.selection.first, "last": form.selection.last}
        self._paths = {
            code: reverse("admin:fund_member_back_test", args=[pk])
            for code, pk in Broker.objects.values_list("code", "pk")
        }

    def __call__(self, _table: Table, row: Row, _column: str) -> str:
        if not row.key:
            return ""
        address = f"{self._paths[row['broker']]}?{urlencode(self._days)}"
        return f"{address}&night={row['date']}#positions" if "date" in row.cells else address


@page(VIEW)
def market(request: HttpRequest) -> HttpResponseBase:
    form, title = YearForm(request.GET), _("Back-test of the provisions")
    if not form.has_days:
        return show(request, "fgm/back_test.html", title, form=form)
    with books_as_they_stand():
        test, links = back_test(*form.selection.days), BrokerLinks(form)
    by_broker, over_time = tables.by_broker(test), tables.over_time(test, form.step)
    breaches, missing = tables.breaches(test), tables.missing_prices(test)
    if form.cleaned_data["format"]:
        sheets = (by_broker, over_time, breaches, missing, tables.every_day(test))
        return workbook(title, "fund_back_test", form.selection, sheets, ())
    return show(
        request,
        "fgm/back_test.html",
        title,
        **_headline(form, test),
        chart=_coverage_chart(form, over_time),
        breaches=shown(breaches, links),
        by_broker=shown(by_broker, links),
    )


def _headline(form: PeriodForm, test: BackTest) -> dict[str, Any]:
    missing = tables.missing_prices(test)
    return {
        "form": form,
        "currency": CURRENCY.code,
        "coverage": test.coverage,
        "target": COVERAGE_TARGET,
        "missing": shown(missing.layout.table(missing.rows[-MISSING_PRICES_SHOWN:])),
        "more_missing": max(len(missing.rows) - MISSING_PRICES_SHOWN, 0),
    }


def _coverage_chart(form: PeriodForm, table: Table) -> Chart:
    spans = (days_of(row, form.selection) for row in table.rows)
    links = [form.query(first=first, last=last, by="") for first, last in spans]
    return Chart(
        str(table.title),
        labels_of(table),
        [Series(_("Coverage"), [row["coverage"] for row in table.rows], links)],
        unit="%",
        heading=str(table.columns[0].title),
        reference=Reference(_("Target"), COVERAGE_TARGET),
        from_zero=False,
    )


@page(VIEW)
def member(request: HttpRequest, object_id: int) -> HttpResponse:
    broker, form = get_object_or_404(Broker, pk=object_id), NightForm(request.GET)
    title = f"{_('Back-test of the provisions')} · {formats.ltr(broker)}"
    if not form.has_days:
        return show(request, "fgm/member_back_test.html", title, form=form, broker=broker)
    with books_as_they_stand():
        test, links = back_test(*form.selection.days, broker), BrokerLinks(form)
        latest = (test.breaches or test.days)[-1].date if test.days else date.min
        night = Assessment.objects.filter(broker=broker, date=form.cleaned_data["night"] or latest).first()
        lines = workings(night) if night else []
    days = tables.every_day(test)
    columns = [column.key for column in days.columns if column.key != "broker"]
    return show(
        request,
        "fgm/member_back_test.html",
        title,
        **_headline(form, test),
        broker=broker,
        chart=_loss_chart(test, days, links),
        days=shown(days, links, columns),
        night=night,
        lines=lines,
        lost=sum((line.loss for line in lines if line.loss), CURRENCY.zero),
    )


def _loss_chart(test: BackTest, table: Table, links: BrokerLinks) -> Chart:
    """A loss that is not yet known leaves a gap, unless it is a breach already."""
    addresses = [links(table, row, "") for row in table.rows]
    losses = [day.loss if day.shortfall or not (day.lacks or day.is_pending) else None for day in test.days]
    series = [
        Series(_("Provision required"), [day.required for day in test.days], addresses),
        Series(_("Loss"), losses, addresses),
    ]
    title = _("Provision required against loss")
    return Chart(title, labels_of(table), series, unit=CURRENCY.code, heading=_("Close of"))
