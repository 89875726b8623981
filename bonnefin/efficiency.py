"""The figures of settlement efficiency, with the contests that `reporting` cannot reach."""

from collections.abc import Mapping
from decimal import Decimal

from django.db.models import Q

from market.books import books_as_they_stand
from portal.models import Contest
from reporting.efficiency import Contested, Figures, Selection, charges
from reporting.tables import Table


def period_figures(selection: Selection, parameters: Mapping[str, Decimal] | None = None) -> Figures:
    """For one table, or for the cases behind a figure."""
    selection = selection.closed()
    contests = Contest.objects.filter(
        Q(answered_on=None) | Q(answered_on__gte=selection.first),
        charges.narrowing(selection, "charge__"),
        date__lte=selection.last,
    )
    contested = [
        Contested(case, amount, status if answered and answered <= selection.last else "open")
        for case, amount, status, answered in contests.values_list(
            "charge__case", "charge__amount", "status", "answered_on"
        )
    ]
    return Figures(selection, [] if selection.is_empty else contested, parameters)


def period_tables(selection: Selection, parameters: Mapping[str, Decimal] | None = None) -> dict[str, Table]:
    """Every table that this market has, by key, as the books stood at one instant."""
    with books_as_they_stand():
        return period_figures(selection, parameters).tables()
