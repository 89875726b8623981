"""What a report says and charts, in the active language, for its PDF, its workbook and its page."""

from collections.abc import Iterator
from decimal import Decimal

from django.utils.translation import gettext as _

from bonnefin.regulator.figures import PeriodFigures
from documents import formats
from documents.charts import Chart, Reference, Series
from documents.writing.document import Text
from market.exchange import CURRENCY
from reporting.tables import Table, Unit

MOST_DAYS_CHARTED = 62
NO_FIGURE = "–"


def chapters(figures: PeriodFigures) -> dict[str, list[Table]]:
    """The tables of the PDF under their headings. The workbook has the days and the months both."""
    keys = {
        _("Fail rates"): [_over_time(figures), "by_venue", "by_kind", "by_side"],
        _("Outcome of fails"): ["endings", "earlier", "buy_ins"],
        _("Brokers and securities"): ["brokers", "systematic", "securities"],
        _("Charges and contests"): ["charges", "ages", "contests"],
        _("Guarantee fund"): ["coverage", "breaches", "reverse_stress"],
    }
    found = {title: [figures.tables[k] for k in own if k in figures.tables] for title, own in keys.items()}
    return {title: tables for title, tables in found.items() if tables}


def charts(figures: PeriodFigures) -> dict[str, Chart]:
    """By the key of the table that each one pictures. There is none of a table with no figure."""
    plans: dict[str, tuple[str, list[str]]] = {
        _over_time(figures): (_("Fail rates over the period"), ["rate_by_value", "rate_by_number"]),
        "endings": (_in_money(_("Value failed, by outcome")), ["value_failed"]),
        "brokers": (_("Fail rates of the brokers that fail most"), ["rate_by_value", "rate_by_number"]),
        "ages": (_in_money(_("Age of the charges outstanding")), ["outstanding"]),
        "coverage": (_("Coverage by month, against the target"), ["percent"]),
    }
    found = {key: _chart(figures.tables[key], *plan) for key, plan in plans.items() if key in figures.tables}
    return {key: chart for key, chart in found.items() if any(chart.values)}


def highlights(figures: PeriodFigures) -> list[tuple[Text, str]]:
    summary = figures.tables["summary"]
    columns = {column.key: column for column in summary.columns}
    keys = ("efficiency", "rate_by_number", "duration")
    items = [(columns[key].title, columns[key].shown(summary.rows[0][key]) or NO_FIGURE) for key in keys]
    if (coverage := _coverage(figures)) is not None:
        items.append((_("Coverage of the provisions"), formats.percent(coverage)))
    return items


def findings(figures: PeriodFigures) -> Iterator[str]:
    """What a reader in a hurry should know, a sentence or two for each subject."""
    total = figures.tables["summary"].rows[0]
    yield _("Trades due: %(due)s, worth %(value_due)s. Failed: %(failed)s, worth %(value_failed)s.") % {
        "due": formats.number(total["trades_due"]),
        "failed": formats.number(total["trades_failed"]),
        **{name: _money(total[name]) for name in ("value_due", "value_failed")},
    }
    if marked := [row for row in figures.tables["systematic"].rows if row["systematic"] == "yes"]:
        names = " · ".join(formats.isolate(f"{row['broker']} {row['name']}") for row in marked)
        yield _("Failing systematically over twelve months: %(brokers)s.") % {"brokers": names}
    else:
        yield _("No broker fails systematically.")
    if (charges := figures.tables.get("charges")) and charges.total:
        yield _(
            "Charges raised: %(raised)s. Collected: %(collected)s. Outstanding at the end: %(outstanding)s."
        ) % {name: _money(charges.total[name]) for name in ("raised", "collected", "outstanding")}
    if (coverage := _coverage(figures)) is not None:
        target = figures.tables["coverage"].parameters["target"]
        sentence = (
            _("Provisions covered the loss on %(share)s of broker-days, meeting the target of %(target)s.")
            if coverage >= target
            else _("Provisions covered the loss on %(share)s of broker-days, below the target of %(target)s.")
        )
        yield sentence % {"share": formats.percent(coverage), "target": formats.percent(target)}


def _over_time(figures: PeriodFigures) -> str:
    return "by_day" if (figures.last_close - figures.first_close).days < MOST_DAYS_CHARTED else "by_month"


def _coverage(figures: PeriodFigures) -> Decimal | None:
    table = figures.tables.get("coverage")
    return table.total["percent"] if table and table.total else None


def _money(amount: Decimal) -> str:
    return formats.money(amount, CURRENCY.code, CURRENCY.places)


def _in_money(title: str) -> str:
    return f"{title} ({CURRENCY.code})"


def _chart(table: Table, title: str, keys: list[str]) -> Chart:
    naming = next(column for column in table.columns if not column.is_number)
    columns = {column.key: column for column in table.columns}
    target = table.parameters.get("target")
    return Chart(
        title,
        [naming.shown(row[naming.key]) for row in table.rows],
        [Series(str(columns[key].title), [row[key] for row in table.rows]) for key in keys],
        kind="lines" if naming.key in ("date", "month") else "bars",
        unit="%" if columns[keys[0]].unit is Unit.PERCENT else CURRENCY.code,
        heading=str(naming.title),
        reference=None if target is None else Reference(_("Target"), target),
        from_zero=target is None,
    )
