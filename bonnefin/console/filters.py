"""Filters for the side of a list. None of them reads the table that it filters."""

from collections.abc import Iterator
from typing import Any

from django.contrib import admin
from django.db.models import Q, QuerySet
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _


class DayRange(admin.FieldListFilter):
    template = "console/day_range.html"

    def __init__(self, field: Any, request: Any, params: Any, model: Any, model_admin: Any, field_path: str):
        self.ends = (f"{field_path}__gte", f"{field_path}__lte")
        super().__init__(field, request, params, model, model_admin, field_path)
        self.given = [request.GET.get(name, "") for name in self.ends]
        self.used_parameters = {name: [day] for name, day in zip(self.ends, self.given, strict=True) if day}

    def expected_parameters(self) -> list[Any]:
        return list(self.ends)

    def choices(self, changelist: Any) -> Iterator[Any]:
        yield {
            "ends": list(zip((_("From"), _("To")), self.ends, self.given, strict=True)),
            "kept": [(name, value) for name, value in changelist.params.items() if name not in self.ends],
        }


def by_condition(title: Any, parameter: str, **choices: tuple[Any, Q]) -> type[admin.SimpleListFilter]:
    class ByCondition(admin.SimpleListFilter):
        def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, Any]]:
            return [(name, label) for name, (label, _condition) in choices.items()]

        def queryset(self, request: HttpRequest, queryset: QuerySet) -> QuerySet:
            chosen = choices.get(self.value() or "")
            return queryset.filter(chosen[1]) if chosen else queryset

    ByCondition.title, ByCondition.parameter_name = title, parameter
    return ByCondition


COUNTED = by_condition(
    _("state"),
    "state",
    waiting=(_("Waiting for the close"), Q(counted_on=None)),
    counted=(_("Counted"), Q(counted_on__isnull=False)),
)
