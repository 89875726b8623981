"""A broker's sale requests, the sales announced to all, and its settlement instructions."""

from collections.abc import Callable

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect
from django.urls import path
from django.utils.translation import gettext_lazy as _

from auctions import filing, papers
from auctions.attachments import download
from auctions.forms import DocumentsForm, RequestForm
from auctions.models.sales import PROCEDURES
from auctions.summaries import sale_context
from documents import formats
from documents.forms import Form, posted
from documents.problems import Refused
from market.calendar import load_calendar, unknown_year_message
from market.models import Broker
from portal.off_market import announced_sales, instructions_of, sales_of
from portal.pages.shell import actor_of, broker_page, page_of, show
from rulebook.calendar import UnknownYear


class WithdrawalForm(Form):
    reason = forms.CharField(label=_("Reason"), max_length=2000, required=False)


def carried_out(form: Form, act: Callable[[], object]) -> bool:
    """Otherwise the form says why."""
    if form.is_valid():
        try:
            act()
        except Refused as error:
            form.refuse(error)
        except UnknownYear as error:
            form.add_error(None, unknown_year_message(error))
    return form.is_bound and not form.errors


@broker_page
def sales(request: HttpRequest, broker: Broker) -> HttpResponse:
    calendar = load_calendar()
    own = page_of(request, sales_of(broker).order_by("-number"))
    return show(
        request,
        "portal/auctions/sales.html",
        _("Auctions"),
        page=own,
        own=[(sale, sale.date_in(calendar)) for sale in own.rows],
        announced=[
            (sale, sale.date_in(calendar)) for sale in announced_sales().order_by("planned_on", "number")
        ],
        instructions=page_of(request, instructions_of(broker).order_by("-number"), "instructions"),
    )


@broker_page
def new_request(request: HttpRequest, broker: Broker) -> HttpResponse:
    try:
        form = RequestForm(request.GET.get("procedure"), posted(request), request.FILES or None)
    except (Refused, UnknownYear) as error:
        messages.error(request, unknown_year_message(error) if isinstance(error, UnknownYear) else str(error))
        return redirect("portal:sales")
    filed = []
    if carried_out(form, lambda: filed.append(form.file(broker, actor_of(request)))):
        messages.success(request, _("The request was filed."))
        return redirect("portal:sale", filed[0].number)
    return show(
        request, "portal/auctions/request.html", _("New sale request"), form=form, procedures=PROCEDURES
    )


@broker_page
def sale(request: HttpRequest, broker: Broker, number: int) -> HttpResponse:
    sale, actor = get_object_or_404(sales_of(broker), number=number), actor_of(request)
    withdrawing = "withdraw" in request.POST
    withdrawal = WithdrawalForm(request.POST if withdrawing else None)
    completion = DocumentsForm(
        *(() if withdrawing else (posted(request), request.FILES or None)),
        initial={"register_number": sale.register_number},
    )
    if carried_out(withdrawal, lambda: filing.withdraw(sale, withdrawal.cleaned_data["reason"], actor)):
        messages.success(request, _("The request was withdrawn."))
        return redirect("portal:sale", number)
    if carried_out(
        completion,
        lambda: filing.complete_request(
            sale, completion.attachments(), completion.cleaned_data["register_number"], actor
        ),
    ):
        messages.success(request, _("The request was completed."))
        return redirect("portal:sale", number)
    title = _("Sale request %(reference)s") % {"reference": formats.ltr(sale.reference)}
    context = sale_context(sale)
    return show(
        request, "portal/auctions/sale.html", title, withdrawal=withdrawal, completion=completion, **context
    )


@broker_page
def document(request: HttpRequest, broker: Broker, number: int, document_id: int) -> HttpResponseBase:
    return download(
        get_object_or_404(get_object_or_404(sales_of(broker), number=number).documents, pk=document_id)
    )


@broker_page
def instruction(request: HttpRequest, broker: Broker, number: int) -> HttpResponseBase:
    return papers.as_download(
        papers.instruction_letter(get_object_or_404(instructions_of(broker), number=number))
    )


urlpatterns = [
    path("", sales, name="sales"),
    path("new/", new_request, name="new_sale"),
    path("<int:number>/", sale, name="sale"),
    path("<int:number>/documents/<int:document_id>/", document, name="sale_document"),
    path("instructions/<int:number>.pdf", instruction, name="instruction"),
]
