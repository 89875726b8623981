from collections.abc import Iterator
from decimal import Decimal
from typing import Any, ClassVar

from django.contrib import admin
from django.db.models import Q
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _

from bonnefin.console.cells import payment_reference
from bonnefin.console.filters import DayRange, by_condition
from bonnefin.console.fund import RUN, VIEW
from bonnefin.console.fund.liquidations import liquidation_page
from bonnefin.console.records import Button, RecordAdmin, button, list_button
from documents import formats
from fgm import models
from fgm.labels import CAUSES, PRICE_SOURCES
from market.exchange import EXCHANGE
from treasury.models import House, PaymentOrder


def register(model: Any) -> Any:
    return admin.register(model) if EXCHANGE.has_fund else lambda listing: listing


class MemberAdmin(RecordAdmin):
    """For rows about one broker."""

    list_select_related: ClassVar[tuple[str, ...]] = ("broker",)
    search_by = {"broker": ("broker",)}

    def buttons(self, request: HttpRequest, row: Any) -> Iterator[Button]:
        night: dict[str, Any] = (
            {"night": row.date} if isinstance(row, models.Assessment | models.Position) else {}
        )
        yield from button(request, _("Standing with the fund"), VIEW, "fund_member", row.broker_id, **night)


@register(models.Liquidation)
class LiquidationAdmin(MemberAdmin):
    list_display = ("reference", "broker", "case", "opened_on", "concluded_on", "claims", "proceeds", "loss")
    list_select_related = ("broker", "case")
    search_by = {"broker": ("broker",), "case": ("case__number",), "liquidation": ("number",)}
    record_template = "fgm/liquidation.html"

    @admin.display(description=_("number"), ordering="number")
    def reference(self, row: models.Liquidation) -> str:
        return row.reference

    @admin.display(description=_("Loss"))
    def loss(self, row: models.Liquidation) -> Decimal | None:
        return row.loss

    def context(self, request: HttpRequest, row: Any) -> dict[str, Any]:
        return liquidation_page(row)

    def buttons(self, request: HttpRequest, row: Any) -> Iterator[Button]:
        yield from super().buttons(request, row)
        if row.concluded_on:
            yield from list_button(request, models.Draw, liquidation=row.pk)
        else:
            yield from button(request, _("Record an expense or a receipt"), RUN, "fund_cash", row.pk)


@register(models.Call)
class CallAdmin(MemberAdmin):
    list_display = ("reference", "date", "broker", "kind", "amount", "unpaid", "due_on", "status")
    details = ("quoted", "paid", "lapsed", "ended_on", "exceptional", "weight")
    list_filter = ("status", "kind", ("date", DayRange), "broker")
    search_by = {"broker": ("broker",), "call": ("number",)}

    @admin.display(description=_("number"), ordering="number")
    def reference(self, row: models.Call) -> str:
        return row.reference

    @admin.display(description=_("Payment reference"))
    def quoted(self, row: models.Call) -> str:
        return payment_reference(row.payment_reference)

    @admin.display(description=_("Left to pay"))
    def unpaid(self, row: models.Call) -> Decimal:
        return row.unpaid


@register(models.ExceptionalCall)
class ExceptionalCallAdmin(RecordAdmin):
    list_display = ("reference", "date", "cause", "liquidation", "amount")
    list_select_related = ("liquidation",)
    record_template = "fgm/exceptional_call.html"

    @admin.display(description=_("number"), ordering="number")
    def reference(self, row: models.ExceptionalCall) -> str:
        return row.reference

    @admin.display(description=_("Cause"))
    def cause(self, row: models.ExceptionalCall) -> str:
        return str(CAUSES[row.cause])


@register(models.Assessment)
class AssessmentAdmin(MemberAdmin):
    list_display = ("date", "broker", "risk", "provision", "contribution_required", "contribution")
    details = ("settled", "turnover", "days")
    list_filter = (("date", DayRange), "broker")


