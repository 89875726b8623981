"""One box that finds a trade, a case, a broker or a security."""

from typing import Any

from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.translation import gettext as _

from bonnefin.console.cells import value_of
from bonnefin.console.finding import Term
from bonnefin.console.pages import page, show
from clearing.models import Case, Charge
from documents import formats
from market.models import Broker, Security
from matching.models import Trade

ROWS_SHOWN = 10
COLUMNS: dict[Any, tuple[str, ...]] = {
    Broker: ("name", "access"),
    Security: ("code", "kind"),
    Case: ("defaulter", "side", "security_code", "due_date", "state"),
    Trade: ("isin", "buyer", "seller", "settlement_date", "status"),
    Charge: ("date", "case", "kind", "payer", "status"),
}


@page("clearing.view_case")
def search(request: HttpRequest) -> HttpResponse:
    text = Term(request.GET.get("q", "")[:100]).text
    groups: list[dict[str, Any]] = []
    for model, columns in COLUMNS.items() if text else ():
        listing: Any = admin.site.get_model_admin(model)
        if not listing.has_view_permission(request):
            continue
        matching, _duplicates = listing.get_search_results(request, listing.get_queryset(request), text)
        related = listing.list_select_related or (None,)
        if rows := list(matching.select_related(*related)[: ROWS_SHOWN + 1]):
            groups.append(
                {
                    "opts": model._meta,
                    "rows": [
                        (row, [_cell(listing, row, name) for name in columns]) for row in rows[:ROWS_SHOWN]
                    ],
                    "more": len(rows) > ROWS_SHOWN,
                }
            )
    # A case's number also finds its charges, but the case is what was asked for.
    if groups and len(groups[0]["rows"]) == 1 and (len(groups) == 1 or _is_reference(text, groups[0])):
        row = groups[0]["rows"][0][0]
        return redirect(reverse(f"admin:{row._meta.app_label}_{row._meta.model_name}_change", args=[row.pk]))
    return show(request, "console/search.html", _("Search"), searched=text, groups=groups)


def _is_reference(text: str, group: dict[str, Any]) -> bool:
    return text.upper() == getattr(group["rows"][0][0], "reference", None)


def _cell(listing: Any, row: Any, name: str) -> object:
    value = value_of(listing, row, name)
    return value if isinstance(value, str) else formats.shown(value)
