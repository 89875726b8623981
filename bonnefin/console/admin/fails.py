from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from django.contrib import admin
from django.db.models import Q
from django.http import HttpRequest
from django.urls import URLPattern
from django.utils.translation import gettext_lazy as _

from bonnefin.console import case_actions
from bonnefin.console.buy_ins import desks
from bonnefin.console.case_page import case_buttons, case_context, case_state
from bonnefin.console.entry import Entry
from bonnefin.console.filters import COUNTED, DayRange, by_condition
from bonnefin.console.finding import Term
from bonnefin.console.open_cases import ENDED, OPEN
from bonnefin.console.proposal_buttons import awaiting, correction_buttons, offer_buttons
from bonnefin.console.records import Button, RecordAdmin, WaitingAdmin, list_button
from clearing.inputs import KINDS
from clearing.models import BuyIn, Case, Fail, Fill, Offer, Step
from clearing.revising.prices import left_behind
from documents import formats
from market.exchange import EXCHANGE
from market.models import Price


@admin.register(Case)
class CaseAdmin(RecordAdmin):
    list_display = (
        *("reference", "defaulter", "side", "venue", "security_code", "due_date"),
        *("state", "next_step", "next_deadline"),
    )
    list_select_related = ("defaulter", "security")
    list_filter = (
        by_condition(_("state"), "state", open=(_("Open cases"), OPEN), ended=(_("Ended cases"), ENDED)),
        "side",
        "venue",
        "stage",
        ("next_deadline", DayRange),
        ("due_date", DayRange),
        "defaulter",
    )
    search_by = {"case": ("number",), "broker": ("defaulter",), "security": ("security",)}
    record_template = "console/case.html"

    def get_search_results(self, request: HttpRequest, queryset: Any, search_term: str) -> Any:
        found, _duplicates = super().get_search_results(request, queryset, search_term)
        trades = Fail.objects.filter(Term(search_term).matches({"text": ("trade__trade_id",)}))
        return found | queryset.filter(pk__in=trades.values("case")) if search_term else found, False

    @admin.display(description=_("number"), ordering="number")
    def reference(self, case: Case) -> str:
        return case.reference

    @admin.display(description=_("security"), ordering="security__code")
    def security_code(self, case: Case) -> str:
        return case.security.code if case.security else ""

    @admin.display(description=_("stage"), ordering="stage")
    def state(self, case: Case) -> str:
        return case_state(case)

    def get_urls(self) -> list[URLPattern]:
        return [
            *(self.row_page(name, view) for name, view in case_actions.PAGES.items()),
            *super().get_urls(),
        ]

    def buttons(self, request: HttpRequest, row: Case) -> Iterator[Button]:
        return case_buttons(request, row)

    def context(self, request: HttpRequest, row: Case) -> dict[str, Any]:
        return case_context(row)


@admin.register(Fail)
class FailAdmin(RecordAdmin):
    list_display = ("trade", "case", "case__defaulter", "counterparty", "quantity", "missing", "outcome")
    details = ("cash_failed_too",)
    list_select_related = ("trade", "case__defaulter", "counterparty")
    list_filter = (by_condition(_("state"), "state", open=(_("Failing"), Q(missing__gt=0))), "outcome")
    search_by = {
        "text": ("trade__trade_id",),
        "case": ("case__number",),
        "security": ("trade__security",),
        "broker": ("case__defaulter", "counterparty"),
    }


@admin.register(Step)
class StepAdmin(RecordAdmin):
    list_display = ("date", "case", "case__defaulter", "name", "article")
    details = ("buy_in",)
    list_select_related = ("case__defaulter",)
    list_filter = (("date", DayRange), "name")
    search_by = {"case": ("case__number",), "broker": ("case__defaulter",), "security": ("case__security",)}


@admin.register(BuyIn)
class BuyInAdmin(RecordAdmin):
    list_display = ("security", "held_on", "round", "price", "sought", "filled")
    list_select_related = ("security",)
    list_filter = (("held_on", DayRange),)
    search_by = {"security": ("security",)}
    record_template = "console/buy_in.html"

    def name_of(self, row: BuyIn) -> str:
        return f"{row.security.code} {formats.day(row.held_on)}"

    def context(self, request: HttpRequest, row: BuyIn) -> dict[str, Any]:
        same_day = BuyIn.objects.filter(security=row.security, held_on=row.held_on)
        return {"desks": desks(same_day), "left_behind": any(left_behind([row]))}

    def buttons(self, request: HttpRequest, row: BuyIn) -> Iterator[Button]:
        yield from awaiting(row)
        if not EXCHANGE.buy_in_at_market:
            yield from correction_buttons(request, row, "correct_buy_in_price")
        yield from list_button(request, Price, security=row.security_id)


@admin.register(Offer)
class OfferAdmin(WaitingAdmin):
    list_display = ("date", "time", "security", "broker", "quantity", "price", "filled", "rejection")
    details = ("received_at", "counted_on", "delivered", "replaces")
    list_select_related = ("security", "broker")
    list_filter = (COUNTED, ("date", DayRange), "rejection")
    search_by = {"security": ("security",), "broker": ("broker",)}
    entry = Entry(KINDS["offers"])

    def buttons(self, request: HttpRequest, row: Offer) -> Iterator[Button]:
        yield from super().buttons(request, row)
        yield from offer_buttons(request, row)


@admin.register(Fill)
class FillAdmin(RecordAdmin):
    list_display = ("date", "buy_in__security", "offer__broker", "quantity", "sold_at", "amount")
    details = ("accrued", "buy_in", "offer")
    list_select_related = ("buy_in__security", "offer__broker")
    list_filter = (("date", DayRange),)
    search_by = {"security": ("buy_in__security",), "broker": ("offer__broker",)}

    @admin.display(description=_("price"))
    def sold_at(self, fill: Fill) -> Decimal:
        return fill.sold_at

    def buttons(self, request: HttpRequest, row: Fill) -> Iterator[Button]:
        return offer_buttons(request, row.offer)
