"""The console's form fields, and the page that most actions share."""

from collections.abc import Callable
from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext_lazy as _

from bonnefin.console.pages import refusals, show
from documents.forms import AmountField as AmountField
from documents.forms import QuantityField as QuantityField
from documents.problems import BadInput, Refused
from market.models import Broker


class DayField(forms.DateField):
    widget = forms.DateInput({"type": "date"}, "%Y-%m-%d")


class ClockField(forms.TimeField):
    widget = forms.TimeInput({"type": "time", "step": "1"}, "%H:%M:%S")


class BrokerField(forms.ModelChoiceField):
    def __init__(self, **options: Any) -> None:
        super().__init__(Broker.objects.order_by("code"), **options)

    def label_from_instance(self, obj: Any) -> str:
        return f"{obj.code} {obj.name}"


class Form(forms.Form):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, label_suffix="", **kwargs)

    def refuse(self, error: Refused) -> None:
        """Puts each of a loader's problems beside its field."""
        if not isinstance(error, BadInput):
            self.add_error(None, str(error))
            return
        for problem in error.problems:
            cause = problem.cause[:1].upper() + problem.cause[1:]
            self.add_error(problem.column if problem.column in self.fields else None, cause)


def reason_field() -> forms.CharField:
    return forms.CharField(label=_("Reason"), max_length=2000, widget=forms.Textarea({"rows": 3}))


class ReasonForm(Form):
    reason = reason_field()


def posted(request: HttpRequest) -> Any:
    return request.POST if request.method == "POST" else None


def action_page(
    request: HttpRequest,
    title: object,
    form: Form,
    act: Callable[[dict[str, Any]], object],
    back: str,
    **context: Any,
) -> HttpResponse:
    """Shows the form, calls `act` once it is valid, and goes back with the message that `act` returns."""
    if form.is_valid():
        try:
            with refusals():
                messages.success(request, str(act(form.cleaned_data)))
        except Refused as error:
            form.refuse(error)
        else:
            return redirect(back)
    return show(request, "console/form.html", title, form=form, back=back, **context)
