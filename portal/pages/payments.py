"""What the broker must pay and how, what was received from it, and what is on its way to it."""

from django.http import FileResponse, Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext as _

from documents import formats
from market.exchange import EXCHANGE
from market.models import Broker
from portal import money, repayments, scope
from portal.pages.shell import broker_page, page_of, show

ROWS_A_PANEL = 20


@broker_page
def payments(request: HttpRequest, broker: Broker) -> HttpResponse:
    if not EXCHANGE.has_charges:
        raise Http404
    position = money.position_of(broker)
    lists = {
        "debts": position.to_pay,
        "orders": money.with_causes(scope.orders_of(broker)).order_by("-number"),
        "held": money.held_movements(broker).order_by("-pk"),
        "repayments": scope.repayments_of(broker).order_by("-number"),
        "payments": scope.payments_of(broker).order_by("-date", "-pk"),
    }
    pages = {name: page_of(request, rows, name, ROWS_A_PANEL) for name, rows in lists.items()}  # type: ignore[arg-type]
    dues = {owed.reference: owed for owed in position.to_pay}
    return show(request, "portal/payments.html", _("Payments"), position=position, dues=dues, **pages)


@broker_page
def repayment(request: HttpRequest, broker: Broker, number: int) -> HttpResponse:
    found = get_object_or_404(scope.repayments_of(broker), number=number)
    letter = repayments.letter_of(found)
    blocks = [(type(block).__name__, block) for block in letter.body]
    title = _("Notice %(notice)s") % {"notice": formats.ltr(found.reference)}
    return show(
        request,
        "portal/repayment.html",
        title,
        repayment=found,
        dues=money.dues_of(broker),
        letter=letter,
        blocks=blocks,
    )


@broker_page
def repayment_pdf(request: HttpRequest, broker: Broker, number: int) -> FileResponse:
    return repayments.pdf_response(get_object_or_404(scope.repayments_of(broker), number=number))
