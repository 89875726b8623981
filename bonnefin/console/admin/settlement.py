from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from django.contrib import admin
from django.db.models import F, Q, QuerySet, Value
from django.http import HttpRequest
from django.utils.html import format_html_join
from django.utils.translation import gettext_lazy as _

from bonnefin.console.arithmetic import arithmetic
from bonnefin.console.cells import badge, link
from bonnefin.console.entry import Entry
from bonnefin.console.filters import COUNTED, DayRange, by_condition
from bonnefin.console.proposal_buttons import awaiting, trade_buttons
from bonnefin.console.records import Button, RecordAdmin, WaitingAdmin, button, list_button
from bonnefin.console.treasury.ways_back import repricing_button
from clearing.models import Obligation, Replacement, ReportDeclaration, SettlementReport
from clearing.outcomes import STATUSES, trade_status
from market.books import closed_through
from market.surveillance import suspension_at
from matching.hours import cancellation_rules
from matching.intake import TRADES
from matching.models import Trade
from matching.surveillance.flagging import IN_A_SUSPENSION
from rulebook.terms import Venue

BY_TRADE = {"text": ("trade__trade_id",), "security": ("trade__security",)}


@admin.register(Trade)
class TradeAdmin(RecordAdmin):
    list_display = (
        *("trade_id", "trade_date", "settlement_date", "isin", "buyer", "seller"),
        *("quantity", "price", "amount", "status"),
    )
    details = (
        "security",
        "venue",
        "time",
        "nominal",
        "accrued",
        "access_closed",
        "suspension",
        "cancelled_on",
        "cancellation",
        "case",
        "corrected_by",
        "corrects",
    )
    list_select_related = ("security", "buyer", "seller", "fail")
    list_filter = (
        by_condition(
            _("status"),
            "status",
            pending=(STATUSES["pending"], Q(settlement_date__gt=F("closed"), cancelled_on=None)),
            failing=(STATUSES["failing"], Q(fail__missing__gt=0)),
            late=(_("Failed, now ended"), Q(fail__missing=0)),
            cancelled=(STATUSES["cancelled"], Q(cancelled_on__isnull=False)),
            flagged=(_("Made while access was closed"), Q(access_closed=True)),
            suspended=(_("Made in a suspension"), IN_A_SUSPENSION),
        ),
        "venue",
        ("trade_date", DayRange),
        ("settlement_date", DayRange),
    )
    # Only an indexed column can sort a table of millions.
    sortable_by = ("trade_id", "trade_date", "settlement_date")
    search_by = {"text": ("trade_id",), "security": ("security",), "broker": ("buyer", "seller")}
    entry = Entry(TRADES)
    record_template = "console/trade.html"

    def get_queryset(self, request: HttpRequest) -> QuerySet:
        return super().get_queryset(request).annotate(closed=Value(closed_through()))

    def name_of(self, row: Trade) -> str:
        return row.trade_id

    @admin.display(description=_("ISIN"))
    def isin(self, trade: Trade) -> str:
        return trade.security.isin

    @admin.display(description=_("status"))
    def status(self, trade: Any) -> str:
        fail = getattr(trade, "fail", None)
        missing, outcome = (fail.missing, fail.outcome) if fail else (None, None)
        status = trade_status(trade.settlement_date, trade.cancelled_on, missing, outcome, trade.closed)
        return badge(status, STATUSES[status])

    @admin.display(description=_("case"))
    def case(self, trade: Trade) -> str:
        return link(trade.fail.case)

    @admin.display(description=_("Made in a suspension"))
    def suspension(self, trade: Trade) -> str:
        found = suspension_at(trade.security_id, trade.trade_date, trade.time)
        return link(found) if found else ""

    @admin.display(description=_("corrected by"))
    def corrected_by(self, trade: Trade) -> str:
        done = getattr(trade, "rebooking", None)
        trades = (done.reversal, done.replacement) if done else ()
        return format_html_join(" · ", "{}", ([link(each)] for each in trades if each))

    @admin.display(description=_("corrects"))
    def corrects(self, trade: Trade) -> str:
        done = getattr(trade, "reversing", None) or getattr(trade, "replacing", None)
        return link(done.trade) if done else ""

    def context(self, request: HttpRequest, row: Trade) -> dict[str, Any]:
        return arithmetic(row)

    def buttons(self, request: HttpRequest, row: Trade) -> Iterator[Button]:
        yield from list_button(request, SettlementReport, trade=row.pk)
        yield from trade_buttons(request, row, closed_through())
        yield from list(repricing_button(request, row)) or awaiting(row)
        if row.venue == Venue.CENTRAL and not row.cancelled_on and row.settlement_date > closed_through():
            label, permission = _("Record a cancellation request"), "matching.add_cancellationrequest"
            if cancellation_rules(row.trade_date):
                yield from button(request, label, permission, "request_cancellation", row.pk)
            label, permission = _("Cancel a trade"), "matching.add_cancellation"
            yield from button(request, label, permission, "cancel_trade", row.pk, style="danger")


@admin.register(SettlementReport)
class SettlementReportAdmin(WaitingAdmin):
    list_display = ("date", "trade", "status", "quantity", "counted_on")
    list_select_related = ("trade",)
    list_filter = (COUNTED, "status", ("date", DayRange))
    search_by = BY_TRADE


@admin.register(Replacement)
class ReplacementAdmin(WaitingAdmin):
    list_display = ("date", "trade", "quantity", "price", "costs", "counted_on")
    list_select_related = ("trade",)
    list_filter = (COUNTED, ("date", DayRange))
    search_by = BY_TRADE


@admin.register(ReportDeclaration)
class ReportDeclarationAdmin(RecordAdmin):
    list_display = ("through", "off_market")


@admin.register(Obligation)
class ObligationAdmin(RecordAdmin):
    list_display = (
        *("date", "broker", "security", "venue"),
        *("to_receive", "to_deliver", "to_pay", "to_collect", "net_cash"),
    )
    details = ("purchases", "sales")
    list_select_related = ("broker", "security")
    list_filter = (("date", DayRange), "venue", "broker")
    sortable_by = ("date",)
    search_by = {"broker": ("broker",), "security": ("security",)}

    @admin.display(description=_("net cash"))
    def net_cash(self, obligation: Obligation) -> Decimal:
        return obligation.net_cash
