"""Typing or pasting many rows at once. They are checked, shown as understood, and then recorded together."""

from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.formats import get_format
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from bonnefin.approvals.action import money
from bonnefin.console.pages import actor, page, refusals, require, show
from bonnefin.console.templates_to_fill import choices_of
from documents import formats
from documents.columns import Column, Kind
from documents.problems import BadInput, Refused
from documents.reading import numbers
from documents.reading.conventions import Convention
from documents.reading.faults import BadCell
from documents.reading.values import Converter
from market.exchange import CURRENCY
from market.models import Broker
from market.proposals import fingerprint
from matching.schedule import open_day
from portal.loading import KINDS, MODELS, load_records

BLANK_ROWS = 10
MOST_ROWS = 120  # Django takes a thousand fields in a form.
TITLES = {
    "payments": gettext_lazy("Enter many payments"),
    "settlements": gettext_lazy("Enter many deliveries"),
    "offers": gettext_lazy("Enter many offers"),
}
LABELS = {
    "trade_id": gettext_lazy("Trade"),
    "trade_date": gettext_lazy("trade date"),
    "isin": "ISIN",
}


@dataclass
class Row:
    typed: dict[str, str]
    values: dict[str, Any] = field(default_factory=dict)
    faults: dict[str, str] = field(default_factory=dict)

    @property
    def cells(self) -> list[tuple[str, str, bool]]:
        return [(name, text, name in self.faults) for name, text in self.typed.items()]


@page("market.view_broker")
def enter(request: HttpRequest, kind: str) -> HttpResponse:
    if kind not in TITLES:
        raise Http404
    meta, columns = MODELS[kind]._meta, KINDS[kind].columns
    require(request, f"{meta.app_label}.add_{meta.model_name}")
    back = request.menu_path = reverse(f"admin:{meta.app_label}_{meta.model_name}_changelist")  # type: ignore[attr-defined]
    defaults = {"date": _as_typed(open_day()), "status": "settled"}
    rows = _posted_rows(request, kind, defaults)
    context: dict[str, Any] = {}
    if len(rows) > MOST_ROWS:
        context["refusal"] = _("At most %(most)d rows at a time. Upload more as a file.") % {
            "most": MOST_ROWS
        }
    elif rows and not any(row.faults for row in rows):
        records = [row.values for row in rows]
        # Only the very rows that were shown are recorded.
        is_confirmed = request.POST.get("checked") == fingerprint(records)
        try:
            with refusals():
                name = _("Entered by hand")
                tally = load_records(
                    KINDS[kind], records, actor(request), name=name, dry_run=not is_confirmed
                )
        except BadInput as error:
            for problem in error.problems:
                rows[max(problem.line, 1) - 1].faults.setdefault(problem.column, problem.cause)
        except Refused as error:
            context["refusal"] = str(error)
        else:
            if is_confirmed:
                messages.success(request, "\n".join([f"{TITLES[kind]} · {tally}", *tally.remarks]))
                return redirect(back)
            context = {"checked": fingerprint(records), "tally": tally, "total": _total(records)}
    blanks = [Row(dict.fromkeys((column.name for column in columns), "")) for _row in range(BLANK_ROWS)]
    lists = {column.name: list(choices_of(kind, column).values()) for column in columns}
    lists["broker"] = list(Broker.objects.order_by("code").values_list("code", flat=True))
    return show(
        request,
        "console/many_rows.html",
        TITLES[kind],
        headings=[(LABELS.get(c.name) or meta.get_field(c.name).verbose_name, c.required) for c in columns],
        rows=rows if "checked" in context else (rows + blanks)[: max(MOST_ROWS, len(rows))],
        lists={name: words for name, words in lists.items() if words},
        day=defaults["date"],
        most=MOST_ROWS,
        back=back,
        **context,
    )


def _posted_rows(request: HttpRequest, kind: str, defaults: dict[str, str]) -> list[Row]:
    columns = KINDS[kind].columns
    words = {column.name: choices_of(kind, column) for column in columns}
    rows = []
    for cells in zip(*(request.POST.getlist(column.name) for column in columns), strict=False):
        if any(cell.strip() for cell in cells):
            rows.append(row := Row({}))
            for column, cell in zip(columns, cells, strict=True):
                text = row.typed[column.name] = cell.strip() or defaults.get(column.name, "")
                try:
                    value = row.values[column.name] = _read(column, text)
                    row.typed[column.name] = words[column.name].get(value) or _as_typed(value)
                except BadCell as fault:
                    row.faults[column.name] = str(fault)
    return rows


def _read(column: Column, text: str) -> Any:
    """As a spreadsheet in the page's language shows it. A mark that could be meant two ways is refused."""
    mark = str(get_format("DECIMAL_SEPARATOR"))
    if column.kind is Kind.INTEGER and ("," in text or "." in text):
        raise BadCell(_("write a whole number with no comma or point"))
    if column.kind in numbers.KINDS and numbers.OTHER[mark] in text and mark not in text:
        raise BadCell(_("write it as %(example)s") % {"example": f"1250{mark}500"})
    return Converter(column, Convention(mark))[text]


def _as_typed(value: object) -> str:
    if isinstance(value, Decimal):
        return f"{value:f}".replace(".", str(get_format("DECIMAL_SEPARATOR")))
    return "" if value is None else str(value)


def _total(records: list[dict[str, Any]]) -> str:
    if "amount" in records[0]:
        return money(sum((record["amount"] for record in records), CURRENCY.zero))
    quantities = [record["quantity"] for record in records]
    return formats.number(sum(quantities)) if all(quantities) else ""
