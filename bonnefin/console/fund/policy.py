"""The fund's policy, and proposing a change to it."""

from decimal import Decimal

from django import forms
from django.http import HttpRequest, HttpResponse
from django.utils import timezone
from django.utils.translation import gettext as _

from bonnefin.approvals.fund import CHANGE_POLICY
from bonnefin.console.forms import AmountField, DayField
from bonnefin.console.fund import RUN, VIEW
from bonnefin.console.pages import page, show
from bonnefin.console.proposing import proposing
from fgm.labels import PARAMETERS
from fgm.models import PolicyChange
from fgm.policy import policy_on
from market.proposals import pending
from matching.schedule import open_day
from rulebook.fund import Policy


@page(VIEW)
def policy(request: HttpRequest) -> HttpResponse:
    day = open_day() or timezone.localdate()
    figures = [
        (name, label, *(Decimal(getattr(each, name)).normalize() for each in (policy_on(day), Policy())))
        for name, label in PARAMETERS.items()
    ]
    return show(
        request,
        "fgm/policy.html",
        _("Policy of the fund"),
        day=day,
        figures=figures,
        changes=PolicyChange.objects.order_by("-in_force_from", "-id"),
        proposals=pending().filter(action=CHANGE_POLICY),
    )


@page(RUN)
def change(request: HttpRequest) -> HttpResponse:
    fields: dict[str, forms.Field] = {
        "name": forms.ChoiceField(label=_("Parameter"), choices=list(PARAMETERS.items())),
        "value": AmountField(label=_("New value"), max_digits=15),
        "from": DayField(label=_("In force from"), initial=open_day()),
    }
    text = _("It counts from the close of that day. Calls already made keep their amount and due date.")
    return proposing(request, CHANGE_POLICY, fields, lambda given: (given, given["name"]), text)
