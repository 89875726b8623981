from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest
from django.urls import URLPattern
from django.utils.translation import gettext_lazy as _

from bonnefin.console import uploading
from bonnefin.console.admin.notices import daily_list_buttons
from bonnefin.console.admin.seals import seal_buttons
from bonnefin.console.closing import run_context
from bonnefin.console.filters import DayRange
from bonnefin.console.records import Button, RecordAdmin
from bonnefin.models import CloseRun, Upload
from bonnefin.runs import end_abandoned_runs
from documents import formats
from market.models import CalendarDay, ClosedDay


def _count(name: str, title: Any) -> Any:
    @admin.display(description=title)
    def column(self: Any, day: ClosedDay) -> Decimal:
        return Decimal(day.counts.get(name, 0))

    return column


@admin.register(ClosedDay)
class ClosedDayAdmin(RecordAdmin):
    list_display = ("date", "due", "value_due", "failed", "value_failed", "steps", "charges", "closed_at")
    list_filter = (("date", DayRange),)
    ordering = ("-date",)

    due = _count("trades_due", _("Trades due"))
    value_due = _count("value_due", _("Value due"))
    failed = _count("trades_failed", _("Trades failed"))
    value_failed = _count("value_failed", _("Value failed"))
    steps = _count("steps", _("steps"))
    charges = _count("charges", _("charges"))

    def buttons(self, request: HttpRequest, row: ClosedDay) -> Iterator[Button]:
        yield from daily_list_buttons(request, row.date)
        yield from seal_buttons(request, row.date)


@admin.register(CalendarDay)
class CalendarDayAdmin(RecordAdmin):
    list_display = ("date", "open", "session", "name")
    list_filter = ("open", ("date", DayRange))
    ordering = ("-date",)


@admin.register(CloseRun)
class CloseRunAdmin(RecordAdmin):
    list_display = ("started_at", "through", "outcome", "days_closed", "origin", "user", "cause")
    details = ("finished_at", "attempts")
    list_select_related = ("user",)
    list_filter = ("outcome", "origin")
    record_template = "console/run.html"

    def name_of(self, row: CloseRun) -> str:
        return formats.day(row.through)

    def context(self, request: HttpRequest, row: CloseRun) -> dict[str, Any]:
        return run_context(row)

    def get_queryset(self, request: HttpRequest) -> QuerySet:
        end_abandoned_runs()
        return super().get_queryset(request)


@admin.register(Upload)
class UploadAdmin(RecordAdmin):
    list_display = ("name", "content", "status", "sent_at", "sent_by", "loaded_at", "loaded_by")
    details = ("through", "size", "sha256")
    list_select_related = ("sent_by", "loaded_by")
    list_filter = ("status",)
    search_by = {"text": ("name", "sha256")}
    record_template = "console/upload.html"

    def get_queryset(self, request: HttpRequest) -> QuerySet:
        return super().get_queryset(request).defer("counts", "problems", "remarks")

    @admin.display(description=_("kind"), ordering="kind")
    def content(self, upload: Upload) -> object:
        return uploading.kind_title(upload.kind)

    def get_urls(self) -> list[URLPattern]:
        return [*(self.row_page(name, view) for name, view in uploading.PAGES.items()), *super().get_urls()]

    def context(self, request: HttpRequest, row: Upload) -> dict[str, Any]:
        return uploading.upload_context(request, row)
