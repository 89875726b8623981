"""The broker's fails and those against it."""

from contextlib import suppress

from django.db.models import Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext as _

from clearing.dossier import Registry
from clearing.models import Case
from clearing.prospects import Forecast
from documents import formats
from market import labels
from market.models import Broker
from market.rules import MissingRate
from matching.schedule import open_day
from portal import scope
from portal.money import dues_of
from portal.outlook import live_fails, outlooks, with_parties
from portal.pages.charges import listed_charges
from portal.pages.shell import broker_page, page_of, show
from rulebook.version import Trigger


@broker_page
def fails(request: HttpRequest, broker: Broker) -> HttpResponse:
    every = scope.fails_of(broker).order_by("-pk")
    views = {
        "open": (_("Still open"), live_fails(broker)),
        "mine": (_("All my fails"), every.filter(case__defaulter=broker)),
        "against": (_("All fails against me"), every.filter(counterparty=broker)),
    }
    view = asked if (asked := request.GET.get("view", "")) in views else "open"
    page = page_of(request, with_parties(views[view][1]))
    return show(
        request,
        "portal/fails.html",
        _("Fails"),
        views={key: title for key, (title, _rows) in views.items()},
        view=view,
        page=page,
        fails=outlooks(broker, page.rows),
        dues=dues_of(broker),
    )


@broker_page
def case(request: HttpRequest, broker: Broker, number: int) -> HttpResponse:
    found = get_object_or_404(scope.cases_of(broker).select_related("defaulter", "security"), number=number)
    own, mine = found.defaulter_id == broker.pk, scope.fails_of(broker).filter(case=found)
    registry = Registry()
    dossier = registry.read(Case.objects.filter(pk=found.pk))[found.pk]
    today = open_day(registry.calendar) or found.opened_on
    forecast, dues = Forecast([dossier], registry, today), dues_of(broker, today) if own else {}
    concerned = [fail for fail in dossier.missing if own or fail.counterparty_id == broker.pk]
    # What has been received leads to no step. A counterparty sees only those that its own trades lead to.
    waiting = any(forecast.left_tonight(concerned).values())
    call = dues.get(found.reference)
    ahead = [
        (day, labels.STEPS[rung.step], rung.article)
        for day, rung in dossier.ahead(registry.calendar, forecast.closed)
        if (waiting and (own or rung.trigger is Trigger.STILL_MISSING))
        or (call and call.left and rung.trigger is Trigger.CALL_UNPAID)
    ]
    endings = []
    if own:
        with suppress(MissingRate):
            endings = [(labels.ENDINGS[each.ending], each) for each in forecast.of(dossier)]
    letters = scope.notices_of(broker).filter(Q(step__case=found) | Q(case=found))
    page = page_of(request, with_parties(mine).order_by("pk"))
    return show(
        request,
        "portal/case.html",
        _("Case %(case)s") % {"case": formats.ltr(found.reference)},
        case=found,
        own=own,
        page=page,
        fails=outlooks(broker, page.rows, registry),
        steps_brought_in=scope.steps_brought_in(broker, found),
        notices=letters.select_related("step").order_by("number"),
        ahead=ahead,
        endings=endings,
        dues=dues,
        charges=page_of(request, listed_charges(broker).filter(case=found), "charges"),
    )
