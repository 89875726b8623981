from collections.abc import Iterable, Iterator
from contextlib import nullcontext
from typing import Any

from django.contrib import admin, messages
from django.contrib.auth.models import User
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext_lazy as _

from bonnefin.console import security_form
from bonnefin.console.bond_page import bond_context
from bonnefin.console.broker_page import broker_actions, broker_context
from bonnefin.console.cells import badge, link
from bonnefin.console.entry import Entry
from bonnefin.console.filters import COUNTED, DayRange, by_condition
from bonnefin.console.groups.buttons import group_buttons
from bonnefin.console.pages import require
from bonnefin.console.proposal_buttons import awaiting, correction_buttons, rate_button, reopening_button
from bonnefin.console.records import Button, RecordAdmin, WaitingAdmin, button, list_button
from bonnefin.console.surveillance.buttons import (
    ListWithButtons,
    closing_button,
    ending_buttons,
    proposal_button,
)
from clearing.inputs import KINDS
from clearing.models import Case
from market import labels
from market.access import standing_closures
from market.applicable import UNUSED_COLUMNS
from market.bonds import Bonds
from market.books import books_locked, closed_through
from market.models import AccessClosure, Broker, CorporateAction, Coupon, Price, Rate, Security, Suspension
from matching.coupons import withdraw_coupon
from matching.models import Trade
from rulebook.terms import PriceKind
from rulebook.version import EQUITY_KINDS


@admin.register(Broker)
class BrokerAdmin(RecordAdmin):
    list_display = ("code", "name", "email", "language", "access")
    ordering = ("code",)
    search_by = {"broker": ("pk",)}
    entry = Entry(KINDS["brokers"], key=("code",))
    record_template = "console/broker.html"

    def get_queryset(self, request: HttpRequest) -> QuerySet:
        closed = Exists(standing_closures().filter(broker=OuterRef("pk")))
        return super().get_queryset(request).annotate(closed=closed)

    @admin.display(description=_("access"), ordering="closed")
    def access(self, broker: Any) -> str:
        if broker.left_on:
            return badge("", _("Left the market"))
        return badge("refused", _("Access closed")) if broker.closed else badge("done", _("Access open"))

    def buttons(self, request: HttpRequest, row: Any) -> Iterator[Button]:
        return broker_actions(request, row)

    def context(self, request: HttpRequest, row: Broker) -> dict[str, Any]:
        return broker_context(request, row) | {"access": "access" not in UNUSED_COLUMNS and self.access(row)}

    def names_shown(self, row: Broker) -> Iterable[str]:
        return ("name", "address", "email", "language", "left_on")


@admin.register(AccessClosure)
class AccessClosureAdmin(ListWithButtons):
    list_display = ("broker", "closed_on", "case", "article", "bars_floor", "reopened_on")
    details = ("closed_at", "reopened_at")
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
        if closure.is_protective:
            return str(_("Withdrawn") if closure.end == closure.start else _("Protective closure"))
        if not closure.case_number:
            return str(_("Left the market"))
        return link(Case(pk=closure.case_id, number=closure.case_number))

    def list_buttons(self, request: HttpRequest) -> Iterator[Button]:
        return closing_button(request)

    def buttons(self, request: HttpRequest, row: AccessClosure) -> Iterator[Button]:
        if row.is_protective:
            yield from ending_buttons(request, row)
        elif not row.reopened_on:
            yield from reopening_button(request, row.broker)


