"""A list's columns, read once for both the page and the workbook."""

import datetime as dt
import html
from collections.abc import Iterator
from decimal import Decimal
from itertools import chain, islice
from typing import Any

from django.contrib.admin import ModelAdmin
from django.contrib.admin.templatetags.admin_list import result_headers
from django.contrib.admin.templatetags.admin_urls import add_preserved_filters
from django.contrib.admin.utils import label_for_field, lookup_field
from django.contrib.admin.views.main import ChangeList
from django.core.exceptions import ObjectDoesNotExist
from django.db.models import Model
from django.urls import NoReverseMatch, reverse
from django.utils.html import format_html, format_html_join, strip_tags
from django.utils.safestring import SafeData, SafeString
from django.utils.text import capfirst

from documents import formats
from documents.writing import Field, Section, Style
from market.fields import RateField
from rulebook import references

CHECKBOX = "action_checkbox"
ROWS_AT_A_TIME = 2000
STATUS_FIELDS = ("status", "state", "outcome")
TONES = {
    "ok": {
        "accepted",
        "approved",
        "awarded",
        "confirmed",
        "corrected",
        "credited",
        "done",
        "executed",
        "filled",
        "frozen",
        "granted",
        "loaded",
        "paid",
        "resolved",
        "sent",
        "settled",
        "waived",
        "written",
    },
    "warn": {
        *("bidding", "signing"),
        *("open", "part_paid", "postponed", "proposed", "stopped", "unpaid"),
        *("bought_in", "paid_by_fund", "replaced", "settled_late"),
        *("awaiting_consent", "awaiting_exchange", "cancelling"),
        *("no_address", "retrying"),
    },
    "bad": {
        *("failed", "failing", "overdue", "refused", "rejected", "returned"),
        *("both_fail", "cancelled_for_default", "cash_fail", "rescinded", "securities_fail"),
    },
    "info": {"announced", "checked", "filed", "pending", "queued", "running", "waiting"},
}


def badge(code: object, label: object) -> SafeString:
    tone = next((tone for tone, codes in TONES.items() if code in codes), "")
    return format_html('<span class="badge {}">{}</span>', tone, capfirst(str(label)))


def link(row: Model, text: object = None) -> SafeString:
    """To the row's page, if it has one."""
    try:
        url = reverse(f"admin:{row._meta.app_label}_{row._meta.model_name}_change", args=[row.pk])
    except NoReverseMatch:
        return format_html("<bdi>{}</bdi>", text or row)
    return format_html('<a href="{}"><bdi>{}</bdi></a>', url, text or row)


def payment_reference(reference: str) -> str:
    return reference and formats.ltr(references.spaced(reference))


def value_of(model_admin: ModelAdmin, row: Model, column: Any) -> object:
    try:
        field, _attribute, value = lookup_field(column, row, model_admin)
    except ObjectDoesNotExist:
        return None
    if field is not None and field.choices and value not in (None, ""):
        label = getattr(row, f"get_{field.name}_display")()
        return badge(value, label) if field.name in STATUS_FIELDS else label
    if isinstance(field, RateField) and isinstance(value, Decimal):
        return value.quantize(Decimal("0.01")) if value == round(value, 2) else value.normalize()
    # Never an amount: a duration, say.
    return Decimal(repr(value)) if isinstance(value, float) else value


def _is_figure(value: object) -> bool:
    return isinstance(value, Decimal | int) and not isinstance(value, bool)


def list_table(listing: ChangeList) -> dict[str, Any]:
    columns = list(listing.list_display)
    values = [
        [value_of(listing.model_admin, row, column) for column in columns] for row in listing.result_list
    ]
    headers: list[Any] = list(result_headers(listing))
    for position, header in enumerate(headers):
        header["figures"] = any(_is_figure(row[position]) for row in values)
    rows = []
    for row, cells in zip(listing.result_list, values, strict=True):
        drawn = (
            (_cell(listing, row, column, value, header["figures"]),)
            for column, value, header in zip(columns, cells, headers, strict=True)
        )
        rows.append(format_html_join("", "{}", drawn))
    return {"headers": headers, "rows": rows}


def _cell(listing: ChangeList, row: Model, column: Any, value: object, figures: bool) -> SafeString:
    if column == CHECKBOX:
        return format_html('<td class="action-checkbox">{}</td>', value)
    text = value if isinstance(value, SafeData) else formats.shown(value) or "–"
    short = isinstance(value, dt.date) or len(str(text)) <= 16
    style = "num" if figures else "nowrap" if short else ""
    if column not in (listing.list_display_links or ()):
        return format_html('<td class="{}"><bdi>{}</bdi></td>', style, text)
    filters: dict[str, Any] = {"preserved_filters": listing.preserved_filters, "opts": listing.opts}
    url = add_preserved_filters(filters, listing.url_for_result(row))
    return format_html('<th scope="row" class="{}"><a href="{}"><bdi>{}</bdi></a></th>', style, url, text)


def list_section(listing: ChangeList, title: str) -> Section:
    columns = [column for column in listing.list_display if column != CHECKBOX]

    def read() -> Iterator[list[object]]:
        for row in listing.queryset.iterator(ROWS_AT_A_TIME):
            yield [_plain(value_of(listing.model_admin, row, column)) for column in columns]

    rows = read()
    sample = list(islice(rows, ROWS_AT_A_TIME))
    fields = []
    for position, column in enumerate(columns):
        label = capfirst(str(label_for_field(column, listing.model, listing.model_admin)))
        figures = [Decimal(value) for row in sample if isinstance(value := row[position], Decimal | int)]
        places = max((len(f"{figure:f}".partition(".")[2]) for figure in figures), default=0)
        fields.append(Field(str(position), label, Style.DECIMAL if figures else Style.TEXT, places))
    return Section("list", title, fields, chain(sample, rows))


def _plain(value: object) -> object:
    return html.unescape(strip_tags(str(value))) if isinstance(value, SafeData) else value
