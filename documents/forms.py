"""Forms for the console and the portal, with fields that read figures as people type them."""

from typing import Any

from django import forms
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _

from documents.problems import BadInput, Refused


class _Figure(forms.Field):
    """Takes the language's decimal mark, and spaces between thousands."""

    def __init__(self, **options: Any) -> None:
        widget = forms.TextInput({"inputmode": "decimal", "dir": "ltr", "autocomplete": "off"})
        super().__init__(**options | {"localize": True, "widget": widget})

    def to_python(self, value: Any) -> Any:
        return super().to_python("".join(value.split()) if isinstance(value, str) else value)


class AmountField(_Figure, forms.DecimalField):
    pass


class QuantityField(_Figure, forms.IntegerField):
    def to_python(self, value: Any) -> Any:
        # Django would read 1,000 in French, and 1.000 in English, as one.
        if isinstance(value, str) and ("," in value or "." in value):
            raise forms.ValidationError(self.error_messages["invalid"], code="invalid")
        return super().to_python(value)


class DayField(forms.DateField):
    widget = forms.DateInput({"type": "date"}, "%Y-%m-%d")


class Form(forms.Form):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs | {"label_suffix": ""})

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
