from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Any

from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.urls import URLPattern, reverse
from django.utils.translation import gettext_lazy as _

from bonnefin.console.forms import ReasonForm, action_page, posted
from bonnefin.console.pages import actor, require
from bonnefin.console.records import Button, RecordAdmin, button, list_button
from market.models import Broker
from matching.fix.unpaired import set_aside, unpaired_executions
from matching.models import EngineMessage, UnpairedExecution


@admin.register(EngineMessage)
class EngineMessageAdmin(RecordAdmin):
    list_display = (
        *("trade_id", "trade_date", "time", "action", "security"),
        *("buyer", "seller", "quantity", "price"),
    )
    details = (
        *("block", "fixing", "settlement_date", "engine_trade_id", "execution_id", "report_id"),
        *("match_id", "second_execution_id", "second_trade_id", "source", "line"),
    )
    list_select_related = ("security", "buyer", "seller")
    sortable_by = ("trade_id",)
    search_by = {"text": ("trade_id", "execution_id", "report_id", "engine_trade_id", "match_id")}


@admin.register(UnpairedExecution)
class UnpairedExecutionAdmin(RecordAdmin):
    list_display = (
        "trade_id",
        "trade_date",
        "kind",
        "isin",
        "buyer",
        "seller",
        "quantity",
        "price",
        "source",
    )
    details = ("message",)
    search_by = {"text": ("message__trade_id",), "security": ("message__security",)}

    def get_queryset(self, request: HttpRequest) -> QuerySet:
        return unpaired_executions().select_related("message__security", "message__buyer", "message__seller")

    @admin.display(description=_("trade id"))
    def trade_id(self, row: UnpairedExecution) -> str:
        return row.message.trade_id

    @admin.display(description=_("trade date"))
    def trade_date(self, row: UnpairedExecution) -> date:
        return row.message.trade_date

    @admin.display(description=_("kind"))
    def kind(self, row: UnpairedExecution) -> str:
        return row.message.get_action_display()

    @admin.display(description=_("ISIN"))
    def isin(self, row: UnpairedExecution) -> str:
        return row.message.security.isin

    @admin.display(description=_("buyer"))
    def buyer(self, row: UnpairedExecution) -> Broker | None:
        return row.message.buyer

    @admin.display(description=_("seller"))
    def seller(self, row: UnpairedExecution) -> Broker | None:
        return row.message.seller

    @admin.display(description=_("quantity"))
    def quantity(self, row: UnpairedExecution) -> int | None:
        return row.message.quantity

    @admin.display(description=_("price"))
    def price(self, row: UnpairedExecution) -> Decimal | None:
        return row.message.price

    @admin.display(description=_("file"))
    def source(self, row: UnpairedExecution) -> str:
        return f"{row.message.source}:{row.message.line}"

    def get_urls(self) -> list[URLPattern]:
        return [self.row_page("set_aside", self.set_aside_view), *super().get_urls()]

    def buttons(self, request: HttpRequest, row: UnpairedExecution) -> Iterator[Button]:
        yield from button(
            request, _("Set aside"), self.permission("change"), self.url_name("set_aside"), row.pk
        )
        yield from list_button(request, EngineMessage, q=row.message.trade_id)

    def set_aside_view(self, request: HttpRequest, object_id: int) -> HttpResponse:
        require(request, self.permission("change"))
        row = self.row(request, object_id)

        def act(given: dict[str, Any]) -> object:
            set_aside(row, given["reason"], actor(request))
            return _("The execution was set aside.")

        note = _("It leaves this list and makes no trade. It will still pair if its other side arrives.")
        back = reverse(f"admin:{self.url_name('changelist')}")
        form = ReasonForm(posted(request))
        return action_page(request, _("Set aside"), form, act, back, submit=_("Set aside"), introduction=note)
