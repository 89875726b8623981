"""The page's charts, all drawn from its table by day or by month."""

from collections.abc import Iterator

from django.utils.translation import gettext as _

from bonnefin.console.efficiency.forms import MarketForm, terms_of
from documents.charts import Chart, Series
from market.exchange import CURRENCY
from portal.efficiency.showing import labels_of, series_of
from reporting.efficiency import Figures
from reporting.tables import Table


def charts_of(form: MarketForm, figures: Figures, table: Table) -> dict[str, Chart]:
    """The fail rates, the value failed and the duration."""
    labels, heading = labels_of(table), str(table.columns[0].title)
    rates = [series_of(table, column, form.cases_url) for column in ("rate_by_value", "rate_by_number")]
    title = _("Fail rates")
    if form.cleaned_data["split"]:
        title, rates = _("Fail rate by value"), list(_split(form, figures, table))
    value, duration = (series_of(table, column, form.cases_url) for column in ("value_failed", "duration"))
    return {
        "rates": Chart(title, labels, rates, unit="%", heading=heading),
        "value": Chart(value.name, labels, [value], kind="bars", unit=CURRENCY.code, heading=heading),
        "duration": Chart(duration.name, labels, [duration], kind="bars", heading=heading),
    }


def _split(form: MarketForm, figures: Figures, table: Table) -> Iterator[Series]:
    """A line has a gap where nothing of its kind was due."""
    part, time = form.cleaned_data["split"], table.columns[0].key
    tallies = figures.tallies.by(time, part)
    for term, name in terms_of(part).items():
        own = [tallies.get((row[time], term)) for row in table.rows]
        if any(own):
            links = [
                form.cases_url(table, row, "rate_by_value", **{part: term})
                if tally and tally.trades_failed
                else ""
                for row, tally in zip(table.rows, own, strict=True)
            ]
            yield Series(
                str(name), [tally.cells()["rate_by_value"] if tally else None for tally in own], links
            )
