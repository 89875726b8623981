"""What the exchange tells the whole market: suspensions, notices, and who the head traders are."""

from datetime import date

from django.http import Http404, HttpRequest, HttpResponse
from django.utils import timezone
from django.utils.text import capfirst
from django.utils.translation import gettext as _

from market.head_traders import head_traders_on
from market.models import Broker, MarketNotice, Suspension
from market.notice_wording import heading, moment, paragraphs
from market.surveillance import SURVEILLANCE_RULES, suspensions_between
from matching.schedule import open_day
from portal.pages.shell import broker_page, page_of, show

NOTICES_A_PAGE = 20


def suspensions_from(day: date | None) -> list[tuple[Suspension, str, str]]:
    """Those not over by that day, each with its start and its end in words."""
    return [
        (each, moment(each.start), moment(each.end) if each.end else _("On further notice"))
        for each in suspensions_between(day or date.min, date.max)
    ]


@broker_page
def notices(request: HttpRequest, broker: Broker) -> HttpResponse:
    rows = MarketNotice.objects.select_related("replaces", "replaced_by").order_by("-number")
    page = page_of(request, rows, rows_a_page=NOTICES_A_PAGE)
    return show(
        request,
        "portal/market_notices.html",
        capfirst(_("notices to the market")),
        suspensions=suspensions_from(open_day()),
        page=page,
        notices=[(notice, heading(notice), paragraphs(notice)) for notice in page.rows],
    )


@broker_page
def head_traders(request: HttpRequest, broker: Broker) -> HttpResponse:
    if not SURVEILLANCE_RULES.head_trader_article:
        raise Http404
    rows = head_traders_on(timezone.localdate())
    return show(request, "portal/head_traders.html", capfirst(_("head traders")), rows=rows)
