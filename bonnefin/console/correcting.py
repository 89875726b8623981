"""The pages that propose to correct a counted fact."""

from collections.abc import Sequence
from typing import Any

from django import forms
from django.db.models import Model
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import URLPattern, path
from django.utils.translation import gettext as _

from bonnefin.approvals import facts
from bonnefin.approvals.facts import Fact, Terms
from bonnefin.console.entry import field_for
from bonnefin.console.forms import AmountField, QuantityField
from bonnefin.console.pages import page
from bonnefin.console.proposal_buttons import PROPOSE
from bonnefin.console.proposing import proposing
from bonnefin.console.security_form import ACTION_HELP
from clearing.inputs import KINDS
from clearing.models import BuyIn, Offer
from market.exchange import EXCHANGE
from market.models import CorporateAction, Price
from matching.models import Trade
from rulebook.terms import Ending
from treasury.rebooking import why_not_correctable

Fields = dict[str, forms.Field]


def _fields(fact: Fact, kind: str, names: Sequence[str] = ()) -> Fields:
    """As on the page that adds such a row."""
    columns = {column.name: column for column in KINDS[kind].columns}
    return {name: field_for(fact.model, columns[name]) for name in names or fact.names}


def _correcting(
    request: HttpRequest, action: str, fact: Fact, row: Model, fields: Fields, text: str, obstacle: str = ""
) -> HttpResponse:
    """The fields start with what is held. With none, the row was entered in error."""
    held = fact.terms_of(row)
    for name in fields.keys() & held.keys():
        fields[name].initial = held[name]

    def proposed(given: Terms) -> tuple[Terms, Model]:
        right = {name: value for name, value in given.items() if name in held}
        others = {name: value for name, value in given.items() if name not in held}
        return fact.arguments(row, right or None) | others, row

    details = list(fact.details(held, {}))
    return proposing(request, action, fields, proposed, text, details, [obstacle] if obstacle else [])


def _about_prices() -> str:
    return _(
        "A buy-in still to be held is announced again. For one that was held, the difference is charged "
        "again and the offering brokers' proceeds are put right."
    )


@page(PROPOSE)
def any_price(request: HttpRequest) -> HttpResponse:
    """For a price that was missed, or whose row is not at hand."""

    def proposed(given: Terms) -> tuple[Terms, Model | str]:
        row = Price.objects.filter(security__isin=given["isin"], date=given["date"]).first()
        right = {name: value for name, value in given.items() if value != ""}
        return facts.PRICE.arguments(row, right), row or f"{given['isin']} {given['date']}"

    text = _about_prices() if EXCHANGE.has_buy_ins else ""
    return proposing(request, "correct_price", _fields(facts.PRICE, "prices"), proposed, text)


@page(PROPOSE)
def price(request: HttpRequest, pk: int, in_error: bool = False) -> HttpResponse:
    action = "withdraw_price" if in_error else "correct_price"
    fields = {} if in_error else _fields(facts.PRICE, "prices", ("price", "kind"))
    text = _about_prices() if EXCHANGE.has_buy_ins else ""
    return _correcting(request, action, facts.PRICE, get_object_or_404(Price, pk=pk), fields, text)


def _action_fields() -> Fields:
    fields = _fields(facts.ACTION, "corporate_actions")
    for name, text in ACTION_HELP.items():
        fields[name].help_text = text
    return fields


def _about_actions() -> str:
    if not EXCHANGE.has_buy_ins:
        return ""
    return _("The claims that it reaches are worked out again. After a split, so are the buy-ins.")


@page(PROPOSE)
def corporate_action(request: HttpRequest, pk: int, in_error: bool = False) -> HttpResponse:
    action = "withdraw_corporate_action" if in_error else "correct_corporate_action"
    row, fields = get_object_or_404(CorporateAction, pk=pk), {} if in_error else _action_fields()
    return _correcting(request, action, facts.ACTION, row, fields, _about_actions())


