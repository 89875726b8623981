"""The minutes that a broker signs, and its trade certificates."""

from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect
from django.urls import path
from django.utils.translation import gettext as _

from auctions import papers
from auctions.forms import SigningForm
from auctions.minutes import Content, content_of, sign
from auctions.models import ClearingSession, Signature
from auctions.tables import for_page
from documents import formats
from documents.forms import posted
from market.models import Broker
from portal.off_market import certificates_of, sessions_of
from portal.pages.auctions import carried_out
from portal.pages.shell import actor_of, broker_page, page_of, show


@broker_page
def sessions(request: HttpRequest, broker: Broker) -> HttpResponse:
    return show(
        request,
        "portal/auctions/sessions.html",
        _("Clearing sessions"),
        page=page_of(request, sessions_of(broker).order_by("signed", "-number")),
        certificates=page_of(request, certificates_of(broker).order_by("-number"), "certificates"),
    )


def _extract(broker: Broker, number: int) -> tuple[ClearingSession, Content]:
    session = get_object_or_404(sessions_of(broker), number=number)
    if (content := content_of(session, broker)) is None:
        raise Http404
    return session, content


@broker_page
def minutes(request: HttpRequest, broker: Broker, number: int) -> HttpResponse:
    (session, content), actor = _extract(broker, number), actor_of(request)
    form = SigningForm(posted(request), initial={"signatory": actor.get_full_name()})
    if carried_out(
        form,
        lambda: sign(
            session, broker=broker, method=Signature.Method.ONLINE, actor=actor, **form.cleaned_data
        ),
    ):
        messages.success(request, _("The signature was recorded."))
        return redirect("portal:minutes", number)
    return show(
        request,
        "portal/auctions/minutes.html",
        f"{_('Minutes of the clearing session')} {formats.ltr(session.reference)}",
        session=session,
        revision=content["revision"],
        form=None if content["parties"][0]["method"] else form,
        facts=papers.minutes_facts(content),
        tables=[for_page(section) for section in papers.minutes_tables(content)],
        certificates=certificates_of(broker).filter(minutes__session=session).order_by("number"),
    )


@broker_page
def minutes_pdf(request: HttpRequest, broker: Broker, number: int) -> HttpResponseBase:
    return papers.as_download(papers.minutes_letter(_extract(broker, number)[1]))


@broker_page
def certificate(request: HttpRequest, broker: Broker, number: int) -> HttpResponseBase:
    return papers.as_download(
        papers.certificate_letter(get_object_or_404(certificates_of(broker), number=number))
    )


urlpatterns = [
    path("", sessions, name="sessions"),
    path("<int:number>/", minutes, name="minutes"),
    path("<int:number>.pdf", minutes_pdf, name="minutes_pdf"),
    path("certificates/<int:number>.pdf", certificate, name="certificate"),
]
