"""Decimals stored as whole units, because SQLite would keep them as floats.

Filters and Sum() convert by themselves. Arithmetic in SQL works on the stored units: give it an
`output_field`, and wrap any constant in Value(..., output_field=...).
"""

from collections.abc import Iterable
from decimal import Decimal, InvalidOperation
from fractions import Fraction
from typing import TYPE_CHECKING, Any, TypeVar

from django import forms
from django.core.exceptions import ValidationError
from django.db import models
from django.utils.translation import gettext as _

from documents.problems import Refused
from market.exchange import CURRENCY
from rulebook.money import PRICE_PLACES, RATE_PLACES, from_units, to_units

if TYPE_CHECKING:
    from typing_extensions import TypeVar as WithDefault

    # What a field takes and gives. Without these defaults, mypy sees every amount as Any.
    _ST = WithDefault("_ST", contravariant=True, default=Decimal | int)
    _GT = WithDefault("_GT", covariant=True, default=Decimal)
    _FST = WithDefault("_FST", contravariant=True, default=Fraction | int)
    _FGT = WithDefault("_FGT", covariant=True, default=Fraction)
else:
    _ST, _GT, _FST, _FGT = map(TypeVar, ("_ST", "_GT", "_FST", "_FGT"))
    models.Field.__class_getitem__ = classmethod(lambda cls, _: cls)

MAX_DIGITS = 15
# A ninetieth of what a 64-bit column holds, so that a few such sums still add up in the database.
LARGEST_UNITS = 10**17


class ScaledField(models.Field[_ST, _GT]):
    _pyi_lookup_exact_type: Decimal | int

    empty_strings_allowed = False
    places: int

    def get_internal_type(self) -> str:
        return "BigIntegerField"

    def from_db_value(self, value: int | None, *_context: object) -> Decimal | None:
        return None if value is None else from_units(value, self.places)

    def to_python(self, value: Any) -> Decimal | None:
        try:
            return None if value is None else from_units(self.get_prep_value(value), self.places)
        except (InvalidOperation, OverflowError, TypeError, ValueError) as error:
            raise ValidationError(forms.DecimalField.default_error_messages["invalid"]) from error

    def get_prep_value(self, value: Any) -> Any:
        if value is None:
            return None
        return to_units(Decimal(value) if isinstance(value, str) else value, self.places)

    def get_db_prep_save(self, value: Any, connection: Any) -> Any:
        units = super().get_db_prep_save(value, connection)
        if isinstance(units, int):
            self.require_room([units])
        return units

    def require_room(self, stored: Iterable[int | None]) -> None:
        """Raises Refused for a figure that only a mistyped price or quantity can lead to."""
        if (largest := max(map(abs, filter(None, stored)), default=0)) >= LARGEST_UNITS:
            cause = _(
                "%(value)s is too large for the books (%(row)s, %(column)s). Look for a mistyped figure."
            )
            row, value = self.model._meta.verbose_name, from_units(largest, self.places)
            raise Refused(cause % {"value": f"{value:f}", "row": row, "column": self.verbose_name})

    def formfield(self, *args: Any, **kwargs: Any) -> Any:
        defaults: dict[str, Any] = {
            "form_class": forms.DecimalField,
            "decimal_places": self.places,
            "max_digits": MAX_DIGITS,
        }
        return super().formfield(*args, **defaults | kwargs)


class MoneyField(ScaledField[_ST, _GT]):
    places = CURRENCY.places


class PriceField(ScaledField[_ST, _GT]):
    places = PRICE_PLACES

    def from_db_value(self, value: int | None, *_context: object) -> Decimal | None:
        """With the currency's decimals, and more only if it needs them: 1500 francs, but 99.9 percent."""
        if value is None:
            return None
        places = self.places
        while places > CURRENCY.places and value % 10 == 0:
            value, places = value // 10, places - 1
        return from_units(value, places)


class RateField(ScaledField[_ST, _GT]):
    """A percentage, or a value per unit that is finer than the currency."""

    places = RATE_PLACES


class FractionField(models.Field[_FST, _FGT]):
    """A figure that no number of decimals holds, such as a seventh of the nominal. Stored as "100/7"."""

    _pyi_lookup_exact_type: Fraction | int

    empty_strings_allowed = False

    def get_internal_type(self) -> str:
        return "TextField"

    def from_db_value(self, value: str | None, *_context: object) -> Fraction | None:
        return self.to_python(value)

    def to_python(self, value: Any) -> Fraction | None:
        return None if value is None else Fraction(value)

    def get_prep_value(self, value: Any) -> str | None:
        return None if value is None else str(Fraction(value))
