"""A broker's blocks, and those that the exchange publishes."""

from typing import Any

from django import forms
from django.contrib import messages
from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from documents.forms import AmountField, QuantityField
from documents.problems import Refused
from market.models import Broker, Security
from matching.blocks.answers import Answer, answers_open, give_answer
from matching.blocks.declarations import declare_block
from matching.blocks.publication import published_blocks
from matching.models import BlockDeclaration
from portal.pages.shell import actor_of, broker_page, page_of, show

TONES = {"awaiting_consent": "warn", "cancelling": "warn", "confirmed": "ok", "refused": "bad"}


def declarations_of(broker: Broker) -> QuerySet[BlockDeclaration]:
    own = BlockDeclaration.objects.filter(Q(buyer=broker) | Q(seller=broker))
    return own.select_related("security", "buyer", "seller", "declarer").order_by("-number")


def _seen_by(broker: Broker, declaration: BlockDeclaration) -> dict[str, Any]:
    status = declaration.status_at(timezone.now())
    answers_now = status == declaration.Status.AWAITING_CONSENT and broker != declaration.declarer
    return {
        "declaration": declaration,
        "buys": broker == declaration.buyer,
        "other": declaration.other_party(broker),
        "status": _("Awaiting your answer") if answers_now else status.label,
        "tone": TONES.get(status, ""),
    }


@broker_page
def blocks(request: HttpRequest, broker: Broker) -> HttpResponse:
    own = page_of(request, declarations_of(broker))
    return show(
        request,
        "portal/trading/blocks.html",
        _("Block trades"),
        own=own,
        rows=[_seen_by(broker, declaration) for declaration in own.rows],
        published=page_of(request, published_blocks(), "published"),
    )


class OrderForm(forms.Form):
    """What each side says of its own order (9.1, 9.3.4)."""

    order_id = forms.CharField(label=_("Order id"), max_length=64)
    order_origin = forms.CharField(label=_("Origin of the order"), max_length=100, required=False)
    client_agrees = forms.BooleanField(label=_("The client has agreed to trade outside the order book"))


class DeclarationForm(OrderForm):
    side = forms.ChoiceField(
        label=_("You are the"),
        choices=[("buyer", _("Buyer")), ("seller", _("Seller"))],
        widget=forms.RadioSelect,
    )
    counterparty = forms.ModelChoiceField(
        Broker.objects.order_by("code"), label=_("Counterparty"), to_field_name="code"
    )
    security = forms.ModelChoiceField(
        Security.objects.order_by("isin"), label=_("Security"), to_field_name="isin"
    )
    quantity = QuantityField(label=_("Quantity"))
    price = AmountField(label=_("Price"))

    field_order = ["side", "counterparty", "security", "quantity", "price"]


@broker_page
def declare(request: HttpRequest, broker: Broker) -> HttpResponse:
    form = DeclarationForm(request.POST if request.method == "POST" else None, label_suffix="")
    if form.is_valid():
        given = form.cleaned_data
        buyer, seller = (broker, given["counterparty"])[:: 1 if given["side"] == "buyer" else -1]
        terms = {name: given[name] for name in ("security", "quantity", "price", "order_id", "order_origin")}
        try:
            declaration = declare_block(
                declarer=broker,
                buyer=buyer,
                seller=seller,
                now=timezone.now(),
                actor=actor_of(request),
                **terms,
            )
        except Refused as error:
            form.add_error(None, str(error))
        else:
            return redirect("portal:block", declaration.number)
    return show(request, "portal/trading/form.html", _("Declare a block"), form=form)


class ReasonForm(forms.Form):
    reason = forms.CharField(label=_("Reason"), max_length=2000, widget=forms.Textarea({"rows": 3}))


FORMS: dict[str, type[forms.Form]] = {Answer.CONFIRM: OrderForm, Answer.CANCEL: ReasonForm}


@broker_page
def block(request: HttpRequest, broker: Broker, number: int) -> HttpResponse:
    declaration, now = get_object_or_404(declarations_of(broker), number=number), timezone.now()
    chosen = request.POST.get("answer")

    def form_of(answer: str) -> forms.Form:
        return FORMS.get(answer, forms.Form)(request.POST if answer == chosen else None, label_suffix="")

    if chosen in Answer.values and (form := form_of(chosen)).is_valid():
        given = {name: value for name, value in form.cleaned_data.items() if name != "client_agrees"}
        try:
            give_answer(declaration, broker, Answer(chosen), now, actor_of(request), **given)
        except Refused as error:
            messages.error(request, str(error))
            declaration.refresh_from_db()
        else:
            messages.success(request, _("The answer was recorded."))
            return redirect("portal:block", number)
    answers = [(answer, form_of(answer)) for answer in answers_open(declaration, broker, now)]
    # A broker's order is its own business.
    order_id = declaration.order_id if broker == declaration.declarer else declaration.counterparty_order_id
    seen = _seen_by(broker, declaration)
    return show(
        request,
        "portal/trading/block.html",
        declaration.reference,
        answers=answers,
        order_id=order_id,
        **seen,
    )