@register(models.Position)
class PositionAdmin(MemberAdmin):
    list_display = (
        *("date", "broker", "security__code", "settlement_date", "quantity", "cost"),
        *("price", "days", "value", "loss"),
    )
    details = ("security", "priced_on", "accrued", "nominal", "odd_part")
    list_select_related = ("broker", "security")
    list_filter = (
        ("date", DayRange),
        by_condition(_("Source of the price"), "price", trades=(PRICE_SOURCES["trades"], Q(priced_on=None))),
        "broker",
    )
    search_by = {"broker": ("broker",), "security": ("security",)}
    sortable_by = ("date",)

    @admin.display(description=_("Loss"))
    def loss(self, row: models.Position) -> Decimal:
        return row.loss

    @admin.display(description=_("part of a unit"))
    def odd_part(self, row: models.Position) -> str:
        return formats.ltr(row.remainder) if row.remainder else ""


@register(models.FundDay)
class FundDayAdmin(RecordAdmin):
    list_display = ("date", "cash", "contributions", "provisions", "risk", "claims")
    list_filter = (("date", DayRange),)


@register(models.Refund)
class RefundAdmin(MemberAdmin):
    list_display = ("date", "broker", "book", "amount", "reason")
    list_filter = (("date", DayRange), "book", "broker")

    def buttons(self, request: HttpRequest, row: Any) -> Iterator[Button]:
        yield from super().buttons(request, row)
        yield from list_button(request, PaymentOrder, payer=House.FUND, payee=row.broker_id, date=row.date)


@register(models.Substitution)
class SubstitutionAdmin(RecordAdmin):
    list_display = (
        "date",
        "case",
        "case__defaulter",
        "paid_for",
        "charge",
        "paid_to",
        "amount",
        "still_owed",
    )
    details = ("fail",)
    list_select_related = ("case__defaulter", "case__fund_call", "payee", "charge__debt")
    list_filter = (
        by_condition(
            _("Paid for"),
            "paid_for",
            trades=(_("Trades"), Q(charge=None)),
            charges=(_("Charges"), Q(charge__isnull=False)),
            corporate_actions=(_("Corporate-action claims"), Q(charge__kind="corporate_action")),
        ),
        ("date", DayRange),
    )
    search_by = {
        "case": ("case__number",),
        "charge": ("charge__number",),
        "broker": ("case__defaulter", "payee"),
    }

    @admin.display(description=_("Paid for"))
    def paid_for(self, row: models.Substitution) -> object:
        return row.charge.get_kind_display() if row.charge else _("Trade")

    @admin.display(description=_("payee"))
    def paid_to(self, row: models.Substitution) -> object:
        return row.payee or _("The exchange")

    @admin.display(description=_("Left on the claim"))
    def still_owed(self, row: models.Substitution) -> Decimal:
        """For a trade, the claim is the call of its whole case."""
        return row.charge.debt.owed_to_fund if row.charge else row.case.fund_call.unpaid


@register(models.Holding)
class HoldingAdmin(MemberAdmin):
    list_display = ("date", "broker", "case", "security", "paid_for", "sold", "released", "held", "converted")
    details = ("fail", "traded_as")
    list_select_related = ("broker", "case", "security")
    list_filter = (by_condition(_("state"), "state", held=(_("Still held"), Q(held__gt=0))),)
    search_by = {"broker": ("broker",), "case": ("case__number",), "security": ("security",)}

    @admin.display(description=_("paid for, in the trade's units"))
    def traded_as(self, row: models.Holding) -> str:
        if row.ratio == 1 and row.security_id == row.fail.trade.security_id:
            return ""
        return f"{formats.number(row.paid_for)} · {formats.ltr(row.fail.trade.security.isin)}"


@register(models.Draw)
class DrawAdmin(MemberAdmin):
    list_display = ("date", "liquidation", "layer", "broker", "amount")
    list_select_related = ("broker", "liquidation")
    list_filter = ("layer", ("date", DayRange))
    search_by = {"broker": ("broker",), "liquidation": ("liquidation__number",)}
