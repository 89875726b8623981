"""Serializer fields and filters that every endpoint shares."""

from decimal import Decimal
from typing import Any

import django_filters
from django import forms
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
