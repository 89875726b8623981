"""Entering or correcting one row by hand. It goes through the same loader as a line of a file."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

from django import forms
from django.db import models
from django.http import HttpRequest, HttpResponse
from django.utils.text import capfirst
from django.utils.translation import gettext as _

from bonnefin.console.forms import AmountField, ClockField, DayField, Form, QuantityField, action_page, posted
from bonnefin.console.pages import actor, came_from
from documents import formats
from documents.columns import Column, Kind
from documents.problems import Refused
from market.applicable import used_choices
from market.intake import InputKind
from market.models import Broker, Security
from portal.loading import load_records

_FIELDS: dict[Kind, type[forms.Field]] = {
    Kind.DATE: DayField,
    Kind.TIME: ClockField,
    Kind.INTEGER: QuantityField,
    Kind.DECIMAL: AmountField,
    Kind.PERCENT: AmountField,
}


@dataclass(frozen=True)
class Entry:
    """`key` names the columns that identify a row. Without it, rows can be added but not edited."""

    kind: InputKind
    key: tuple[str, ...] = ()
    help: Mapping[str, Any] = field(default_factory=dict)
    order: tuple[str, ...] = ()
    # On editing: the columns that can be emptied, those that replace each other, and those not shown.
    may_empty: tuple[str, ...] = ()
    either: tuple[str, ...] = ()
    left_out: Callable[[Any], Collection[str]] | None = None

    def add_page(self, request: HttpRequest, model: type[models.Model], back: str) -> HttpResponse:
        form = self._form(request, model, request.GET.dict())

        def add(given: dict[str, Any]) -> str:
            tally = load_records(self.kind, [given], actor(request), name=_("Entered by hand"))
            if not tally.added:
                raise Refused(" ".join(tally.remarks) or _("This row is already held."))
            return " ".join([_("The row was added."), *tally.remarks])

        title = _("Add: %(kind)s") % {"kind": model._meta.verbose_name}
        return action_page(request, title, form, add, came_from(request) or back)

    def edit_page(self, request: HttpRequest, row: models.Model, back: str) -> HttpResponse:
        held = {column.name: _held(row, column) for column in self._columns(type(row))}
        form = self._form(request, type(row), held)
        for name in self.left_out(row) if self.left_out else ():
            del form.fields[name]
        for name, shown in form.fields.items():
            shown.disabled = name in self.key
            # To the loader an empty cell says nothing, so emptying one would seem to work and do nothing.
            if held[name] not in (None, "") and name not in (*self.may_empty, *self.either):
                shown.required = True
        either = [name for name in self.either if name in form.fields]

        def edit(given: dict[str, Any]) -> str:
            if any(held[name] is not None for name in either) and all(given[n] is None for n in either):
                labels = ", ".join(str(form.fields[name].label) for name in either)
                raise Refused(_("Fill in one of these: %(fields)s.") % {"fields": labels})
            tally = load_records(self.kind, [given], actor(request), name=_("Entered by hand"), replace=True)
            done = _("The change was saved.") if tally.replaced else _("Nothing was changed.")
            return " ".join([done, *tally.remarks])

        return action_page(request, _("Edit %(row)s") % {"row": formats.isolate(row)}, form, edit, back)

    def _form(self, request: HttpRequest, model: type[models.Model], initial: dict[str, Any]) -> Form:
        form = Form(posted(request), initial=initial)
        form.fields.update({column.name: field_for(model, column) for column in self._columns(model)})
        for name, text in self.help.items():
            form.fields[name].help_text = text
        form.order_fields(self.order)
        return form

    def _columns(self, model: type[models.Model]) -> list[Column]:
        """A file may bring more than the row holds, such as the orders behind a trade."""
        held = {"isin", *(stored.name for stored in model._meta.fields)}
        return [column for column in self.kind.columns if column.name in held]


def _stored_as(model: type[models.Model], column: Column) -> Any:
    return model._meta.get_field(
        "security" if column.name == "isin" and model is not Security else column.name
    )


def _held(row: models.Model, column: Column) -> object:
    value = getattr(row, _stored_as(type(row), column).name)
    return value.isin if isinstance(value, Security) else value


def field_for(model: type[models.Model], column: Column) -> forms.Field:
    stored = _stored_as(model, column)
    options: dict[str, Any] = {"label": capfirst(stored.verbose_name), "required": column.required}
    if stored.related_model is Security:
        choices = [(each.isin, str(each)) for each in Security.objects.order_by("name")]
    elif stored.related_model is Broker:
        choices = [(each.code, f"{each.code} {each.name}") for each in Broker.objects.order_by("code")]
    elif stored.choices:
        choices = used_choices(stored)
    else:
        return _FIELDS.get(column.kind, forms.CharField)(**options)
    return forms.ChoiceField(choices=[("", ""), *choices], **options)
