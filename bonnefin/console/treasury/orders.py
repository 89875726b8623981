"""The list of every payment order, and the ways back from one."""

from collections.abc import Iterator
from typing import Any

from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.urls import URLPattern, reverse
from django.utils.translation import gettext_lazy as _

from bonnefin.approvals.accounts import printed
from bonnefin.approvals.orders import NOT_EXECUTED, RETURN, order_details, paid_outside
from bonnefin.console.cells import link, payment_reference
from bonnefin.console.filters import DayRange
from bonnefin.console.forms import ReasonForm, action_page, posted
from bonnefin.console.pages import actor, require
from bonnefin.console.proposal_buttons import awaiting
from bonnefin.console.proposing import proposing
from bonnefin.console.records import Button, RecordAdmin, button
from bonnefin.console.treasury.batches import MOVE_MONEY
from bonnefin.console.treasury.causes import items
from documents import formats
from market.books import books_locked
from market.exchange import CURRENCY
from treasury.accounts import account_of
from treasury.batches import PAID_OUTSIDE, payee_of, require_not_said_to_be_paid
from treasury.models import PaymentOrder
from treasury.models.houses import other
from treasury.orders import cancel_order

Status = PaymentOrder.Status


@admin.register(PaymentOrder)
class PaymentOrderAdmin(RecordAdmin):
    list_display = ("reference", "date", "payer", "paid_to", "amount", "reason", "status", "batch")
    details = ("iban", "quoted", "executed_on", "proof", "ended_on")
    list_select_related = ("payee", "batch")
    list_filter = ("status", "payer", "reason", ("date", DayRange))
    search_by = {"order": ("number",), "broker": ("payee",)}
    record_template = "treasury/payment_order.html"

    @admin.display(description=_("number"), ordering="number")
    def reference(self, order: PaymentOrder) -> str:
        return order.reference

    @admin.display(description=_("payee"))
    def paid_to(self, order: PaymentOrder) -> object:
        return order.payee or other(order.payer).label

    @admin.display(description=_("IBAN"))
    def iban(self, order: PaymentOrder) -> object:
        if order.status not in PaymentOrder.UNSENT:
            return order.account and link(order.account, printed(order.account.iban))
        account = account_of(payee_of(order))
        return link(account, printed(account.iban)) if account else _("Waiting for an account")

    @admin.display(description=_("Payment reference"))
    def quoted(self, order: PaymentOrder) -> str:
        return payment_reference(order.payment_reference)

    def lookup_allowed(self, lookup: str, value: str, request: HttpRequest | None = None) -> bool:
        return lookup == "items__charge" or super().lookup_allowed(lookup, value, request)

    def get_urls(self) -> list[URLPattern]:
        pages = {
            "cancel": self.cancel_view,
            "executed": self.executed_view,
            "returned": self.returned_view,
            "unexecuted": self.unexecuted_view,
        }
        return [*(self.row_page(name, view) for name, view in pages.items()), *super().get_urls()]

    def buttons(self, request: HttpRequest, row: PaymentOrder) -> Iterator[Button]:
        def to(name: str, label: object, style: str = "") -> Iterator[Button]:
            return button(request, label, MOVE_MONEY, self.url_name(name), row.pk, style=style)

        yield from awaiting(row)
        if row.status in (*PaymentOrder.UNSENT, Status.SENT):
            yield from to("executed", _("Propose to mark as executed"))
        if row.status in (Status.SENT, Status.EXECUTED):
            yield from to("returned", _("Propose to mark as returned"))
        if row.is_said_to_be_paid:
            yield from to("unexecuted", _("Order marked as executed in error"))
        if row.status in PaymentOrder.UNSENT and row.payee_id:
            yield from to("cancel", _("Cancel the order"), "danger")

    def context(self, request: HttpRequest, row: PaymentOrder) -> dict[str, Any]:
        return {"items": items().filter(order=row).select_related("order"), "currency": CURRENCY.code}

    def _order(self, request: HttpRequest, object_id: int) -> PaymentOrder:
        require(request, MOVE_MONEY)
        return self.row(request, object_id)

    def cancel_view(self, request: HttpRequest, object_id: int) -> HttpResponse:
        order = self._order(request, object_id)

        def cancel(given: dict[str, Any]) -> object:
            with books_locked():
                require_not_said_to_be_paid([order])
                cancel_order(order, given["reason"], actor(request))
            return _("The order is cancelled.")

        label, back = _("Cancel the order"), reverse(f"admin:{self.url_name('change')}", args=[object_id])
        text = _("The money is still due. It is held for the broker, and ordered again at the next close.")
        title, form = f"{label} · {formats.ltr(order)}", ReasonForm(posted(request))
        return action_page(request, title, form, cancel, back, submit=label, introduction=text)

    def executed_view(self, request: HttpRequest, object_id: int) -> HttpResponse:
        order = self._order(request, object_id)
        text = _("For an order paid outside Bonne Fin. Say when and how it was paid.")
        return proposing(
            request,
            PAID_OUTSIDE[order.payer],
            {},
            lambda given: paid_outside(order.payer, [order.number]),
            str(text),
            [(_("Number"), order), *order_details(order)],
        )

    def returned_view(self, request: HttpRequest, object_id: int) -> HttpResponse:
        text = _(
            "For an order that the bank refused or sent back. The money is ordered again, so correct the "
            "account first if it was wrong."
        )
        return _about_one(request, self._order(request, object_id), RETURN, str(text))

    def unexecuted_view(self, request: HttpRequest, object_id: int) -> HttpResponse:
        text = _("The order goes back to what it was, and has still to be paid.")
        return _about_one(request, self._order(request, object_id), NOT_EXECUTED, str(text))


def _about_one(request: HttpRequest, order: PaymentOrder, actions: dict[str, str], text: str) -> HttpResponse:
    arguments = {"order": order.number, "status": order.status}
    details = [(_("Number"), order), *order_details(order)]
    return proposing(request, actions[order.payer], {}, lambda given: (arguments, order), text, details)
