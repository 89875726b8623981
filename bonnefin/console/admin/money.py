from collections.abc import Iterator
from decimal import Decimal

from django.contrib import admin
from django.db.models import F, Q
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _

from bonnefin.console.cells import badge, payment_reference
from bonnefin.console.entry import Entry
from bonnefin.console.filters import COUNTED, DayRange, by_condition
from bonnefin.console.proposal_buttons import awaiting, charge_buttons
from bonnefin.console.records import Button, RecordAdmin, WaitingAdmin, button, list_button
from bonnefin.console.treasury.ways_back import reversal_button, write_off_button
from clearing.inputs import KINDS
from clearing.models import Account, Charge, Debt, FundCall, Payment, Repayment, Transfer
from documents import formats
from market.exchange import EXCHANGE
from treasury.models import House, PaymentOrder


@admin.register(Charge)
class ChargeAdmin(RecordAdmin):
    list_display = ("reference", "date", "case", "kind", "payer", "paid_to", "amount", "due_on", "status")
    details = (
        "fail",
        "value_date",
        "working",
        "article",
        "version",
        "unpaid",
        "quoted",
        "reverses",
        "reason",
    )
    list_select_related = ("case", "payer", "payee", "debt")
    list_filter = (
        by_condition(
            _("status"),
            "status",
            owing=(_("Still owed"), Q(debt__status__in=Debt.OWING)),
            paid=(Debt.Status.PAID.label, Q(debt__status=Debt.Status.PAID)),
            reversed=(Debt.Status.REVERSED.label, Q(debt__status=Debt.Status.REVERSED)),
            written_off=(Debt.Status.WRITTEN_OFF.label, Q(debt__status=Debt.Status.WRITTEN_OFF)),
        ),
        "kind",
        ("date", DayRange),
        "payer",
    )
    search_by = {
        "charge": ("number",),
        "case": ("case__number",),
        "text": ("fail__trade__trade_id",),
        "broker": ("payer", "payee"),
        "security": ("case__security",),
    }

    @admin.display(description=_("number"), ordering="number")
    def reference(self, charge: Charge) -> str:
        return charge.reference

    @admin.display(description=_("payee"))
    def paid_to(self, charge: Charge) -> object:
        return charge.payee or _("The exchange")

    @admin.display(description=_("due on"))
    def due_on(self, charge: Charge) -> object:
        return charge.debt.due_on if charge.amount > 0 else None

    @admin.display(description=_("unpaid"))
    def unpaid(self, charge: Charge) -> Decimal:
        return charge.debt.unpaid + charge.debt.owed_to_fund

    @admin.display(description=_("Payment reference"))
    def quoted(self, charge: Charge) -> str:
        return payment_reference(charge.payment_reference)

    @admin.display(description=_("formula"))
    def working(self, charge: Charge) -> str:
        return formats.formula(charge.formula)

    @admin.display(description=_("status"))
    def status(self, charge: Charge) -> str:
        return badge(charge.status, charge.status.label)

    def buttons(self, request: HttpRequest, row: Charge) -> Iterator[Button]:
        yield from charge_buttons(request, row)
        yield from write_off_button(request, row)
        if row.order_items.exists():
            yield from list_button(request, PaymentOrder, items__charge=row.pk)
        yield from list_button(request, Transfer, charge=row.pk)


