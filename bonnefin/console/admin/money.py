from collections.abc import Iterator
from decimal import Decimal

from django.contrib import admin
from django.db.models import F, Q
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _

from bonnefin.console.cells import badge
from bonnefin.console.entry import Entry
from bonnefin.console.filters import COUNTED, DayRange, by_condition
from bonnefin.console.proposal_buttons import charge_buttons
from bonnefin.console.records import Button, RecordAdmin, WaitingAdmin, list_button
from clearing.inputs import KINDS
from clearing.models import Account, Charge, Debt, FundCall, Payment, Transfer
from documents import formats


@admin.register(Charge)
class ChargeAdmin(RecordAdmin):
    list_display = ("reference", "date", "case", "kind", "payer", "paid_to", "amount", "due_on", "status")
    details = ("fail", "value_date", "working", "article", "version", "unpaid", "reverses", "reason")
    list_select_related = ("case", "payer", "payee", "debt")
    list_filter = (
        by_condition(
            _("status"),
            "status",
            owing=(_("Still owed"), Q(debt__status__in=Debt.OWING)),
            paid=(Debt.Status.PAID.label, Q(debt__status=Debt.Status.PAID)),
            reversed=(Debt.Status.REVERSED.label, Q(debt__status=Debt.Status.REVERSED)),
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
        return charge.debt.due_on

    @admin.display(description=_("unpaid"))
    def unpaid(self, charge: Charge) -> Decimal:
        return charge.debt.unpaid + charge.debt.owed_to_fund

    @admin.display(description=_("formula"))
    def working(self, charge: Charge) -> str:
        return formats.formula(charge.formula)

    @admin.display(description=_("status"))
    def status(self, charge: Charge) -> str:
        return badge(charge.status, charge.status.label)

    def buttons(self, request: HttpRequest, row: Charge) -> Iterator[Button]:
        yield from charge_buttons(request, row)
        yield from list_button(request, Transfer, charge=row.pk)


@admin.register(Payment)
class PaymentAdmin(WaitingAdmin):
    list_display = ("reference", "date", "broker", "purpose", "amount", "counted_on")
    list_select_related = ("broker",)
    list_filter = (COUNTED, "purpose", ("date", DayRange))
    search_by = {"text": ("reference",), "broker": ("broker",)}
    entry = Entry(KINDS["payments"])

    def buttons(self, request: HttpRequest, row: Payment) -> Iterator[Button]:
        yield from super().buttons(request, row)
        yield from list_button(request, Transfer, payment=row.pk)


@admin.register(FundCall)
class FundCallAdmin(RecordAdmin):
    list_display = ("date", "case", "case__defaulter", "amount", "paid")
    list_select_related = ("case__defaulter",)
    list_filter = (by_condition(_("status"), "status", owing=(_("Still owed"), Q(paid__lt=F("amount")))),)
    search_by = {"case": ("case__number",), "broker": ("case__defaulter",)}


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
    change_list_template = "treasury/ledger_list.html"
    list_display = ("date", "movement", "debit", "credit", "amount", "case", "charge", "is_reversal")
    details = ("fail", "payment")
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
