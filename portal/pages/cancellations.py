"""Asking to cancel a trade, answering the other side's request, and what the exchange has cancelled."""

from datetime import timedelta
from typing import Any

from django import forms
from django.contrib import messages
from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from documents import formats
from documents.problems import Refused
from market.applicable import TAKES_CANCELLATION_REQUESTS
from market.models import Broker
from matching.cancellation_requests import answer_request, request_cancellation
from matching.hours import cancellation_rules, local
from matching.models import Cancellation, CancellationRequest, Trade
from portal.pages.shell import actor_of, broker_page, page_of, show
from rulebook.terms import Venue

# Longer than the time limit, so that a request just too late is told why.
LISTED_FOR = timedelta(minutes=30)
# 7.1.4 and 7.2.5.
ANNOUNCED = (*Cancellation.PUBLISHED, Cancellation.Ground.BROKER_REQUEST)


def requests_of(broker: Broker) -> QuerySet[CancellationRequest]:
    own = CancellationRequest.objects.filter(Q(broker=broker) | Q(counterparty=broker))
    # The engine may since have corrected the trade, and given it to another broker.
    own = own.filter(Q(trade__buyer=broker) | Q(trade__seller=broker))
    return own.select_related("trade__security", "broker", "counterparty").order_by("-id")


@broker_page
def cancellations(request: HttpRequest, broker: Broker) -> HttpResponse:
    cancelled = Trade.objects.of(broker).filter(cancellation__isnull=False)
    cancelled = cancelled.select_related("security", "cancellation").order_by("-cancellation", "id")
    announced = page_of(
        request, Cancellation.objects.filter(ground__in=ANNOUNCED).order_by("-id"), "announced"
    )
    single = [each for each in announced.rows if each.ground not in Cancellation.PUBLISHED]
    trades = {
        t.cancellation_id: t for t in Trade.objects.filter(cancellation__in=single).select_related("security")
    }
    return show(
        request,
        "portal/trading/cancellations.html",
        _("Cancellations"),
        requests=page_of(request, requests_of(broker)),
        cancelled=page_of(request, cancelled, "cancelled"),
        takes_requests=TAKES_CANCELLATION_REQUESTS,
        announced=announced,
        announcements=[(each, _announcement(each, trades.get(each.pk))) for each in announced.rows],
    )


def _announcement(cancellation: Cancellation, trade: Trade | None) -> str:
    """Other brokers learn which trade went, but neither its parties nor their reasons."""
    return _terms(trade) if trade else cancellation.reason


def _terms(trade: Trade) -> str:
    size = f"{formats.number(trade.quantity)} × {formats.number(trade.price)}"
    return f"{formats.isolate(trade.security.name)} · {formats.ltr(size)} · {formats.shown(trade.time)}"


class TradeField(forms.ModelChoiceField):
    def label_from_instance(self, obj: Any) -> str:
        return f"{formats.ltr(obj.trade_id)} · {_terms(obj)}"


@broker_page
def ask(request: HttpRequest, broker: Broker) -> HttpResponse:
    now = local(timezone.now())
    recent = Trade.objects.standing().of(broker).filter(trade_date=now.date(), venue=Venue.CENTRAL)
    recent = recent.filter(time__gte=(now - LISTED_FOR).time()).select_related("security").order_by("-time")
    form = forms.Form(request.POST if request.method == "POST" else None, label_suffix="")
    form.fields["trade"] = TradeField(recent, label=_("Trade"))
    form.fields["reason"] = forms.CharField(
        label=_("Reason"), max_length=2000, widget=forms.Textarea({"rows": 3})
    )
    form.fields["signed"] = forms.BooleanField(label=_("The head of our traders has approved this request"))
    if form.is_valid():
        try:
            given = form.cleaned_data
            request_cancellation(given["trade"], broker, given["reason"], now, actor_of(request))
        except Refused as error:
            form.add_error(None, str(error))
        else:
            messages.success(request, _("The request was recorded."))
            return redirect("portal:cancellations")
    note = ""
    if rules := cancellation_rules(local(timezone.now()).date()):
        note = _(
            "The request must arrive within %(minutes)d minutes of the trade. The trade stands unless the "
            "counterparty and the exchange both agree. If it is not listed yet, write to the exchange at "
            "once."
        ) % {"minutes": rules.request_window.seconds // 60}
    return show(request, "portal/trading/form.html", _("Ask to cancel a trade"), form=form, introduction=note)


@broker_page
def answer(request: HttpRequest, broker: Broker, request_id: int) -> HttpResponse:
    asked = get_object_or_404(requests_of(broker), pk=request_id)
    if (given := request.POST.get("answer")) in ("consents", "refuses"):
        try:
            answer_request(asked, broker, given == "consents", timezone.now(), actor_of(request))
            messages.success(request, _("The answer was recorded."))
        except Refused as error:
            messages.error(request, str(error))
    return redirect("portal:cancellations")
