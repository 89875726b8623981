from collections.abc import Iterator
from typing import Any

from django.contrib import admin
from django.http import HttpRequest
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from bonnefin.console.cells import badge
from bonnefin.console.filters import DayRange
from bonnefin.console.pages import actor
from bonnefin.console.records import Button, RecordAdmin, button, list_button
from market.audit import audit
from market.books import books_locked
from matching.blocks.checks import HAS_BLOCKS
from matching.models import BlockDeclaration, Cancellation, CancellationRequest, ShortHours, Trade


@admin.register(Cancellation)
class CancellationAdmin(RecordAdmin):
    list_display = ("date", "ground", "article", "trade_count", "reason", "decided_by")
    list_select_related = ("decided_by",)
    list_filter = ("ground", ("date", DayRange))
    change_list_template = "console/cancellations.html"

    def buttons(self, request: HttpRequest, row: Cancellation) -> Iterator[Button]:
        yield from list_button(request, Trade, cancellation=row.pk)


class WhereTheRulesApply(admin.ModelAdmin):
    """Articles 7.2 and 9 are those of Tunis. Other markets' menus leave these lists out."""

    def has_module_permission(self, request: HttpRequest) -> bool:
        return HAS_BLOCKS and super().has_module_permission(request)


@admin.register(CancellationRequest)
class CancellationRequestAdmin(WhereTheRulesApply, RecordAdmin):
    list_display = ("received_at", "trade", "broker", "counterparty", "reason", "status")
    details = ("answered_at", "decision")
    list_select_related = ("trade", "broker", "counterparty")
    list_filter = ("status",)
    search_by = {"text": ("trade__trade_id",), "broker": ("broker", "counterparty")}

    def buttons(self, request: HttpRequest, row: CancellationRequest) -> Iterator[Button]:
        change = self.permission("change")
        if row.status == row.Status.AWAITING_CONSENT:
            yield from button(request, _("Record the answer"), change, "answer_cancellation", row.pk)
        if row.status == row.Status.AWAITING_EXCHANGE:
            label, add = _("Grant the request"), "matching.add_cancellation"
            yield from button(request, label, add, "grant_cancellation", row.pk, style="primary")
        if row.status in row.OPEN:
            label = _("Reject the request")
            yield from button(request, label, change, "reject_cancellation", row.pk, style="danger")


@admin.register(BlockDeclaration)
class BlockDeclarationAdmin(WhereTheRulesApply, RecordAdmin):
    list_display = (
        *("reference", "state", "declared_at", "security", "buyer", "seller"),
        *("quantity", "price", "amount"),
    )
    details = (
        *("declarer", "expires_at", "last_price", "authorisation", "order_id", "order_origin"),
        *(
            "counterparty_order_id",
            "counterparty_order_origin",
            "trade",
            "cancelling_broker",
            "cancelling_reason",
        ),
    )
    list_select_related = ("security", "buyer", "seller")
    list_filter = (("trade_date", DayRange),)
    search_by = {"security": ("security",), "broker": ("buyer", "seller")}
    change_list_template = "console/block_declarations.html"

    @admin.display(description=_("reference"), ordering="number")
    def reference(self, row: BlockDeclaration) -> str:
        return row.reference

    @admin.display(description=_("status"))
    def state(self, row: BlockDeclaration) -> str:
        status = row.status_at(timezone.now())
        return badge(status, status.label)

    def buttons(self, request: HttpRequest, row: BlockDeclaration) -> Iterator[Button]:
        if row.status_at(timezone.now()) in row.LIVE:
            yield from button(
                request, _("Record the answer"), self.permission("change"), "answer_block", row.pk
            )


@admin.register(ShortHours)
class ShortHoursAdmin(WhereTheRulesApply):
    list_display = ("first_day", "last_day", "name")
    ordering = ("-first_day",)
    actions = None

    def save_model(self, request: HttpRequest, obj: ShortHours, form: Any, change: bool) -> None:
        with books_locked():
            obj.save()
            audit(actor(request), "set_short_hours", obj, before=form.initial, after=form.cleaned_data)

    def delete_model(self, request: HttpRequest, obj: ShortHours) -> None:
        with books_locked():
            audit(actor(request), "remove_short_hours", obj)
            obj.delete()
