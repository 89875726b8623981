"""Serializer fields and filters that every endpoint shares."""

import re
from collections.abc import Iterable, Mapping
from datetime import date
from decimal import Decimal
from typing import Any

import django_filters
from django import forms
from django.utils.translation import gettext as _
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from market.fields import MAX_DIGITS, ScaledField

LARGEST_NUMBER = 2**31 - 1


@extend_schema_field({"type": "string", "format": "decimal", "pattern": r"^-?[0-9]+(\.[0-9]+)?$"})
class Exact(serializers.DecimalField):
    """An amount, a price or a rate, as a string with the decimals that it is stored with."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**{"max_digits": MAX_DIGITS, "decimal_places": None} | options)

    def to_representation(self, value: Decimal) -> str:
        return f"{value:f}"


class Record(serializers.ModelSerializer[Any]):
    """A model's row. Money, price and rate columns come out as `Exact` by themselves."""

    serializer_field_mapping = {**serializers.ModelSerializer.serializer_field_mapping, ScaledField: Exact}

    def build_standard_field(self, field_name: str, model_field: Any) -> Any:
        """Every field is in every answer, and the schema should say so."""
        kind, options = super().build_standard_field(field_name, model_field)
        return kind, {name: value for name, value in options.items() if name not in ("required", "default")}


class Day(django_filters.DateFilter):
    """ISO only, so that the caller's language cannot change what 02/03/2026 means."""

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, input_formats=["%Y-%m-%d"], **options)


@extend_schema_field({"type": "integer", "minimum": 1, "maximum": LARGEST_NUMBER})
class Number(django_filters.Filter):
    field_class = forms.IntegerField

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, min_value=1, max_value=LARGEST_NUMBER, **options)


@extend_schema_field(bool)
class Flag(django_filters.TypedChoiceFilter):
    """Refuses what is neither true nor false, where the stock filter would return every row."""

    def __init__(self, *args: Any, **options: Any) -> None:
        choices = [("true", "true"), ("false", "false")]
        super().__init__(*args, choices=choices, coerce=lambda text: text == "true", **options)


class Code(serializers.ChoiceField):
    """One of a list of codes, or null where the column is empty."""

    def __init__(self, codes: Iterable[str], **options: Any) -> None:
        super().__init__([str(code) for code in codes], **{"read_only": True} | options)

    def to_representation(self, value: Any) -> Any:
        return str(value) or None


class IsoDate(serializers.DateField):
    """Only 2026-02-04, and not the other forms that ISO 8601 and Python allow."""

    def to_internal_value(self, value: Any) -> date:
        if not (isinstance(value, str) and re.fullmatch(r"[0-9]{4}-[0-9]{2}-[0-9]{2}", value)):
            raise serializers.ValidationError(_("not a date; write it as 2026-02-04"))
        return super().to_internal_value(value)


class Terms(serializers.Serializer[Any]):
    """What a caller sends. A misspelt field is refused, since leaving it out could change the meaning."""

    def to_internal_value(self, data: Any) -> Any:
        if isinstance(data, Mapping) and (unknown := [name for name in data if name not in self.fields]):
            raise serializers.ValidationError(dict.fromkeys(unknown, unknown_field(self.fields)))
        return super().to_internal_value(data)

    @classmethod
    def read(cls, data: Any) -> dict[str, Any]:
        terms = cls(data=data)
        terms.is_valid(raise_exception=True)
        return dict(terms.validated_data)


def unknown_field(known: Iterable[str]) -> str:
    return _("unknown field; use one of: %(names)s") % {"names": ", ".join(known)}


def require_true(given: bool) -> None:
    """For what the portal asks a person to tick."""
    if not given:
        raise serializers.ValidationError(_("it must be true"))
