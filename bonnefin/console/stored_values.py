"""Reading back what the audit log and proposals keep as JSON."""

import re
from collections.abc import Mapping
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from django.apps import apps
from django.db.models import Model
from django.utils.html import format_html
from django.utils.safestring import SafeString
from django.utils.text import capfirst
from django.utils.translation import gettext, gettext_lazy

from bonnefin.console.cells import link
from bonnefin.start.labels import START_LABELS
from documents import formats
from market.labels import Labels

SHORT = 24
# Only these are figures: an article, a trade id or a reference may look like one.
FIGURE_NAMES = re.compile(r"amount|price|rate|value|cost|nominal|outstanding|quantity")
# Names that no field or other message translates.
LABELS: Labels = {
    **START_LABELS,
    "indices": gettext_lazy("index levels"),
    "starts_on": gettext_lazy("suspended on"),
    "starts_at": gettext_lazy("suspended at"),
    "ends_on": gettext_lazy("resumes on"),
    "ends_at": gettext_lazy("resumes at"),
    "bars_orders": gettext_lazy("order entry is forbidden"),
    "closed_at": gettext_lazy("time of closure"),
    "reopened_at": gettext_lazy("time of reopening"),
    "trades_flagged": gettext_lazy("Trades flagged"),
    "flags_cleared": gettext_lazy("Flags cleared"),
    "added": gettext_lazy("Rows added"),
    "held": gettext_lazy("Already held"),
    "replaced": gettext_lazy("Rows replaced"),
    "skipped": gettext_lazy("Rows skipped"),
    "unread_columns": gettext_lazy("Columns not read"),
    "unread_sheets": gettext_lazy("Sheets not read"),
    "unread_messages": gettext_lazy("Messages not read"),
    "by_the_rules": gettext_lazy("By the rules"),
    "on_its_day": gettext_lazy("Of which for its own day"),
    "by_hand": gettext_lazy("Charges decided by hand"),
    "held_price": gettext_lazy("price when held"),
    "filled": gettext_lazy("quantity filled"),
    "sought": gettext_lazy("quantity sought"),
    "floor": gettext_lazy("highest trade price"),
    "rejection": gettext_lazy("rejected because"),
    "delivered": gettext_lazy("quantity really delivered"),
    "from": gettext_lazy("From"),
    "iban": "IBAN",
    "isin": "ISIN",
    "orders": gettext_lazy("payment orders"),
    "format": gettext_lazy("File"),
    "rates": gettext_lazy("money-market rates"),
    "settlements": gettext_lazy("settlement reports"),
    "trades_from": gettext_lazy("For trades dated from"),
    "trades_moved": gettext_lazy("Trades moved"),
}


def model_of(object_type: str) -> type[Model] | None:
    try:
        return apps.get_model(object_type)
    except (LookupError, ValueError):
        return None


def subject_link(row: Any) -> SafeString | str:
    """For a row with `object_type`, `object_id` and `subject`. It costs no query."""
    model = model_of(row.object_type)
    if not model:
        return row.subject
    linked = link(model(pk=row.object_id), row.subject or "–")
    return format_html('<span class="nowrap">{}</span>', linked) if len(row.subject) <= SHORT else linked


def label(name: str, model: type[Model] | None = None) -> str:
    fields = {field.name: field.verbose_name for field in model._meta.fields} if model else {}
    return capfirst(str(fields.get(name) or LABELS.get(name) or gettext(name.replace("_", " "))))


def text(name: str, value: object, model: type[Model] | None = None) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{label(key)} {text(key, each)}" for key, each in value.items())
    if isinstance(value, list):
        return ", ".join(text(name, each) for each in value)
    if not isinstance(value, str):
        return formats.shown(value)
    choices = [dict(f.flatchoices) for f in model._meta.fields if f.name == name] if model else []
    if choices and value in choices[0]:
        return str(choices[0][value])
    if FIGURE_NAMES.search(name) and re.fullmatch(r"-?[0-9]{1,20}(\.[0-9]{1,9})?", value):
        return formats.number(Decimal(value))
    try:
        if value[4:5] != "-":
            return value
        return formats.shown(datetime.fromisoformat(value) if "T" in value else date.fromisoformat(value))
    except (ValueError, OverflowError):
        return value


def compared(
    before: Mapping[str, object], after: Mapping[str, object], model: type[Model] | None = None
) -> list[tuple[str, str, str]]:
    return [
        (label(name, model), text(name, before.get(name), model), text(name, after.get(name), model))
        for name in {**before, **after}
    ]
