"""The notice that a broker was sent of a repayment."""

from django.http import FileResponse, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import path
from django.utils.translation import gettext as _

from bonnefin.console.pages import page, show
from clearing.models import Repayment
from documents import formats
from portal import repayments


@page("clearing.view_repayment")
def notice(request: HttpRequest, number: int) -> HttpResponse:
    found = get_object_or_404(Repayment, number=number)
    letter = repayments.letter_of(found)
    blocks = [(type(block).__name__, block) for block in letter.body]
    title = _("Notice %(notice)s") % {"notice": formats.ltr(found.reference)}
    return show(
        request, "treasury/repayment_notice.html", title, repayment=found, letter=letter, blocks=blocks
    )


@page("clearing.view_repayment")
def notice_pdf(request: HttpRequest, number: int) -> FileResponse:
    return repayments.pdf_response(get_object_or_404(Repayment, number=number))


urlpatterns = [
    path("<int:number>/", notice, name="repayment_notice"),
    path("<int:number>.pdf", notice_pdf, name="repayment_notice_pdf"),
]
