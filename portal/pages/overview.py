"""The broker's first page: what to do today."""

from datetime import date

from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext as _

from market.access import ordinary_closures, protective_closures
from market.models import Broker
from market.notice_wording import moment
from portal import scope
from portal.outlook import coming_days, live_fails
from portal.pages.charges import balances
from portal.pages.shell import broker_page, page_of, show
from portal.pages.surveillance import suspensions_from
from portal.to_do import Kind, to_do


@broker_page
def overview(request: HttpRequest, broker: Broker) -> HttpResponse:
    failing, listed = live_fails(broker).filter(missing__gt=0), to_do(broker)
    page = page_of(request, list(listed.items))
    counts = {item.kind: item.quantity for item in listed.items}
    today = listed.today or date.max
    dated = [item for item in page.rows if item.deadline]
    due_now = [item for item in dated if item.deadline <= today]
    protective = protective_closures().filter(broker=broker, reopened_on=None).first()
    return show(
        request,
        "portal/overview.html",
        _("Today"),
        today=listed.today,
        closure=ordinary_closures().filter(broker=broker).order_by("closed_on", "pk").first(),
        protective=protective,
        protective_since=protective and moment(protective.start),
        suspensions=suspensions_from(listed.today),
        page=page,
        groups=[
            (_("To do today"), due_now),
            (_("In the coming days"), [item for item in dated if item.deadline > today]),
            (_("When you can"), [item for item in page.rows if not item.deadline]),
        ],
        calm=page.number == 1 and not due_now,
        received=listed.received,
        days=coming_days(broker),
        balances=balances(broker, listed.today),
        own_fails=failing.filter(case__defaulter=broker).count(),
        fails_suffered=failing.filter(counterparty=broker).count(),
        unread=counts.get(Kind.ACKNOWLEDGE, 0),
        to_sign=counts.get(Kind.SIGN, 0),
        buy_ins=scope.open_buy_ins().count(),
    )
