"""The deliveries that other brokers' fails put at risk."""

from collections.abc import Iterator
from datetime import date

from django.http import HttpRequest, HttpResponse
from django.urls import reverse
from django.utils.translation import gettext as _

from bonnefin.console.pages import page, show
from bonnefin.console.readiness import Hurdle
from matching.schedule import open_day
from reporting.chains import chains

PERMISSION = "clearing.view_case"


@page(PERMISSION)
def chains_page(request: HttpRequest) -> HttpResponse:
    day = open_day()
    return show(request, "console/chains.html", _("Chains"), day=day, chains=chains(day) if day else [])


def chain_warnings(day: date) -> Iterator[Hurdle]:
    if count := len(chains(day)):
        message = _("Deliveries at risk because the seller is itself owed the securities: %(count)d.")
        yield Hurdle(message % {"count": count}, [(_("See the list"), reverse("admin:chains"), PERMISSION)])
