"""A liquidation's page, and what staff record on it."""

from typing import Any

from django import forms
from django.db.models import Q, Sum
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.translation import gettext as _

from bonnefin.approvals import large_amounts
from bonnefin.approvals.fund import CONCLUDE, conclusion_details
from bonnefin.console.forms import AmountField, Form, QuantityField, ReasonForm, action_page, posted
from bonnefin.console.fund import RUN
from bonnefin.console.fund.members import access_of
from bonnefin.console.pages import actor, page
from bonnefin.console.proposing import Given, proposing
from bonnefin.console.typing_amounts import enter_or_propose, limit_notice
from documents import formats
from documents.problems import Refused
from fgm.accounts import as_it_stands
from fgm.deals import reverse_deal
from fgm.labels import LAYERS
from fgm.liquidating import obstacles, outcome
from fgm.models import Deal, ExceptionalCall, Liquidation
from fgm.worklist import worklist
from market.exchange import CURRENCY
from market.proposals import pending
from rulebook.fund import Layer


def liquidation_page(liquidation: Liquidation) -> dict[str, Any]:
    """For fgm/liquidation.html."""
    context = {
        "deals": liquidation.deals.select_related("security", "reversal").order_by("id"),
        "proposals": pending().filter(action=CONCLUDE, object_id=str(liquidation.pk)),
        "currency": CURRENCY.code,
        **access_of(liquidation.broker),
    }
    return context | (
        _as_concluded(liquidation) if liquidation.concluded_on else _as_it_would_end(liquidation)
    )


def _as_it_would_end(liquidation: Liquidation) -> dict[str, Any]:
    ledger, lines = as_it_stands(), worklist(liquidation)
    result = outcome(ledger, liquidation.broker_id)
    return {
        "lines": lines,
        "obstacles": obstacles(liquidation, lines, result.loss),
        "claims": [(book.label, amount) for book, amount in result.claims.items() if amount],
        "result": result,
        "size": abs(result.loss),
        "unsold": sum((line.value for line in lines if not line.settlement_date), CURRENCY.zero),
        "layers": [(LAYERS[layer], amount) for layer, amount in result.layers.items()],
        "shares": [(ledger.brokers[pk], share) for pk, share in result.shares.items() if share],
    }


def _as_concluded(liquidation: Liquidation) -> dict[str, Any]:
    totals = liquidation.draws.values_list("layer").annotate(
        taken=Sum("amount", filter=Q(amount__gt=0), default=0), left=Sum("amount")
    )
    drawn = {layer: (taken, taken - left, left) for layer, taken, left in totals}
    return {
        "claims": [(_("Claims of the fund"), liquidation.claims)],
        "result": liquidation,
        "size": abs(liquidation.loss or CURRENCY.zero),
        "drawn": [(LAYERS[layer], drawn.get(layer, [CURRENCY.zero] * 3)) for layer in Layer],
        "call": ExceptionalCall.objects.filter(liquidation=liquidation).first(),
    }


def _back(liquidation: Liquidation) -> str:
    return reverse("admin:fgm_liquidation_change", args=[liquidation.pk])


def _recorded(deal: Deal) -> str:
    return _("The entry was recorded.")


def _reference_field() -> forms.CharField:
    return forms.CharField(
        label=_("Reference"), max_length=64, help_text=_("Of the contract note or the voucher.")
    )


@page(RUN)
def trade(request: HttpRequest, object_id: int) -> HttpResponse:
    liquidation = get_object_or_404(Liquidation, pk=object_id)
    key = request.GET.get("line")
    line = next((line for line in worklist(liquidation) if line.key == key and line.left), None)
    if line is None:
        raise Refused(_("Nothing is left to close out on this line."))
    form = Form(posted(request), initial={"quantity": line.left})
    form.fields.update(
        quantity=QuantityField(label=_("Quantity")),
        price=AmountField(label=_("Price")),
        costs=AmountField(label=_("Costs"), required=False),
        reference=_reference_field(),
    )

    def record(given: Given) -> object:
        typed = given | {"liquidation": liquidation.number, "line": line.key}
        return enter_or_propose(request, large_amounts.DEAL, typed, liquidation, "", _recorded)

    verb = _("Record a sale") if line.kind == Deal.Kind.SALE else _("Record a purchase")
    introduction = ""
    if line.settlement_date:
        introduction = _(
            "The fund also settles this quantity of the position in the defaulter's place. If the depository "
            "is going to report it as failed, record nothing here: the case will deal with it."
        )
    title = f"{verb} · {formats.isolate(line.security)}"
    return action_page(
        request, title, form, record, _back(liquidation), submit=verb, introduction=introduction
    )


@page(RUN)
def cash(request: HttpRequest, object_id: int) -> HttpResponse:
    liquidation = get_object_or_404(Liquidation, pk=object_id)
    kinds = [(kind.value, kind.label) for kind in (Deal.Kind.EXPENSE, Deal.Kind.RECEIPT)]
    form = Form(posted(request))
    form.fields.update(
        kind=forms.ChoiceField(label=_("Kind"), choices=kinds),
        amount=AmountField(label=_("Amount")),
        reference=_reference_field(),
        note=forms.CharField(label=_("Note"), max_length=2000, widget=forms.Textarea({"rows": 3})),
    )

    def record(given: Given) -> object:
        typed = {name: given[name] for name in ("kind", "amount", "reference")}
        typed["liquidation"] = liquidation.number
        return enter_or_propose(request, large_amounts.CASH, typed, liquidation, given["note"], _recorded)

    title = _("Record an expense or a receipt")
    return action_page(request, title, form, record, _back(liquidation), introduction=limit_notice())


@page(RUN)
def undo(request: HttpRequest, object_id: int) -> HttpResponse:
    deal = get_object_or_404(Deal, pk=object_id)

    def record(given: Given) -> str:
        reverse_deal(deal, given["reason"], actor(request))
        return _("The entry was reversed.")

    verb = _("Reverse the entry")
    title = f"{verb} · {formats.isolate(deal)}"
    return action_page(
        request, title, ReasonForm(posted(request)), record, _back(deal.liquidation), submit=verb
    )


@page(RUN)
def conclusion(request: HttpRequest, object_id: int) -> HttpResponse:
    liquidation = get_object_or_404(Liquidation, pk=object_id)
    loss = outcome(as_it_stands(), liquidation.broker_id).loss
    arguments = {"liquidation": liquidation.number, "loss": loss}
    text = _(
        "All that the defaulter owes the fund becomes one debt. A loss goes down the waterfall, "
        "and a surplus becomes the defaulter's credit."
    )
    details = conclusion_details(liquidation, loss)
    return proposing(request, CONCLUDE, {}, lambda given: (arguments, liquidation), text, details)
