"""The one page of money going out: what waits, by payee, and the batches on their way."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from django.contrib import messages
from django.db.models import Count, Q, Sum
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext as _

from bonnefin.approvals.accounts import printed
from bonnefin.approvals.decisions import submit
from bonnefin.approvals.orders import paid_outside
from bonnefin.console.forms import reason_field
from bonnefin.console.pages import actor, may, page, refusals, require, show
from bonnefin.console.records import Button, list_button
from bonnefin.console.treasury.accounts import HOUSES
from bonnefin.console.treasury.batches import MOVE_MONEY, state_of
from bonnefin.console.treasury.causes import with_causes
from clearing.models import Repayment
from documents.forms import Form
from documents.problems import Refused
from market.books import books_locked, closed_through
from market.exchange import CURRENCY
from market.models import Proposal
from treasury.accounts import Holder, holder_of
from treasury.batches import PAID_OUTSIDE, payee_of, prepare_batch, said_to_be_paid
from treasury.models import BankAccount, Batch, House, PaymentOrder

Status = PaymentOrder.Status
# For each house. Django refuses a form of over 1,000 fields.
ORDERS_SHOWN = 500


@dataclass
class Payee:
    holder: Holder
    account: BankAccount | None
    orders: list[Any] = field(default_factory=list)

    @property
    def code(self) -> str:
        return str(self.holder)

    @property
    def name(self) -> str:
        return str(self.holder.label) if isinstance(self.holder, House) else self.holder.name

    @property
    def iban(self) -> str:
        return printed(self.account.iban) if self.account else ""

    @property
    def total(self) -> Decimal:
        return sum((order.amount for order in self.orders), CURRENCY.zero)


@page("treasury.view_paymentorder")
def payment_orders(request: HttpRequest) -> HttpResponse:
    if request.method == "POST":
        require(request, MOVE_MONEY)
        try:
            with refusals():
                proposal = _propose(request)
        except Refused as error:
            messages.error(request, str(error))
        else:
            messages.success(request, _("Proposed. It takes effect when a different person approves it."))
            return redirect("admin:market_proposal_change", proposal.pk)
    in_force = BankAccount.objects.filter(replaced_at=None).select_related("broker")
    accounts = {holder_of(account): account for account in in_force}
    return show(
        request,
        "treasury/payment_orders.html",
        _("Payment orders"),
        houses=[_waiting(request, house, accounts) for house in HOUSES],
        batches=_on_their_way(),
        night=closed_through(),
        may_act=may(request, MOVE_MONEY),
        buttons=list(_buttons(request)),
        currency=CURRENCY.code,
    )


def _propose(request: HttpRequest) -> Proposal:
    form, house = Form(request.POST), request.POST.get("house", "")
    form.fields["reason"] = reason_field()
    form.fields["reason"].required = False
    if not form.is_valid():
        raise Refused(str(form.errors["reason"][0]))
    if house not in HOUSES:
        raise Refused(_("Choose one or more orders of the same payer."))
    numbers, reason = _ticked(request), form.cleaned_data["reason"]
    if request.POST.get("do") != "outside":
        return prepare_batch(house, numbers, reason, actor(request))
    if not reason:
        raise Refused(_("Say when and how they were paid."))
    with books_locked():
        return submit(PAID_OUTSIDE[house], *paid_outside(house, numbers), reason, actor(request))


def _ticked(request: HttpRequest) -> set[int]:
    return {int(text) for text in request.POST.getlist("order") if text.isdecimal() and len(text) < 10}


def _waiting(request: HttpRequest, house: House, accounts: dict[Holder, BankAccount]) -> dict[str, Any]:
    """The newest orders come first, and with them their payees."""
    waiting = PaymentOrder.objects.filter(payer=house, status=Status.PROPOSED, batch=None)
    orders: list[Any] = list(with_causes(waiting).order_by("-date", "number")[:ORDERS_SHOWN])
    own, doubtful = Payee(house, accounts.get(house)), said_to_be_paid()
    ticked = _ticked(request) if request.POST.get("house") == house else None
    payees: dict[Holder, Payee] = {}
    for order in orders:
        holder = payee_of(order)
        payee = payees.setdefault(holder, Payee(holder, accounts.get(holder)))
        payee.orders.append(order)
        order.proposal = doubtful.get(order.number)
        # A house with no account pays everything by other means.
        order.ticked = bool(payee.account or not own.account) if ticked is None else order.number in ticked
    totals = waiting.aggregate(count=Count("id"), total=Sum("amount", default=0))
    return {"own": own, "payees": list(payees.values()), "more": totals["count"] - len(orders), **totals}


def _on_their_way() -> list[tuple[Batch, str]]:
    unpaid = PaymentOrder.objects.filter(status=Status.SENT).values("batch")
    live = Batch.objects.filter(Q(sent_at=None, dropped_at=None) | Q(pk__in=unpaid)).select_related("account")
    counted = live.annotate(count=Count("orders"), total=Sum("orders__amount")).order_by("-number")
    return [(batch, state_of(batch)) for batch in counted[:ORDERS_SHOWN]]


def _buttons(request: HttpRequest) -> Iterator[Button]:
    yield from list_button(request, PaymentOrder, _("All orders"))
    for model in (Batch, Repayment, BankAccount):
        yield from list_button(request, model)
