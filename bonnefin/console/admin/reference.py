from collections.abc import Iterator
from typing import Any

from django.contrib import admin
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _

from bonnefin.console.cells import badge, link
from bonnefin.console.entry import Entry
from bonnefin.console.filters import COUNTED, DayRange, by_condition
from bonnefin.console.proposal_buttons import rate_button, reopening_button
from bonnefin.console.records import Button, RecordAdmin, WaitingAdmin, button, list_button
from clearing.inputs import KINDS
from clearing.models import Account, Case, Charge
from market.access import standing_closures
from market.exchange import EXCHANGE
from market.models import AccessClosure, Broker, CorporateAction, Price, Rate, Security
from matching.models import Trade


@admin.register(Broker)
class BrokerAdmin(RecordAdmin):
    list_display = ("code", "name", "email", "language", "access")
    ordering = ("code",)
    search_by = {"broker": ("pk",)}
    entry = Entry(KINDS["brokers"], key=("code",))

    def get_queryset(self, request: HttpRequest) -> QuerySet:
        closed = Exists(standing_closures().filter(broker=OuterRef("pk")))
        return super().get_queryset(request).annotate(closed=closed)

    @admin.display(description=_("access"), ordering="closed")
    def access(self, broker: Any) -> str:
        return badge("refused", _("Access closed")) if broker.closed else badge("done", _("Access open"))

    def buttons(self, request: HttpRequest, row: Any) -> Iterator[Button]:
        if row.closed:
            yield from reopening_button(request, row)
        if EXCHANGE.has_fund:
            yield from button(request, _("Standing with the fund"), "fgm.view_fundday", "fund_member", row.pk)
        yield from list_button(request, Trade, q=row.code)
        yield from list_button(request, Case, defaulter=row.pk)
        yield from list_button(request, Charge, q=row.code)
        yield from list_button(request, Account, broker=row.pk)
        yield from list_button(request, AccessClosure, broker=row.pk)


@admin.register(AccessClosure)
class AccessClosureAdmin(RecordAdmin):
    list_display = ("broker", "closed_on", "case", "article", "bars_floor", "reopened_on")
    list_select_related = ("broker",)
    list_filter = (
        by_condition(
            _("state"),
            "state",
            standing=(_("Access closed"), Q(reopened_on=None)),
            reopened=(_("Reopened"), Q(reopened_on__isnull=False)),
        ),
    )
    search_by = {"broker": ("broker",), "case": ("case_number",)}

    def get_queryset(self, request: HttpRequest) -> QuerySet:
        case = Case.objects.filter(number=OuterRef("case_number")).values("pk")
        return super().get_queryset(request).annotate(case_id=case)

    @admin.display(description=_("case"))
    def case(self, closure: Any) -> str:
        return link(Case(pk=closure.case_id, number=closure.case_number))

    def buttons(self, request: HttpRequest, row: AccessClosure) -> Iterator[Button]:
        if not row.reopened_on:
            yield from reopening_button(request, row.broker)


@admin.register(Security)
class SecurityAdmin(RecordAdmin):
    list_display = ("isin", "code", "name", "kind", "quote", "nominal", "coupon_rate")
    details = ("outstanding", "coupon_date", "group")
    list_filter = ("kind",)
    ordering = ("isin",)
    search_by = {"security": ("pk",)}
    entry = Entry(KINDS["securities"], key=("isin",))

    def buttons(self, request: HttpRequest, row: Security) -> Iterator[Button]:
        for model in (Trade, Case, Price, CorporateAction):
            yield from list_button(request, model, security=row.pk)


@admin.register(Price)
class PriceAdmin(RecordAdmin):
    list_display = ("date", "security", "price")
    list_select_related = ("security",)
    list_filter = (("date", DayRange),)
    ordering = ("-date", "-id")
    sortable_by = ("date",)
    search_by = {"security": ("security",)}
    entry = Entry(KINDS["prices"], key=("date", "isin"))


@admin.register(Rate)
class RateAdmin(RecordAdmin):
    list_display = ("published", "rate")
    ordering = ("-published",)
    entry = Entry(KINDS["rates"])

    def buttons(self, request: HttpRequest, row: Rate) -> Iterator[Button]:
        return rate_button(request, row)


@admin.register(CorporateAction)
class CorporateActionAdmin(WaitingAdmin):
    list_display = ("security", "kind", "ex_date", "record_date", "value", "counted_on")
    list_select_related = ("security",)
    list_filter = (COUNTED, "kind", ("ex_date", DayRange))
    search_by = {"security": ("security",)}
    entry = Entry(KINDS["corporate_actions"])
