"""Form fields that read figures as people type them."""

from typing import Any

from django import forms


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
