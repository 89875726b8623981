"""Open buy-ins, and the broker's offers."""

from datetime import datetime
from typing import Any
from uuid import uuid4

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from clearing.models import BuyIn
from documents import formats
from documents.forms import AmountField, Form, QuantityField, posted
from documents.problems import Refused
from market.exchange import EXCHANGE
from market.intake import LARGEST_AMOUNT
from market.models import Broker
from portal import scope
from portal.large_offers import PLACE_KEPT_FOR, Ticket, question_about
from portal.offers import LONGEST_KEY, make_offer
from portal.pages.shell import actor_of, broker_page, page_of, show
from portal.problems import Conflict
from rulebook.money import PRICE_PLACES


class OfferForm(Form):
    quantity = QuantityField(label=_("Quantity"), min_value=1, max_value=LARGEST_AMOUNT - 1)
    price = AmountField(
        label=_("Lowest price you accept"), min_value=0, decimal_places=PRICE_PLACES, max_digits=15
    )
    # Made with the page, so that a double click or a reload sends the same one.
    key = forms.CharField(widget=forms.HiddenInput, max_length=LONGEST_KEY)

    def __init__(self, data: Any) -> None:
        super().__init__(data and data.copy(), initial={"key": uuid4().hex})
        if not EXCHANGE.buy_in_at_market:
            del self.fields["price"]


@broker_page
def buy_ins(request: HttpRequest, broker: Broker) -> HttpResponse:
    to_hold = scope.open_buy_ins().select_related("security").order_by("held_on", "security__isin", "round")
    offers = scope.offers_of(broker).select_related("security").order_by("-date", "-pk")
    return show(
        request,
        "portal/buy_ins.html",
        _("Buy-ins"),
        buy_ins=page_of(request, to_hold, "open"),
        barred=set(scope.buy_ins_barred_to(broker).filter(pk__in=to_hold).values_list("pk", flat=True)),
        offers=page_of(request, offers),
        at_market=EXCHANGE.buy_in_at_market,
    )


@broker_page
def offer(request: HttpRequest, broker: Broker, pk: int) -> HttpResponse:
    form = OfferForm(posted(request))
    now = timezone.now()  # After the body is read, or a sender could take a rank and choose the terms later.
    buy_in = get_object_or_404(BuyIn.objects.select_related("security"), pk=pk)
    asked: dict[str, Any] = {}
    if form.is_valid():
        terms = form.cleaned_data
        question, ticket = (
            question_about(buy_in, terms["quantity"], terms.get("price")),
            Ticket(broker, buy_in, **terms),
        )
        received_at = ticket.rank(request.POST.get("ticket", ""), now) if question else now
        if received_at is None:
            asked = {"question": question, "ticket": ticket.issue(now), "kept_until": now + PLACE_KEPT_FOR}
        elif _take(request, broker, buy_in, form, received_at):
            return redirect("portal:buy_ins")
    return show(
        request,
        "portal/offer.html",
        _("Make an offer"),
        buy_in=buy_in,
        form=form,
        is_open=scope.open_buy_ins().filter(pk=pk).exists(),
        barred=scope.buy_ins_barred_to(broker).filter(pk=pk).exists(),
        at_market=EXCHANGE.buy_in_at_market,
        **asked,
    )


def _take(
    request: HttpRequest, broker: Broker, buy_in: BuyIn, form: OfferForm, received_at: datetime
) -> bool:
    """Whether the offer is now stored. If it is not, the form says why."""
    try:
        made, _new = make_offer(
            broker, buy_in, actor=actor_of(request), received_at=received_at, **form.cleaned_data
        )
    except Refused as error:
        form.refuse(error)
        if isinstance(error, Conflict):
            form.data["key"] = uuid4().hex  # type: ignore[index]
        return False
    facts = {
        "quantity": formats.number(made.quantity),
        "isin": formats.ltr(buy_in.security.isin),
        "moment": formats.ltr(formats.moment(made.arrival)),
    }
    messages.success(
        request, gettext("Your offer of %(quantity)s %(isin)s was received: %(moment)s.") % facts
    )
    return True
