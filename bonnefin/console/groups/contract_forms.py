"""The page that enters or corrects a market maker's contract, or a suspension of one."""

from decimal import Decimal
from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.utils.text import capfirst
from django.utils.translation import gettext as _

from bonnefin.console.forms import (
    AmountField,
    BrokerField,
    DayField,
    Form,
    QuantityField,
    action_page,
    posted,
)
from bonnefin.console.pages import actor, came_from
from documents import formats
from market.exchange import CURRENCY, EXCHANGE
from market.models import Security
from matching.market_making.contracts import Row, save_row
from matching.models import MarketMakerContract, MarketMakerPause
from rulebook.money import PRICE_PLACES, plain

PERCENT_PLACES = 3


def _figure(places: int, **options: Any) -> forms.Field:
    return AmountField(decimal_places=places, max_digits=12, **{"required": False} | options)


def _contract_fields() -> dict[str, forms.Field]:
    has_providers = any(v.market_making and v.market_making.liquidity_article for v in EXCHANGE.versions)
    kinds = MarketMakerContract.Kind.choices
    return {
        "security": forms.ModelChoiceField(Security.objects.order_by("name")),
        "broker": BrokerField(),
        "kind": forms.ChoiceField(choices=kinds if has_providers else kinds[:1]),
        "first_day": DayField(),
        "last_day": DayField(
            required=False, help_text=_("For new terms, end this contract and add another.")
        ),
        "least_quantity": QuantityField(required=False, max_value=10**12, help_text=_("On each side.")),
        "least_amount": _figure(CURRENCY.places, help_text=_("On each side.")),
        "spread_percent": _figure(PERCENT_PLACES, help_text=_("Of the middle price.")),
        "spread_price": _figure(PRICE_PLACES),
        "presence_percent": _figure(
            PERCENT_PLACES,
            required=True,
            help_text=_("The part of the session in which all of this must hold."),
        ),
    }


def _pause_fields() -> dict[str, forms.Field]:
    contracts = MarketMakerContract.objects.select_related("broker", "security").order_by("-first_day", "id")
    return {
        "contract": forms.ModelChoiceField(contracts),
        "ground": forms.ChoiceField(choices=MarketMakerPause.Ground.choices),
        "first_day": DayField(),
        "last_day": DayField(required=False, help_text=_("If empty, until further notice.")),
    }


def contract_page(request: HttpRequest, row: Row, back: str) -> HttpResponse:
    """`row` has no id yet if it is to be added."""
    fields = _contract_fields() if isinstance(row, MarketMakerContract) else _pause_fields()
    fields["notice"] = forms.CharField(
        required=False, max_length=100, help_text=_("The notice that publishes it.")
    )
    form = Form(posted(request), initial={} if row.pk else request.GET.dict())
    for name, field in fields.items():
        stored: Any = row._meta.get_field(name)
        field.label, held = capfirst(stored.verbose_name), stored.value_from_object(row)
        form.fields[name] = field
        form.initial.setdefault(name, Decimal(plain(held)) if isinstance(held, Decimal) else held)

    def save(given: dict[str, Any]) -> str:
        if not save_row(type(row)(pk=row.pk, **given), actor(request)):
            return _("Nothing was changed.")
        return _("The change was saved.") if row.pk else _("The row was added.")

    if row.pk:
        title = _("Edit %(row)s") % {"row": formats.isolate(row)}
    else:
        title = _("Add: %(kind)s") % {"kind": row._meta.verbose_name}
    return action_page(request, title, form, save, came_from(request) or back)
