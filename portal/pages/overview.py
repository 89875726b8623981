"""The broker's first page."""

from django.db.models import Sum
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext as _

from fgm.standing import standing_of
from market.access import standing_closures
from market.exchange import EXCHANGE
from market.models import Broker
from matching.schedule import open_day
from portal import scope
from portal.off_market import count_to_sign
from portal.outlook import coming_days, live_fails, outlooks, with_parties
from portal.pages.charges import balances
from portal.pages.shell import broker_page, show

FAILS_SHOWN = 8


@broker_page
def overview(request: HttpRequest, broker: Broker) -> HttpResponse:
    failing = live_fails(broker).filter(missing__gt=0)
    return show(
        request,
        "portal/overview.html",
        _("Overview"),
        today=open_day(),
        closure=standing_closures().filter(broker=broker).order_by("closed_on", "pk").first(),
        days=coming_days(broker),
        balances=balances(broker),
        to_repay=scope.repayments_of(broker).aggregate(total=Sum("unpaid"))["total"],
        fund=standing_of(broker) if EXCHANGE.has_fund else None,
        own_fails=failing.filter(case__defaulter=broker).count(),
        fails_suffered=failing.filter(counterparty=broker).count(),
        fails=outlooks(broker, with_parties(live_fails(broker))[:FAILS_SHOWN]),
        unread=scope.notices_of(broker).filter(acknowledgement=None).count(),
        to_sign=count_to_sign(broker),
        buy_ins=scope.open_buy_ins().count(),
    )