@admin.register(Payment)
class PaymentAdmin(WaitingAdmin):
    list_display = (
        "reference",
        "date",
        "broker",
        "purpose",
        "amount",
        "where_paid",
        "counted_on",
        "reversed_on",
    )
    details = ("report", "quantity", "quoted")
    list_select_related = ("broker",)
    list_filter = (
        COUNTED,
        "purpose",
        by_condition(
            _("kind"),
            "kind",
            reversed=(_("Reversed payments"), Q(reversed_on__isnull=False)),
            **(
                {"depository": (_("At the depository"), Q(report__isnull=False))} if EXCHANGE.has_fund else {}
            ),
        ),
        ("date", DayRange),
    )
    search_by = {"text": ("reference",), "broker": ("broker",)}
    entry = Entry(KINDS["payments"])

    @admin.display(description=_("Where it was paid"))
    def where_paid(self, payment: Payment) -> object:
        return _("At the depository") if payment.report_id else _("At the bank")

    @admin.display(description=_("Broker's reference for this purpose"))
    def quoted(self, payment: Payment) -> str:
        return (
            "" if payment.report_id else payment_reference(payment.broker.payment_reference(payment.purpose))
        )

    def buttons(self, request: HttpRequest, row: Payment) -> Iterator[Button]:
        yield from super().buttons(request, row)
        yield from reversal_button(request, row)
        yield from list_button(request, Transfer, payment=row.pk)


@admin.register(FundCall)
class FundCallAdmin(RecordAdmin):
    list_display = ("date", "case", "case__defaulter", "amount", "paid")
    details = ("quoted",)
    list_select_related = ("case__defaulter",)
    list_filter = (by_condition(_("status"), "status", owing=(_("Still owed"), Q(paid__lt=F("amount")))),)
    search_by = {"case": ("case__number",), "broker": ("case__defaulter",)}

    @admin.display(description=_("Payment reference"))
    def quoted(self, call: FundCall) -> str:
        return payment_reference(call.payment_reference)

    def buttons(self, request: HttpRequest, row: FundCall) -> Iterator[Button]:
        yield from awaiting(row)
        yield from write_off_button(request, row)


@admin.register(Repayment)
class RepaymentAdmin(RecordAdmin):
    list_display = ("reference", "date", "broker", "paid_to", "amount", "due_on", "unpaid", "causes")
    details = ("trade", "quoted", "reopened_on", "written_off")
    list_select_related = ("broker", "payee")
    list_filter = (
        by_condition(_("status"), "status", owing=(_("Still owed"), Q(unpaid__gt=0))),
        ("date", DayRange),
    )
    search_by = {"repayment": ("number",), "broker": ("broker",)}

    @admin.display(description=_("number"), ordering="number")
    def reference(self, repayment: Repayment) -> str:
        return repayment.reference

    @admin.display(description=_("payee"))
    def paid_to(self, repayment: Repayment) -> object:
        return repayment.payee or (House.FUND if repayment.to_fund else House.EXCHANGE).label

    @admin.display(description=_("Payment reference"))
    def quoted(self, repayment: Repayment) -> str:
        return payment_reference(repayment.payment_reference)

    def buttons(self, request: HttpRequest, row: Repayment) -> Iterator[Button]:
        yield from awaiting(row)
        yield from write_off_button(request, row)
        yield from button(request, _("Notice"), self.permission("view"), "repayment_notice", row.number)
        yield from list_button(request, Transfer, repayment=row.pk)


@admin.register(Account)
class AccountAdmin(RecordAdmin):
    list_display = ("book", "broker", "balance")
    list_select_related = ("broker",)
    list_filter = ("book", "broker")
    ordering = (F("broker__code").asc(nulls_first=True), "book")
    search_by = {"broker": ("broker",)}

    def buttons(self, request: HttpRequest, row: Account) -> Iterator[Button]:
        yield from list_button(request, Transfer, _("Debits"), debit=row.pk)
        yield from list_button(request, Transfer, _("Credits"), credit=row.pk)


@admin.register(Transfer)
class TransferAdmin(RecordAdmin):
    list_display = ("date", "movement", "debit", "credit", "amount", "case", "charge", "is_reversal")
    details = ("fail", "payment", "repayment")
    list_select_related = ("debit__broker", "credit__broker", "case", "charge")
    list_filter = (("date", DayRange), "movement")
    sortable_by = ("date",)
    search_by = {
        "case": ("case__number",),
        "charge": ("charge__number",),
        "broker": ("debit__broker", "credit__broker"),
    }

    def name_of(self, row: Transfer) -> str:
        return str(row.pk)
