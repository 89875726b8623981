"""The tables of settlement efficiency, as programs read them."""

from datetime import date
from functools import partial

from django.utils.translation import gettext as _

from bonnefin.efficiency import period_figures
from bonnefin.report_tables.report import PERIOD, Report, Rows
from documents.problems import Refused
from reporting.efficiency import LAYOUTS, Figures, Selection
from reporting.efficiency.layouts import DIMENSIONS, RATES

COUNTED = ("trades_due", "trades_failed", "value_due", "value_failed")
GROUPS = [column.key for column in DIMENSIONS.values()]
# Each report's table.
TABLES = {
    "efficiency_summary": "summary",
    "fail_endings": "endings",
    "earlier_fails": "earlier",
    "buy_in_fills": "buy_ins",
    "failing_brokers": "brokers",
    "failing_securities": "securities",
    "systematic_fails": "systematic",
    "charge_totals": "charges",
    "charge_ages": "ages",
    "contest_outcomes": "contests",
}


def _efficiency(first: date = date.min, last: date = date.max) -> Rows:
    for key, tally in Figures(Selection(first, last)).tallies.by("date", "venue").items():
        cells = tally.cells()
        yield *key, *(cells[name] for name in COUNTED)


def _fail_rates(first: date = date.min, last: date = date.max, by: str = "month") -> Rows:
    """The columns that it is not grouped by stay empty."""
    known = {name: column.key for name, column in DIMENSIONS.items()} | {key: key for key in GROUPS}
    asked = [name.strip().lower() for name in by.split(",")]
    if unknown := [name for name in asked if name not in known]:
        facts = {"name": unknown[0], "names": ", ".join(DIMENSIONS)}
        raise Refused(_("Cannot group by “%(name)s”. Choose among: %(names)s.") % facts)
    names = list(dict.fromkeys(known[name] for name in asked))
    for key, tally in Figures(Selection(first, last)).tallies.by(*names).items():
        cells = dict(zip(names, key, strict=True)) | tally.cells()
        yield *map(cells.get, GROUPS), *(cells[column.key] for column in RATES)


def _table(key: str, first: date = date.min, last: date = date.max) -> Rows:
    for row in period_figures(Selection(first, last)).table(key).rows:
        yield tuple(row.cells.values())


EFFICIENCY = {
    "efficiency": Report(",".join(["date", "venue", *COUNTED]), _efficiency, PERIOD),
    "fail_rates": Report(",".join([*GROUPS, *(c.key for c in RATES)]), _fail_rates, (*PERIOD, "by")),
    **{
        name: Report(",".join(column.key for column in LAYOUTS[key].columns), partial(_table, key), PERIOD)
        for name, key in TABLES.items()
    },
}
