"""Staff's pages for blocks that brokers declare by other means than the portal (9.2)."""

from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import path, reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from bonnefin.console.forms import AmountField, Form, QuantityField, action_page, posted
from bonnefin.console.pages import actor, page
from documents import formats
from documents.problems import Refused
from market.models import Broker, Security
from matching.blocks.answers import Answer, answers_open, give_answer
from matching.blocks.declarations import declare_block
from matching.models import BlockDeclaration

BROKERS = Broker.objects.order_by("code")


class DeclarationForm(Form):
    security = forms.ModelChoiceField(Security.objects.order_by("isin"), label=_("Security"))
    buyer = forms.ModelChoiceField(BROKERS, label=_("Buyer"))
    seller = forms.ModelChoiceField(BROKERS, label=_("Seller"))
    declarer = forms.ModelChoiceField(BROKERS, label=_("Declared by"))
    quantity = QuantityField(label=_("Quantity"))
    price = AmountField(label=_("Price"))
    order_id = forms.CharField(label=_("Order id"), max_length=64)
    order_origin = forms.CharField(label=_("Origin of the order"), max_length=100, required=False)
    authorisation = forms.CharField(
        label=_("Authorisation under law 94-117"),
        help_text=_("Its reference, if the block is authorised under article 6 of that law."),
        max_length=100,
        required=False,
    )


@page("matching.add_blockdeclaration")
def declare(request: HttpRequest) -> HttpResponse:
    def act(given: dict[str, Any]) -> str:
        declaration = declare_block(**given, now=timezone.now(), actor=actor(request))
        return _("The block was declared as %(reference)s.") % {"reference": declaration.reference}

    back, title = reverse("admin:matching_blockdeclaration_changelist"), _("Declare a block")
    return action_page(request, title, DeclarationForm(posted(request)), act, back, submit=title)


@page("matching.change_blockdeclaration")
def answer(request: HttpRequest, object_id: int) -> HttpResponse:
    declaration, now = get_object_or_404(BlockDeclaration, pk=object_id), timezone.now()
    possible = {
        f"{broker.code} {each}": (broker, each)
        for broker in (declaration.buyer, declaration.seller)
        for each in answers_open(declaration, broker, now)
    }
    if not possible:
        raise Refused(_("Nothing more can be done about this block."))
    form, kinds = Form(posted(request)), {each for _broker, each in possible.values()}
    choices = [(key, f"{broker.code} · {each.label}") for key, (broker, each) in possible.items()]
    form.fields["answer"] = forms.ChoiceField(label=_("Answer"), choices=choices, widget=forms.RadioSelect)
    if Answer.CONFIRM in kinds:
        form.fields["order_id"] = forms.CharField(label=_("Order id"), max_length=64, required=False)
        form.fields["order_origin"] = DeclarationForm().fields["order_origin"]
    if Answer.CANCEL in kinds:
        form.fields["reason"] = forms.CharField(label=_("Reason"), max_length=2000)

    def act(given: dict[str, Any]) -> object:
        give_answer(declaration, *possible[given.pop("answer")], now, actor(request), **given)
        return _("The answer was recorded.")

    back = reverse("admin:matching_blockdeclaration_change", args=[declaration.pk])
    return action_page(
        request, f"{_('Record the answer')} · {formats.ltr(declaration.reference)}", form, act, back
    )


urlpatterns = [
    path("declare/", declare, name="declare_block"),
    path("<int:object_id>/answer/", answer, name="answer_block"),
]
