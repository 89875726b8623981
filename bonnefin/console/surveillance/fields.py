"""Fields that the pages of surveillance share."""

from datetime import datetime, time
from typing import Any

from django import forms
from django.utils.translation import gettext as _

from bonnefin.console.forms import ClockField, DayField
from documents.problems import Refused
from market.models import Security
from market.models.securities import LOCAL_PREFIX

Fields = dict[str, forms.Field]


class SecurityField(forms.ModelChoiceField):
    def __init__(self, **options: Any) -> None:
        listed = Security.objects.exclude(isin__startswith=LOCAL_PREFIX).order_by("code")
        super().__init__(listed, label=_("Security"), **options)

    def label_from_instance(self, obj: Any) -> str:
        return f"{obj.code} · {obj.name} · {obj.isin}"


def instant_fields(name: str, label: str, initial: datetime | None, *, if_empty: str = "") -> Fields:
    """A day and a time. With `if_empty`, which says what that means, the day is optional too."""
    return {
        f"{name}_on": DayField(
            label=label, initial=initial and initial.date(), required=not if_empty, help_text=if_empty
        ),
        f"{name}_at": ClockField(
            label=_("Time"),
            initial=initial.time() if initial and initial.time() != time.min else None,
            required=False,
            help_text=_("Leave it empty for the opening of that day."),
        ),
    }


def instant_of(given: dict[str, Any], name: str) -> datetime | None:
    day, at = given[f"{name}_on"], given[f"{name}_at"]
    if at is not None and day is None:
        raise Refused(_("A time needs its day."))
    return datetime.combine(day, (at or time.min).replace(microsecond=0)) if day else None


def text_field(label: str, initial: str, help_text: str = "", rows: int = 3) -> forms.CharField:
    widget = forms.Textarea({"rows": rows, "dir": "auto"})
    return forms.CharField(
        label=label, initial=initial, help_text=help_text, max_length=10_000, widget=widget
    )