@page(PROPOSE)
def missed_action(request: HttpRequest) -> HttpResponse:
    def proposed(given: Terms) -> tuple[Terms, str]:
        return facts.ACTION.arguments(None, given), f"{given['isin']} {given['record_date']}"

    return proposing(request, "record_missed_action", _action_fields(), proposed, _about_actions())


@page(PROPOSE)
def buy_in_price(request: HttpRequest, pk: int) -> HttpResponse:
    fields: Fields = {"price": AmountField(label=_("Price"), max_digits=15)}
    text = " ".join([_about_prices(), _("If the last price was wrong, correct that instead.")])
    row = get_object_or_404(BuyIn, pk=pk)
    return _correcting(request, "correct_buy_in_price", facts.BUY_IN, row, fields, text)


@page(PROPOSE)
def offer(request: HttpRequest, pk: int, in_error: bool = False) -> HttpResponse:
    action = "withdraw_offer" if in_error else "correct_offer"
    fields = {} if in_error else _fields(facts.OFFER, "offers", ("broker", "quantity", "price"))
    text = _(
        "That day's offers are judged again, against the price at which the buy-in was held. The depository "
        "is told of each sale that changes, and the charges follow."
    )
    return _correcting(request, action, facts.OFFER, get_object_or_404(Offer, pk=pk), fields, text)


@page(PROPOSE)
def fill(request: HttpRequest, pk: int) -> HttpResponse:
    """`pk` is that of the offer, whose sales to two rounds count as one."""
    fields: Fields = {"filled": QuantityField(label=_("Quantity really delivered"), min_value=0)}
    text = _("What was not delivered is missing again, and no other offer is served in its place.")
    return _correcting(request, "correct_fill", facts.FILL, get_object_or_404(Offer, pk=pk), fields, text)


@page(PROPOSE)
def trade(request: HttpRequest, pk: int, in_error: bool = False) -> HttpResponse:
    row = get_object_or_404(Trade, pk=pk)
    action = "withdraw_trade" if in_error else "correct_trade"
    fields = {} if in_error else _fields(facts.TRADE, "trades")
    if fields and EXCHANGE.has_charges and hasattr(row, "fail") and row.fail.outcome != Ending.WITHDRAWN:
        fates: Any = [("", ""), *facts.FATES_OF_A_FAIL.items()]
        fields["fail"] = forms.ChoiceField(label=_("The fail"), choices=fates)
    text = _(
        "A trade still to settle is cancelled. One whose settlement day has closed is reversed by its "
        "opposite, on the open day."
    )
    if not in_error:
        text = " ".join([text, _("The right trade is booked under a new id.")])
    return _correcting(request, action, facts.TRADE, row, fields, text, why_not_correctable(row))


IN_ERROR = {"in_error": True}
urlpatterns: list[URLPattern] = [
    path("price/", any_price, name="propose_price"),
    path("price/<int:pk>/", price, name="correct_price"),
    path("price/<int:pk>/in-error/", price, IN_ERROR, name="withdraw_price"),
    path("corporate-action/", missed_action, name="propose_missed_action"),
    path("corporate-action/<int:pk>/", corporate_action, name="correct_corporate_action"),
    path("corporate-action/<int:pk>/in-error/", corporate_action, IN_ERROR, name="withdraw_corporate_action"),
    path("buy-in/<int:pk>/", buy_in_price, name="correct_buy_in_price"),
    path("offer/<int:pk>/", offer, name="correct_offer"),
    path("offer/<int:pk>/in-error/", offer, IN_ERROR, name="withdraw_offer"),
    path("offer/<int:pk>/delivered/", fill, name="correct_fill"),
    path("trade/<int:pk>/mistyped/", trade, name="correct_trade"),
    path("trade/<int:pk>/entered-in-error/", trade, IN_ERROR, name="withdraw_trade"),
]
