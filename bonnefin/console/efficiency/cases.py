"""The cases behind one figure, under the row that it came from."""

from collections.abc import Iterable
from dataclasses import replace
from decimal import Decimal
from typing import Any

from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponseBase
from django.urls import reverse
from django.utils.translation import gettext as _

from bonnefin.console.case_page import case_state
from bonnefin.console.efficiency import VIEW
from bonnefin.console.efficiency.forms import FigureForm, may_read
from bonnefin.console.pages import page, show
from bonnefin.efficiency import period_figures
from clearing.models import Case
from market.books import books_as_they_stand
from market.exchange import CURRENCY
from portal.efficiency.showing import shown, workbook
from portal.pages.shell import page_of
from reporting.efficiency import LAYOUTS, Figures, cases_behind, layouts
from reporting.tables import Column, Layout, Row, Table, Unit, money

TEMPLATE = "console/efficiency/cases.html"
# The tables whose rows are a narrower selection, and what their keys select.
SELECTED_BY_ROW = {"brokers": "broker", "securities": "isin"}


@page(VIEW)
def cases(request: HttpRequest) -> HttpResponseBase:
    form, title = FigureForm(request.GET), _("The cases behind a figure")
    back = reverse("admin:efficiency")
    if not form.has_days:
        return show(request, TEMPLATE, title, form=form, back=back)
    key, column = form.cleaned_data["table"] or layouts.SUMMARY.key, form.cleaned_data["column"]
    if not may_read(request, key):
        raise PermissionDenied
    back += form.query(table="", row="", column="")
    with books_as_they_stand():
        figures = period_figures(form.selection)
        table = figures.table(key)
        row = next(
            (row for row in (*table.rows, table.total) if row and row.key == form.cleaned_data["row"]), None
        )
        if row is None or (column and column not in row.cells):
            form.add_error(None, _("This period has no such figure. The books may have changed since."))
            return show(request, TEMPLATE, title, form=form, back=back)
        found = cases_behind(figures, key, row.key, column).select_related("defaulter", "security")
        values = _values_failed(figures, key, row)
        if form.cleaned_data["format"]:
            tables = [_listing(found, values), _alone(table, row)]
            return workbook(title, "cases", figures.selection, tables, form.filters())
        listed, count = page_of(request, found), found.count()
    return show(
        request,
        TEMPLATE,
        title,
        form=form,
        back=back,
        currency=CURRENCY.code,
        figure=shown(_alone(table, row)),
        column=column,
        count=count,
        page=listed,
        cases=[(case, case_state(case), values.get(case.pk)) for case in listed.rows],
        has_values=bool(values),
    )


def _alone(table: Table, row: Row) -> Table:
    return (
        replace(table, rows=(), total=row) if row is table.total else replace(table, rows=(row,), total=None)
    )


def _values_failed(figures: Figures, table: str, row: Row) -> dict[int, Decimal]:
    """Each case's share of the row's value failed, by its id. Empty if the table has no such value."""
    if "value_failed" not in row.cells:
        return {}
    groups = [LAYOUTS[table].columns[0].key] if row.key else []
    if table in SELECTED_BY_ROW:
        narrower: dict[str, Any] = {SELECTED_BY_ROW[table]: row.key}
        figures, groups = Figures(replace(figures.selection, **narrower)), []
    tallies = figures.carried_over if table == layouts.EARLIER.key else figures.tallies
    return {
        case: money(tally.value_failed)
        for (case, *group), tally in tallies.failed_by("case", *groups).items()
        if not group or str(group[0]) == row.key
    }


def _listing(found: Iterable[Case], values: dict[int, Decimal]) -> Table:
    columns = (
        Column("case", _("Case"), Unit.TEXT),
        Column("defaulter", _("Defaulter"), Unit.TEXT),
        Column("security", _("Security"), Unit.TEXT),
        *(layouts.DIMENSIONS[name] for name in ("side", "venue", "day")),
        Column("stage", _("Stage"), Unit.TEXT),
        *([layouts.VALUE_FAILED] if values else []),
    )
    layout = Layout("cases", _("Cases"), columns)
    return layout.table(
        layout.row(
            case.number,
            {
                "case": case.reference,
                "defaulter": case.defaulter.code,
                "security": case.security and case.security.code,
                "side": case.side,
                "venue": case.venue,
                "date": case.due_date,
                "stage": case.get_stage_display() or _("Opened"),
                "value_failed": values.get(case.pk),
            },
        )
        for case in found
    )
