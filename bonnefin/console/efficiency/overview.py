"""How much fails, whose, for how long, and what came of it."""

from django.http import HttpRequest, HttpResponseBase
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from bonnefin.console.efficiency import VIEW
from bonnefin.console.efficiency.charts import charts_of
from bonnefin.console.efficiency.forms import MarketForm, may_read
from bonnefin.console.pages import job, page, show
from bonnefin.efficiency import period_figures
from market.books import books_as_they_stand
from market.exchange import CURRENCY
from portal.efficiency.showing import headline, shown, workbook

# For a table that is too wide to take in at a glance: the columns shown first. The rest are a click away.
AT_A_GLANCE = {
    "by_venue": ("venue", "trades_failed", "rate_by_value"),
    "by_kind": ("kind", "trades_failed", "rate_by_value"),
    "by_side": ("side", "trades_failed", "rate_by_value"),
    "brokers": ("broker", "name", "trades_failed", "rate_by_value"),
    "securities": ("name", "trades_failed", "value_failed"),
    "endings": ("ending", "trades_failed", "share"),
    "buy_ins": ("kind", "round", "sought", "filled", "fill_rate"),
    "systematic": ("broker", "name", "poor_days", "share", "systematic"),
}
BARS = {"brokers": "rate_by_value", "securities": "value_failed", "endings": "share", "ages": "outstanding"}


@page(VIEW)
@job(gettext_lazy("Preparing the file"), given="format")
def overview(request: HttpRequest) -> HttpResponseBase:
    form, title = MarketForm(request.GET), _("Settlement efficiency")
    if not form.has_days:
        return show(request, "console/efficiency/overview.html", title, form=form)
    with books_as_they_stand():
        figures = period_figures(form.selection)
        tables = {key: table for key, table in figures.tables().items() if may_read(request, key)}
    if form.cleaned_data["format"]:
        return workbook(title, "efficiency", figures.selection, tables.values(), form.filters())
    link, over_time = form.cases_url, tables[f"by_{form.step}"]
    summary, charges = tables["summary"], tables.get("charges")
    return show(
        request,
        "console/efficiency/overview.html",
        title,
        form=form,
        currency=CURRENCY.code,
        summary=headline(summary, summary.rows[0], link),
        counting=summary.note,
        marked=[row["broker"] for row in tables["systematic"].rows if row["systematic"] == "yes"],
        charged=charges and charges.total and headline(charges, charges.total, link),
        charts=charts_of(form, figures, over_time),
        over_time=shown(over_time, link),
        panels={
            key: {
                "first": shown(table, link, AT_A_GLANCE.get(key, ()), BARS.get(key, "")),
                "whole": shown(table, link) if key in AT_A_GLANCE else None,
            }
            for key, table in tables.items()
            if key not in ("summary", "by_day", "by_month")
        },
    )
