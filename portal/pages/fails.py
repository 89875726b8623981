"""The broker's fails and those against it."""

from contextlib import suppress

from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext as _

from clearing.dossier import Registry
from clearing.models import Case
from clearing.prospects import prospects
from documents import formats
from market import labels
from market.books import closed_through
from market.models import Broker
from market.rules import MissingRate
from matching.schedule import open_day
from portal import scope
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
    )


@broker_page
def case(request: HttpRequest, broker: Broker, number: int) -> HttpResponse:
    found = get_object_or_404(scope.cases_of(broker).select_related("defaulter", "security"), number=number)
    own, mine = found.defaulter_id == broker.pk, scope.fails_of(broker).filter(case=found)
    registry = Registry()
    dossier = registry.read(Case.objects.filter(pk=found.pk))[found.pk]
    # A counterparty sees only the steps that its own missing trades lead to.
    waiting = mine.filter(missing__gt=0).exists()
    ahead = [
        (day, labels.STEPS[rung.step], rung.article)
        for day, rung in dossier.ahead(registry.calendar, closed_through())
        if own or (waiting and rung.trigger is Trigger.STILL_MISSING)
    ]
    endings = []
    if own and (today := open_day(registry.calendar)):
        with suppress(MissingRate):
            endings = [
                (labels.ENDINGS[each.ending], each) for each in prospects(dossier, registry.calendar, today)
            ]
    page = page_of(request, with_parties(mine).order_by("pk"))
    return show(
        request,
        "portal/case.html",
        _("Case %(case)s") % {"case": formats.ltr(found.reference)},
        case=found,
        own=own,
        page=page,
        fails=outlooks(broker, page.rows, registry),
        notices=scope.notices_of(broker).filter(step__case=found).select_related("step").order_by("number"),
        ahead=ahead,
        endings=endings,
        call=scope.fund_calls_of(broker).filter(case=found).first(),
        charges=page_of(request, listed_charges(broker).filter(case=found), "charges"),
    )
