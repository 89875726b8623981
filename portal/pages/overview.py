"""The broker's first page."""

from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext as _

from market.models import Broker
from portal.pages.shell import broker_page, show


@broker_page
def overview(request: HttpRequest, broker: Broker) -> HttpResponse:
    return show(request, "portal/base.html", _("Overview"))
