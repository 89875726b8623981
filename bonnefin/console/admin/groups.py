"""The lists of reviews, changes of group, and market makers' contracts."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from django.contrib import admin
from django.contrib.auth.models import User
from django.db.models import BooleanField, ExpressionWrapper, Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.urls import URLPattern, reverse
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from bonnefin.console.cells import badge
from bonnefin.console.filters import DayRange
from bonnefin.console.groups.contract_forms import contract_page
from bonnefin.console.groups.reviewing import table_rows
from bonnefin.console.pages import may, require
from bonnefin.console.proposal_buttons import PROPOSE
from bonnefin.console.records import Button, RecordAdmin, WaitingAdmin, button, list_button
from matching.market_making.contracts import withdraw_row
from matching.models import GroupChange, GroupReview, MarketMakerContract, MarketMakerPause
from matching.regrouping.changes import business_day
from matching.regrouping.reviews import rules_of
from matching.schedule import open_day


@admin.register(GroupReview)
class GroupReviewAdmin(RecordAdmin):
    list_display = ("date", "kind", "first_day", "last_day", "least_trades", "in_force_from")
    details = ("version", "reason")
    record_template = "groups/review.html"

    def context(self, request: HttpRequest, row: GroupReview) -> dict[str, Any]:
        year, is_yearly = row.last_day.year, row.kind == GroupReview.Kind.YEARLY
        return {
            "rows": table_rows(row.lines.select_related("security").order_by("id")),
            "spans": rules_of(year)[1].quarters(year) if is_yearly else [],
            "undone": set(row.changes.exclude(undoing=None).values_list("security", flat=True)),
        }

    def buttons(self, request: HttpRequest, row: GroupReview) -> Iterator[Button]:
        if row.changes.standing().filter(first_day__gt=business_day()).exists():
            yield from button(
                request, _("Undo a change of group"), PROPOSE, "propose_group_undoing", review=row.pk
            )


@admin.register(GroupChange)
class GroupChangeAdmin(RecordAdmin):
    list_display = ("first_day", "security", "previous", "group", "ground", "date", "standing")
    list_select_related = ("security",)
    list_filter = ("ground", ("first_day", DayRange))
    details = ("review", "reason", "undone_because")
    search_by = {"security": ("security",)}

    def get_queryset(self, request: HttpRequest) -> QuerySet:
        changes = super().get_queryset(request).filter(undoes=None).select_related("undoing")
        today = open_day() or date.max
        return changes.annotate(to_come=ExpressionWrapper(Q(first_day__gt=today), BooleanField()))

    @admin.display(description=_("state"))
    def standing(self, change: Any) -> str:
        if hasattr(change, "undoing"):
            return badge("", pgettext_lazy("change of group", "Undone"))
        if change.to_come:
            return badge("pending", pgettext_lazy("change of group", "To come"))
        return badge("done", pgettext_lazy("change of group", "Made"))

    @admin.display(description=_("undone because"))
    def undone_because(self, change: Any) -> str:
        return change.undoing.reason if hasattr(change, "undoing") else ""

    def buttons(self, request: HttpRequest, row: Any) -> Iterator[Button]:
        if row.to_come and not hasattr(row, "undoing"):
            yield from button(
                request, _("Undo a change of group"), PROPOSE, "propose_group_undoing", change=row.pk
            )


class ContractRowAdmin(WaitingAdmin):
    """No amount depends on these rows, so one person may correct or withdraw them at any time."""

    def has_add_permission(self, request: HttpRequest) -> bool:
        return may(request, self.permission("add"))

    def get_urls(self) -> list[URLPattern]:
        return [self.row_page("edit", self.edit_view), *super().get_urls()]

    def add_view(self, request: HttpRequest, form_url: str = "", extra_context: Any = None) -> HttpResponse:
        require(request, self.permission("add"))
        return contract_page(request, self.model(), reverse(f"admin:{self.url_name('changelist')}"))

    def edit_view(self, request: HttpRequest, object_id: int) -> HttpResponse:
        require(request, self.permission("change"))
        back = reverse(f"admin:{self.url_name('change')}", args=[object_id])
        return contract_page(request, self.row(request, object_id), back)

    def can_edit(self, row: Any) -> bool:
        return True

    def can_withdraw(self, row: Any) -> bool:
        return True

    def withdraw(self, row: Any, reason: str, user: User) -> list[str]:
        withdraw_row(row, reason, user)
        return []


@admin.register(MarketMakerContract)
class MarketMakerContractAdmin(ContractRowAdmin):
    list_display = ("first_day", "last_day", "security", "broker", "kind", "least_quantity", "spread_percent")
    list_select_related = ("security", "broker")
    details = ("least_amount", "spread_price", "presence_percent", "notice")
    search_by = {"security": ("security",), "broker": ("broker",)}
    change_list_template = "groups/contracts.html"

    def buttons(self, request: HttpRequest, row: MarketMakerContract) -> Iterator[Button]:
        if row.pauses.exists():
            yield from list_button(request, MarketMakerPause, contract=row.pk)
        adding: dict[str, Any] = {"contract": row.pk, "next": request.path}
        permission, page = "matching.add_marketmakerpause", "matching_marketmakerpause_add"
        yield from button(request, _("Suspend the contract"), permission, page, **adding)
        yield from super().buttons(request, row)


@admin.register(MarketMakerPause)
class MarketMakerPauseAdmin(ContractRowAdmin):
    list_display = ("first_day", "last_day", "contract", "ground", "notice")
    list_select_related = ("contract__security", "contract__broker")
    search_by = {"security": ("contract__security",), "broker": ("contract__broker",)}

    def lookup_allowed(self, lookup: str, value: str, request: HttpRequest | None = None) -> bool:
        return lookup == "contract" or super().lookup_allowed(lookup, value, request)