@admin.register(Security)
class SecurityAdmin(RecordAdmin):
    list_display = ("isin", "code", "name", "kind", "quote", "nominal", "coupon_rate", "maturity")
    list_filter = ("kind",)
    ordering = ("isin",)
    search_by = {"security": ("pk",)}
    record_template = "console/security.html"
    entry = Entry(
        KINDS["securities"],
        key=("isin",),
        help=security_form.SECURITY_HELP,
        order=security_form.SECURITY_ORDER,
        either=("coupon_rate", "margin"),
        left_out=security_form.not_its_own,
    )

    def names_shown(self, row: Security) -> Iterable[str]:
        """Without the defaults and the figures that play no part in its table."""
        bond, unused = Bonds().of(row), set[str]()
        if not bond:
            unused.update(security_form.WITH_A_DEFAULT)
        elif bond.terms.table:
            unused.update(
                ("coupons_a_year", "first_coupon", "coupon_date", "instalments", "instalment", "roll")
            )
        unused.add("outstanding" if row.maturity else "instalments")
        return [name for name in security_form.SECURITY_ORDER if name not in unused]

    def context(self, request: HttpRequest, row: Security) -> dict[str, Any]:
        return bond_context(request, row)

    def buttons(self, request: HttpRequest, row: Security) -> Iterator[Button]:
        for model in (Trade, Case, Price, CorporateAction, Suspension):
            yield from list_button(request, model, security=row.pk)
        if row.has_isin:
            yield from proposal_button(request, "suspend_security", security=row.pk)
        yield from group_buttons(request, row)
        if row.kind not in EQUITY_KINDS and row.outstanding_nominal:
            yield from list_button(request, Coupon, security=row.pk)
            adding: dict[str, Any] = {"isin": row.isin, "next": request.path}
            yield from button(request, _("Add a coupon"), "market.add_coupon", "market_coupon_add", **adding)


@admin.register(Coupon)
class CouponAdmin(WaitingAdmin):
    list_display = ("date", "security", "rate", "repayment")
    list_select_related = ("security",)
    ordering = ("security", "date")
    search_by = {"security": ("security",)}
    entry = Entry(
        KINDS["coupons"],
        key=("isin", "date"),
        help=security_form.COUPON_HELP,
        may_empty=("rate", "repayment"),
    )

    def can_withdraw(self, row: Coupon) -> bool:
        return True

    def withdraw(self, row: Coupon, reason: str, user: User) -> list[str]:
        return withdraw_coupon(row, reason, user)


@admin.register(Price)
class PriceAdmin(RecordAdmin):
    list_display = ("date", "security", "price", "nature")
    list_select_related = ("security",)
    list_filter = (("date", DayRange),)
    ordering = ("-date", "-id")
    sortable_by = ("date",)
    search_by = {"security": ("security",)}
    entry = Entry(KINDS["prices"], key=("date", "isin"))

    @admin.display(description=_("kind"))
    def nature(self, price: Price) -> str:
        return str(labels.PRICE_KINDS[PriceKind.TRADED if price.is_traded else PriceKind.INDICATIVE])

    def can_edit(self, row: Price) -> bool:
        """A closed day's price may have gone into the bulletin, a buy-in or the fund's risk."""
        return row.date > closed_through()

    def edit_view(self, request: HttpRequest, object_id: int) -> HttpResponse:
        require(request, self.permission("change"))
        # So that no close falls between the check and the change.
        with books_locked() if request.method == "POST" else nullcontext():
            if self.can_edit(self.row(request, object_id)):
                return super().edit_view(request, object_id)
        messages.warning(request, _("That day is closed, so a second person must agree to the change."))
        return redirect("admin:correct_price", object_id)

    def buttons(self, request: HttpRequest, row: Price) -> Iterator[Button]:
        if not self.can_edit(row):
            yield from awaiting(row)
            yield from correction_buttons(request, row, "correct_price", "withdraw_price")


@admin.register(Rate)
class RateAdmin(RecordAdmin):
    list_display = ("published", "rate")
    ordering = ("-published",)
    entry = Entry(KINDS["rates"])

    def buttons(self, request: HttpRequest, row: Rate) -> Iterator[Button]:
        return rate_button(request, row)


@admin.register(CorporateAction)
class CorporateActionAdmin(WaitingAdmin):
    list_display = (
        "security",
        "kind",
        "ex_date",
        "record_date",
        "value",
        "counted_on",
        "new",
        "old",
        "new_isin",
    )
    list_select_related = ("security", "new_isin")
    list_filter = (COUNTED, "kind", ("ex_date", DayRange))
    search_by = {"security": ("security", "new_isin")}
    entry = Entry(KINDS["corporate_actions"], help=security_form.ACTION_HELP)

    def buttons(self, request: HttpRequest, row: CorporateAction) -> Iterator[Button]:
        yield from super().buttons(request, row)
        if row.counted_on:
            yield from awaiting(row)
            yield from correction_buttons(
                request, row, "correct_corporate_action", "withdraw_corporate_action"
            )
