"""The notices sent to the broker."""

from io import BytesIO

from django.contrib import messages
from django.db.models import QuerySet
from django.http import FileResponse, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.utils.translation import gettext as _

from clearing import letters
from clearing.models import Notice
from documents import formats
from market.models import Broker
from portal import scope
from portal.acknowledgements import acknowledge
from portal.pages.shell import actor_of, broker_page, page_of, show


def _notices(broker: Broker) -> QuerySet[Notice]:
    related = ("step__case", "case", "buy_in__security", "acknowledgement__made_by")
    return scope.notices_of(broker).select_related(*related).order_by("-number")


@broker_page
def notices(request: HttpRequest, broker: Broker) -> HttpResponse:
    view = "new" if request.GET.get("view") == "new" else "all"
    rows = _notices(broker).filter(acknowledgement=None) if view == "new" else _notices(broker)
    views = {"all": _("All"), "new": _("Not acknowledged")}
    return show(
        request, "portal/notices.html", _("Notices"), views=views, view=view, page=page_of(request, rows)
    )


@broker_page
def notice(request: HttpRequest, broker: Broker, number: int) -> HttpResponse:
    found = get_object_or_404(_notices(broker), number=number)
    reference = {"notice": formats.ltr(found.reference)}
    if request.method == "POST":
        acknowledge(broker, found, actor_of(request))
        messages.success(request, _("You acknowledged notice %(notice)s.") % reference)
        return redirect("portal:notices")
    letter = letters.letter_of(found)
    # The template tells the kinds of block apart by name.
    blocks = [(type(block).__name__, block) for block in letter.body]
    title = _("Notice %(notice)s") % reference
    return show(request, "portal/notice.html", title, notice=found, letter=letter, blocks=blocks)


@broker_page
def notice_pdf(request: HttpRequest, broker: Broker, number: int) -> FileResponse:
    """As it was sent, in the language that it was sent in."""
    found = get_object_or_404(_notices(broker), number=number)
    return FileResponse(BytesIO(letters.pdf_of(found)), as_attachment=True, filename=letters.file_name(found))
