"""The list of seals."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from django.contrib import admin
from django.http import HttpRequest
from django.utils.text import capfirst
from django.utils.translation import gettext_lazy as _

from bonnefin.console.filters import DayRange
from bonnefin.console.records import Button, RecordAdmin, button, list_button
from bonnefin.models import Seal
from bonnefin.seals.forms import FORMS
from bonnefin.seals.mailing import auditors_addresses, key_of
from documents import formats
from market.models import Mail


def seal_buttons(request: HttpRequest, day: date) -> Iterator[Button]:
    """To the seal of a closed day."""
    if pk := Seal.objects.filter(date=day).values_list("pk", flat=True).first():
        yield from button(request, capfirst(_("seal")), "bonnefin.view_seal", "bonnefin_seal_change", pk)


@admin.register(Seal)
class SealAdmin(RecordAdmin):
    list_display = ("date", "sealed_at", "at_upgrade", "row_count", "digest")
    details = ("previous", "form")
    list_filter = (("date", DayRange),)
    search_by = {"text": ("digest",)}
    ordering = ("-date",)
    record_template = "console/seal.html"

    @admin.display(description=_("rows sealed"))
    def row_count(self, seal: Seal) -> int:
        return seal.rows

    def name_of(self, row: Seal) -> str:
        return formats.day(row.date)

    def buttons(self, request: HttpRequest, row: Seal) -> Iterator[Button]:
        yield from list_button(request, Seal)
        if mail := Mail.objects.filter(key=key_of(row)).first():
            yield from button(
                request, _("Message to the auditor"), "market.view_mail", "market_mail_change", mail.pk
            )

    def context(self, request: HttpRequest, row: Seal) -> dict[str, Any]:
        parts = [(section, row.parts.get(section.name, {})) for section in FORMS.get(row.form, ())]
        return {
            "parts": [
                {"title": section.model._meta.verbose_name_plural, "name": section.name, **part}
                for section, part in parts
                if "rows" in part
            ],
            "has_auditor": bool(auditors_addresses()),
        }
