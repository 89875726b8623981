"""The console's form fields, and the page that most actions share."""

from collections.abc import Callable
from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext as _

from bonnefin.console.pages import refusals, show
from documents.forms import AmountField as AmountField
from documents.forms import DayField as DayField
from documents.forms import Form as Form
from documents.forms import QuantityField as QuantityField
from documents.forms import ReasonForm as ReasonForm
from documents.forms import posted as posted
from documents.forms import reason_field as reason_field
from documents.problems import Refused
from market.models import Broker, Proposal


class ClockField(forms.TimeField):
    widget = forms.TimeInput({"type": "time", "step": "1"}, "%H:%M:%S")


class BrokerField(forms.ModelChoiceField):
    def __init__(self, **options: Any) -> None:
        super().__init__(Broker.objects.order_by("code"), **options)

    def label_from_instance(self, obj: Any) -> str:
        return f"{obj.code} {obj.name}"


def action_page(
    request: HttpRequest,
    title: object,
    form: Form,
    act: Callable[[dict[str, Any]], object],
    back: str,
    **context: Any,
) -> HttpResponse:
    """Shows the form, calls `act` once it is valid, and goes back with the message that `act` returns.

    If `act` returns a proposal instead, its page is shown.
    """
    if form.is_valid():
        try:
            with refusals():
                outcome = act(form.cleaned_data)
        except Refused as error:
            form.refuse(error)
        else:
            if isinstance(outcome, Proposal):
                messages.warning(request, _("Proposed. It takes effect when a different person approves it."))
                return redirect("admin:market_proposal_change", outcome.pk)
            messages.success(request, str(outcome))
            return redirect(back)
    return show(request, "console/form.html", title, form=form, back=back, **context)
