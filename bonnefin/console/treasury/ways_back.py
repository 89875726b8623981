"""The pages that propose to put money right, and the buttons that lead to them."""

from collections.abc import Iterator

from django import forms
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import path
from django.utils.translation import gettext as _

from bonnefin.approvals import ways_back
from bonnefin.approvals.action import money
from bonnefin.console.forms import AmountField
from bonnefin.console.pages import may, page, refusals, require
from bonnefin.console.proposal_buttons import PROPOSE, awaiting
from bonnefin.console.proposing import proposing
from bonnefin.console.records import Button, button, list_button
from clearing.models import Book, Payment, Repayment
from documents.problems import Refused
from market.books import closed_through
from market.exchange import CURRENCY
from market.models import Broker
from matching.models import Trade
from treasury.accounts import account_of
from treasury.leaving import obstacles
from treasury.models import PaymentOrder
from treasury.repricing import outstanding_difference

# Nobody holds these in a market with no charges.
VIEW_ORDERS, MOVE_MONEY = "treasury.view_paymentorder", "treasury.add_batch"
ENTER_PAYMENTS = "clearing.add_payment"


@page(ENTER_PAYMENTS)
def reverse_payment(request: HttpRequest, pk: int) -> HttpResponse:
    payment = get_object_or_404(Payment, pk=pk)
    text = _(
        "For a payment entered in error, or returned by the bank. What it had paid is owed again from the "
        "open day, with a new due date. Enter the right payment afterwards, if there is one."
    )
    details = [(_("Reference"), payment), *ways_back.payment_details(payment)]
    return proposing(request, ways_back.REVERSE, {}, lambda given: ({"payment": pk}, payment), text, details)


@page(MOVE_MONEY)
def write_off(request: HttpRequest, kind: str, pk: int) -> HttpResponse:
    if kind not in ways_back.DEBTS:
        raise Http404
    debt = get_object_or_404(ways_back.DEBTS[kind], pk=pk)
    amount, action = ways_back.left_to_pay(debt), ways_back.WRITE_OFF[ways_back.creditor(debt)]
    arguments = {"kind": kind, "debt": pk, "amount": amount}
    text = _("For a debt that will never be paid. Whoever is owed it bears the loss.")
    details = ways_back.debt_details(debt, amount)
    return proposing(request, action, {}, lambda given: (arguments, debt), text, details)


@page(PROPOSE)
def refund_credit(request: HttpRequest, pk: int) -> HttpResponse:
    require(request, VIEW_ORDERS)
    broker = get_object_or_404(Broker, pk=pk)
    credit = -ways_back.balance(broker, Book.CHARGES_CREDIT)
    fields: dict[str, forms.Field] = {
        "amount": AmountField(
            label=_("Amount"), decimal_places=CURRENCY.places, max_digits=15, initial=credit or None
        )
    }
    return proposing(
        request,
        ways_back.REFUND,
        fields,
        lambda given: (given | {"broker": broker.code}, broker),
        _("What the broker has paid beyond its charges is ordered back to it."),
        [(_("Broker"), broker), (Book.CHARGES_CREDIT.label, money(credit))],
    )


@page(PROPOSE)
def wind_up(request: HttpRequest, pk: int) -> HttpResponse:
    require(request, VIEW_ORDERS)
    broker = get_object_or_404(Broker, pk=pk)
    text = _(
        "For a broker that leaves the market. Its debts are set off, what remains of its deposits and "
        "credits is ordered back, and its access is closed. Reopening its access brings it back."
    )
    return proposing(
        request,
        ways_back.WIND_UP,
        {},
        lambda given: ({"broker": broker.code}, broker),
        text,
        [(_("Broker"), broker), *ways_back.balances(broker)],
        obstacles=obstacles(broker),
    )


@page(PROPOSE)
def reprice_settled(request: HttpRequest, pk: int) -> HttpResponse:
    require(request, VIEW_ORDERS)
    trade = get_object_or_404(Trade, pk=pk)
    difference = outstanding_difference(trade)
    text = _(
        "The bond's terms were corrected after this trade had settled. One side owes the difference, "
        "which is passed on to the other when it is paid."
    )
    arguments, details = {"trade": pk, "amount": difference}, ways_back.difference_details(trade, difference)
    return proposing(request, ways_back.REPRICE, {}, lambda given: (arguments, trade), text, details)


def reversal_button(request: HttpRequest, payment: Payment) -> Iterator[Button]:
    yield from awaiting(payment)
    if payment.counted_on and not payment.reversed_on:
        yield from button(request, _("Propose a reversal"), ENTER_PAYMENTS, "propose_reversal", payment.pk)


def write_off_button(request: HttpRequest, debt: ways_back.Owed) -> Iterator[Button]:
    if ways_back.left_to_pay(debt) > 0:
        kind = debt._meta.model_name
        yield from button(request, _("Propose a write-off"), MOVE_MONEY, "propose_write_off", kind, debt.pk)


def _differs(trade: Trade) -> bool:
    try:
        with refusals():
            return bool(outstanding_difference(trade))
    except Refused:  # Today's terms cannot price it, and the bond's page says why.
        return False


def repricing_button(request: HttpRequest, trade: Trade) -> Iterator[Button]:
    if may(request, VIEW_ORDERS) and trade.settlement_date <= closed_through() and _differs(trade):
        yield from awaiting(trade)
        yield from button(request, _("Propose to price it again"), PROPOSE, "propose_repricing", trade.pk)


def broker_buttons(request: HttpRequest, broker: Broker) -> Iterator[Button]:
    if not may(request, VIEW_ORDERS):
        return
    if account := account_of(broker):
        permission, name = "treasury.view_bankaccount", "treasury_bankaccount_change"
        yield from button(request, _("Bank account"), permission, name, account.pk)
    else:
        permission, name = "treasury.add_bankaccount", "treasury_bankaccount_add"
        yield from button(request, _("Record a bank account"), permission, name, holder=broker.code)
    yield from list_button(request, PaymentOrder, payee=broker.pk)
    if broker.repayments.exists():
        yield from list_button(request, Repayment, broker=broker.pk)
    if ways_back.balance(broker, Book.CHARGES_CREDIT) < 0:
        yield from button(request, _("Propose a refund"), PROPOSE, "propose_refund", broker.pk)
    yield from write_off_button(request, broker)
    if not broker.left_on:
        yield from button(request, _("Propose to wind it up"), PROPOSE, "propose_leaving", broker.pk)


urlpatterns = [
    path("payment/<int:pk>/reverse/", reverse_payment, name="propose_reversal"),
    path("<slug:kind>/<int:pk>/write-off/", write_off, name="propose_write_off"),
    path("broker/<int:pk>/refund/", refund_credit, name="propose_refund"),
    path("broker/<int:pk>/wind-up/", wind_up, name="propose_leaving"),
    path("trade/<int:pk>/price-again/", reprice_settled, name="propose_repricing"),
]
