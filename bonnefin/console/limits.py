"""The limits in force, and proposing to change one."""

from dataclasses import asdict

from django import forms
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext as _

from bonnefin.approvals.large_amounts import CHANGE_LIMIT
from bonnefin.console.forms import AmountField
from bonnefin.console.pages import page, show
from bonnefin.console.proposal_buttons import PROPOSE
from bonnefin.console.proposing import proposing
from documents import formats
from market.exchange import EXCHANGE
from market.limits import DEFAULTS, PLACES, TITLES, load_limits


def _titles() -> dict[str, str]:
    return {name: str(line[0]) for name, line in TITLES.items() if EXCHANGE.uses_rates or "rate" not in name}


@page("market.view_doubt")
def limits_in_force(request: HttpRequest) -> HttpResponse:
    values = asdict(load_limits())
    rows = [
        (name, title, formats.number(getattr(DEFAULTS, name)), formats.number(values[name]))
        for name, title in _titles().items()
    ]
    return show(request, "console/limits.html", _("Limits"), rows=rows)


@page(PROPOSE)
def propose_limit(request: HttpRequest) -> HttpResponse:
    fields: dict[str, forms.Field] = {
        "name": forms.ChoiceField(label=_("Limit"), choices=[("", ""), *_titles().items()]),
        "value": AmountField(label=_("New value"), decimal_places=PLACES, max_digits=15),
    }
    text = _("It applies from its approval. Rows already loaded are not judged again.")
    return proposing(request, CHANGE_LIMIT, fields, lambda given: (given, _titles()[given["name"]]), text)
