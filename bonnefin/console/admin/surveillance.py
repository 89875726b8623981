from collections.abc import Iterator
from datetime import date, datetime, time
from typing import Any

from django.contrib import admin
from django.db.models import Q, QuerySet, Value
from django.http import HttpRequest
from django.utils.html import format_html_join
from django.utils.translation import gettext_lazy as _

from bonnefin.console.cells import badge, link
from bonnefin.console.effects import Listing
from bonnefin.console.filters import DayRange, by_condition
from bonnefin.console.pages import may
from bonnefin.console.proposal_buttons import PROPOSE, awaiting
from bonnefin.console.records import Button, button
from bonnefin.console.surveillance.buttons import ListWithButtons, proposal_button
from bonnefin.console.surveillance.head_traders import NAME_HEAD_TRADERS
from market.models import HeadTrader, MarketNotice, Suspension
from market.notice_wording import heading, moment, paragraphs
from matching.schedule import open_day
from matching.surveillance.flagging import flagged_trades

TRADES_SHOWN = 50


@admin.register(Suspension)
class SuspensionAdmin(ListWithButtons):
    list_display = ("security", "suspended_from", "resumes", "initiative", "state")
    details = ("bars_orders", "ground", "withdrawn_on")
    list_select_related = ("security",)
    list_filter = (
        by_condition(
            _("state"),
            "state",
            open_ended=(_("On further notice"), Q(ends_on=None, withdrawn_on=None)),
            withdrawn=(_("Withdrawn"), Q(withdrawn_on__isnull=False)),
        ),
        ("starts_on", DayRange),
    )
    search_by = {"security": ("security",)}
    record_template = "console/suspension.html"

    def get_queryset(self, request: HttpRequest) -> QuerySet:
        return super().get_queryset(request).annotate(day=Value(open_day() or date.min))

    @admin.display(description=_("Suspended from"), ordering="starts_on")
    def suspended_from(self, row: Suspension) -> str:
        return moment(row.start)

    @admin.display(description=_("Resumes"), ordering="ends_on")
    def resumes(self, row: Suspension) -> str:
        return moment(row.end) if row.end else str(_("On further notice"))

    @admin.display(description=_("state"))
    def state(self, row: Any) -> str:
        """On the open day."""
        if row.withdrawn_on:
            return badge("", _("Withdrawn"))
        if row.end and row.end <= datetime.combine(row.day, time.min):
            return badge("done", _("Trading has resumed"))
        if row.starts_on > row.day:
            return badge("announced", _("To come"))
        return badge("open", _("Resumes today") if row.ends_on == row.day else _("Trading suspended"))

    def list_buttons(self, request: HttpRequest) -> Iterator[Button]:
        return proposal_button(request, "suspend_security")

    def buttons(self, request: HttpRequest, row: Any) -> Iterator[Button]:
        yield from awaiting(row)
        if not row.withdrawn_on:
            if not row.ends_on or row.ends_on >= row.day:
                yield from proposal_button(request, "lift_suspension", row.pk, style="primary")
            yield from proposal_button(request, "correct_suspension", row.pk)
            yield from proposal_button(request, "withdraw_suspension", row.pk, style="danger")

    def context(self, request: HttpRequest, row: Suspension) -> dict[str, Any]:
        context: dict[str, Any] = {"notices": row.notices.order_by("number")}
        if may(request, "matching.view_trade"):
            trades = flagged_trades(row).order_by("trade_date", "time", "pk")
            context["flagged"] = Listing(list(trades[:TRADES_SHOWN]), trades.count())
        return context


@admin.register(MarketNotice)
class MarketNoticeAdmin(ListWithButtons):
    list_display = ("reference", "published_on", "subject", "security", "superseded_by")
    details = ("wording", "suspension", "replaces")
    list_select_related = ("security", "replaces", "replaced_by")
    list_filter = ("kind", ("published_on", DayRange))
    search_by = {"security": ("security",)}

    @admin.display(description=_("number"), ordering="number")
    def reference(self, notice: MarketNotice) -> str:
        return str(notice)

    @admin.display(description=_("title"))
    def subject(self, notice: MarketNotice) -> str:
        return heading(notice)

    @admin.display(description=_("replaced by"))
    def superseded_by(self, notice: MarketNotice) -> str:
        return link(notice.replaced_by)

    @admin.display(description=_("text"))
    def wording(self, notice: MarketNotice) -> str:
        return format_html_join("", '<p dir="auto">{}</p>', ([each] for each in paragraphs(notice)))

    def list_buttons(self, request: HttpRequest) -> Iterator[Button]:
        return proposal_button(request, "publish_notice")

    def buttons(self, request: HttpRequest, row: MarketNotice) -> Iterator[Button]:
        yield from awaiting(row)
        if row.kind == MarketNotice.Kind.GENERAL and not hasattr(row, "replaced_by"):
            yield from button(
                request, _("Replace this notice"), PROPOSE, "propose_notice_replacement", row.pk
            )
            yield from proposal_button(request, "withdraw_notice", row.pk, style="danger")


@admin.register(HeadTrader)
class HeadTraderAdmin(ListWithButtons):
    list_display = ("broker", "since", "name", "phone", "email", "superseded_by")
    details = ("replaces",)
    list_select_related = ("broker", "replaced_by__broker")
    ordering = ("broker__code", "-since", "-id")
    search_by = {"broker": ("broker",)}

    @admin.display(description=_("replaced by"))
    def superseded_by(self, entry: HeadTrader) -> str:
        return link(entry.replaced_by)

    def list_buttons(self, request: HttpRequest) -> Iterator[Button]:
        return button(request, _("Record a head trader"), NAME_HEAD_TRADERS, "enter_head_trader")

    def buttons(self, request: HttpRequest, row: HeadTrader) -> Iterator[Button]:
        if not hasattr(row, "replaced_by"):
            label = _("Correct a head trader")
            yield from button(request, label, NAME_HEAD_TRADERS, "correct_head_trader", row.pk)
