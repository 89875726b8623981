"""What the broker pays, receives and delivers on one day."""

from datetime import date

from django.db.models import F
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext as _

from clearing.obligations import obligations_on
from clearing.outcomes import STATUSES, trade_status
from documents import formats
from market.books import closed_through
from market.models import Broker, Security
from matching.schedule import open_day
from portal import scope
from portal.outlook import SettlementDay, coming_days
from portal.pages.shell import broker_page, page_of, show


@broker_page
def days(request: HttpRequest, broker: Broker) -> HttpResponse:
    if asked := _date(request.GET.get("day", "")):
        return redirect("portal:settlement_day", asked.isoformat())
    return show(
        request, "portal/settlement.html", _("Settlement"), days=coming_days(broker), today=open_day()
    )


@broker_page
def day(request: HttpRequest, broker: Broker, when: str) -> HttpResponse:
    if not (due := _date(when)):
        raise Http404
    closed, securities = closed_through(), Security.objects.in_bulk()
    obligations = obligations_on(due, broker)
    for obligation in obligations:
        obligation.security = securities[obligation.security_id]
    trades = page_of(
        request,
        scope.trades_of(broker)
        .filter(settlement_date=due)
        .select_related("buyer", "seller", "security")
        .annotate(missing=F("fail__missing"), outcome=F("fail__outcome"), case=F("fail__case__number"))
        .order_by("trade_date", F("time").asc(nulls_first=True), "pk"),
        "trades",
    )
    for trade in trades.rows:
        trade.status = trade_status(due, trade.cancelled_on, trade.missing, trade.outcome, closed)
        trade.status_label = STATUSES[trade.status]
    return show(
        request,
        "portal/settlement_day.html",
        _("Settlement of %(day)s") % {"day": formats.long_day(due)},
        total=SettlementDay.of(due, obligations),
        closed=due <= closed,
        obligations=page_of(request, sorted(obligations, key=lambda each: (each.security.isin, each.venue))),
        trades=trades,
    )


def _date(text: str) -> date | None:
    try:
        return date.fromisoformat(text)
    except ValueError:
        return None
