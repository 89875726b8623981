"""Entering a broker's head trader, and correcting an entry."""

from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils import timezone
from django.utils.text import capfirst
from django.utils.translation import gettext as _

from bonnefin.console.forms import BrokerField, DayField, Form, action_page, posted
from bonnefin.console.pages import actor, came_from, page
from market.head_traders import TERMS, name_head_trader
from market.models import HeadTrader

NAME_HEAD_TRADERS = "market.add_headtrader"


@page(NAME_HEAD_TRADERS)
def enter(request: HttpRequest, pk: int | None = None) -> HttpResponse:
    def store(given: dict[str, Any]) -> str:
        name_head_trader(HeadTrader(replaces=held, **given), actor(request))
        return _("The head trader is recorded.")

    held = None if pk is None else get_object_or_404(HeadTrader, pk=pk)
    first = {"broker": request.GET.get("broker"), "since": timezone.localdate()}
    form = Form(posted(request), initial={name: getattr(held, name) for name in TERMS} if held else first)
    vacant = _("Leave it empty if the post is vacant.")
    form.fields.update(
        broker=BrokerField(label=_("Broker")),
        since=DayField(label=capfirst(_("since"))),
        name=forms.CharField(label=capfirst(_("name")), max_length=200, required=False, help_text=vacant),
        phone=forms.CharField(label=capfirst(_("telephone")), max_length=40, required=False),
        email=forms.EmailField(label=capfirst(_("email")), max_length=254, required=False),
    )
    title = _("Correct a head trader") if held else _("Record a head trader")
    back = came_from(request) or reverse("admin:market_headtrader_changelist")
    return action_page(request, title, form, store, back)
