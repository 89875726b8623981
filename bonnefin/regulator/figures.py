"""What a report holds, worked out from the books or read back, and how two sets of figures differ."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

from django.db.models import Max, Min
from django.utils.translation import gettext as _

from bonnefin.efficiency import period_tables
from bonnefin.models import RegulatorReport
from bonnefin.regulator import fund
from bonnefin.regulator.periods import name_of
from documents.problems import Refused
from market.books import books_as_they_stand
from market.brought_forward import brought_through
from market.exchange import EXCHANGE
from market.models import ClosedDay
from portal.statements.period import Period
from reporting import efficiency
from reporting.efficiency.layouts import BY
from reporting.tables import Column, Layout, Row, Table, Unit

LAYOUTS = efficiency.LAYOUTS | fund.LAYOUTS
# A broker or a security that is renamed has the same figures.
NOT_FIGURES = ("name",)


@dataclass(frozen=True)
class PeriodFigures:
    period: Period
    first_close: date
    last_close: date
    tables: Mapping[str, Table]

    def as_data(self) -> dict[str, Any]:
        return {key: table.as_data() for key, table in self.tables.items()}


def work_out(period: Period, limits: Mapping[str, Decimal] | None = None) -> PeriodFigures:
    """As at its last close, from what the books know now. It keeps no writer waiting."""
    with books_as_they_stand():
        days = ClosedDay.objects.filter(date__range=period.days, date__gt=brought_through())
        first, last = days.aggregate(first=Min("date"), last=Max("date")).values()
        if first is None:
            raise Refused(_("These books have closed no day of %(period)s.") % {"period": name_of(period)})
        # Not to the period's last day: ages would move once the books had passed a final weekend.
        tables = period_tables(efficiency.Selection(period.first, last), limits)
        return PeriodFigures(period, first, last, tables | (fund.tables(last) if EXCHANGE.has_fund else {}))


def work_out_again(report: RegulatorReport) -> PeriodFigures:
    """Under the limits of systematic failure that it was stored with: a later choice is no late fact."""
    return work_out(report.period, stored_figures(report).tables["systematic"].parameters)


def stored_figures(report: RegulatorReport) -> PeriodFigures:
    tables = {
        key: layout.restored(report.tables[key]) for key, layout in LAYOUTS.items() if key in report.tables
    }
    return PeriodFigures(report.period, report.first_close, report.last_close, tables)


@dataclass(frozen=True)
class Difference:
    """One figure, worded in the active language. It is empty on the side that lacks its row."""

    layout: Layout
    row: str
    column: Column
    before: str
    after: str


def differences(report: RegulatorReport, now: PeriodFigures) -> Iterator[Difference]:
    """A table or a column that the product gained after the report was stored is no difference."""
    for key, table in stored_figures(report).tables.items():
        held = {name for _key, cells in report.tables[key]["rows"] for name in cells}
        columns = [c for c in table.columns if c.key not in NOT_FIGURES and (c.key in held or not held)]
        before, after = _rows(table), _rows(now.tables.get(key, table))
        for name, row in (before | after).items():
            for column in columns:
                old, new = (side[name][column.key] if name in side else None for side in (before, after))
                if old != new and column.unit not in (Unit.TEXT, Unit.DAY, Unit.MONTH):
                    yield Difference(
                        table.layout, _label(table, row), column, column.shown(old), column.shown(new)
                    )


def _rows(table: Table) -> dict[str, Row]:
    """Without a total that only repeats the summary."""
    total = None if table.layout in BY.values() else table.total
    return {row.key: row for row in (*table.rows, total) if row}


def _label(table: Table, row: Row) -> str:
    if not row.key:
        return _("Total")
    naming = [
        column for column in table.columns[:2] if not column.is_number and column.key not in NOT_FIGURES
    ]
    return " · ".join(column.shown(row[column.key]) for column in naming) or row.key
