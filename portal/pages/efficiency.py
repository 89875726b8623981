"""How well the broker settles, against the market. No other broker is named, or can be selected."""

from dataclasses import replace

from django.http import HttpRequest, HttpResponseBase
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from documents.charts import Chart
from market.books import books_as_they_stand
from market.models import Broker
from portal.efficiency.forms import PeriodForm
from portal.efficiency.showing import days_of, headline, labels_of, series_of, shown, workbook
from portal.pages.shell import broker_page, job, page_of, show
from reporting.efficiency import Figures, cases_behind, own_figures
from reporting.efficiency.layouts import WHOSE
from reporting.tables import Row, Table

CASES_A_PAGE = 20
IN_TILES = ("rate_by_value", "rate_by_number", "duration")


@broker_page
@job(gettext_lazy("Preparing the file"), given="format")
def efficiency(request: HttpRequest, broker: Broker) -> HttpResponseBase:
    form, title = PeriodForm(request.GET), _("Settlement efficiency")
    if not form.has_days:
        return show(request, "portal/efficiency.html", title, form=form)
    with books_as_they_stand():
        own = own_figures(broker, *form.selection.days)
        cases = cases_behind(Figures(replace(own.selection, broker=broker.code)), "summary")
        page = page_of(
            request, cases.select_related("security").order_by("-number"), rows_a_page=CASES_A_PAGE
        )
    if form.cleaned_data["format"]:
        facts = [(_("Broker"), broker.code), (_("Rank"), own.rank), (_("Brokers ranked"), own.ranked)]
        return workbook(title, f"efficiency_{broker.code}", own.selection, own.tables.values(), facts)

    def its_cases(table: Table, row: Row, column: str) -> str:
        """This page, for the row's own days."""
        first, last = days_of(row, own.selection)
        return f"{form.query(first=first, last=last, by='')}#cases"

    comparison, over_time = own.tables["comparison"], own.tables[f"by_{form.step}"]
    series = [
        series_of(over_time, "rate_by_value", its_cases, str(WHOSE["own"])),
        series_of(over_time, "brokers_rate_by_value", name=str(WHOSE["brokers"])),
    ]
    figures = {row.key: headline(comparison, row) for row in comparison.rows}
    return show(
        request,
        "portal/efficiency.html",
        title,
        form=form,
        own=own,
        figures=figures,
        tiles=[[figures[whose][column] for whose in WHOSE] for column in IN_TILES],
        comparison=shown(comparison),
        chart=Chart(
            _("Fail rate by value"),
            labels_of(over_time),
            series,
            unit="%",
            heading=str(over_time.columns[0].title),
        ),
        endings=shown(own.tables["endings"], only=("ending", "trades_failed", "share"), bar="share"),
        systematic=own.tables["systematic"],
        page=page,
    )
