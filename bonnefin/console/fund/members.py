"""One broker's standing with the fund, and what staff can propose about it."""

from collections.abc import Iterator

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext as _

from bonnefin.approvals.fund import OPEN, REFUND
from bonnefin.console.forms import AmountField
from bonnefin.console.fund import RUN, VIEW
from bonnefin.console.pages import page, show
from bonnefin.console.proposing import proposing
from bonnefin.console.records import Button, button
from documents import formats
from fgm.accounts import as_it_stands
from fgm.liquidating import bars_to_reopening
from fgm.models import Refund
from fgm.standing import Standing
from market.access import standing_closures
from market.exchange import CURRENCY
from market.models import Broker
from market.proposals import pending
from portal.pages.fund import member_page


@page(VIEW)
def member(request: HttpRequest, object_id: int) -> HttpResponse:
    broker = get_object_or_404(Broker, pk=object_id)
    context = member_page(request, broker)
    return show(
        request,
        "fgm/member_page.html",
        f"{formats.ltr(broker)} · {formats.isolate(broker.name)}",
        **context,
        **access_of(broker),
        buttons=list(_buttons(request, context["standing"])),
        liquidations=broker.liquidations.order_by("-number"),
        proposals=pending().filter(action__in=(OPEN, REFUND), object_id=str(broker.pk)),
    )


def access_of(broker: Broker) -> dict[str, object]:
    """For fgm/access.html."""
    closure = standing_closures().filter(broker=broker).order_by("closed_on").first()
    return {"closure": closure, "bars": bars_to_reopening(broker) if closure else []}


def _buttons(request: HttpRequest, standing: Standing) -> Iterator[Button]:
    broker = standing.broker
    query = {"broker": broker.code, "kind": "fund"}
    yield from button(request, _("Guarantee Fund statement"), "portal.view_statement", "statements", **query)
    yield from button(request, _("Back-test"), VIEW, "fund_member_back_test", broker.pk)
    yield from button(request, _("Refund"), RUN, "fund_refund", broker.pk)
    if not standing.in_liquidation and (standing.owed or standing.overdue or broker.liquidations.exists()):
        yield from button(request, _("Open a liquidation"), RUN, "fund_liquidate", broker.pk, style="danger")


@page(RUN)
def refund(request: HttpRequest, object_id: int) -> HttpResponse:
    broker = get_object_or_404(Broker, pk=object_id)
    fields: dict[str, forms.Field] = {
        "account": forms.ChoiceField(
            label=_("Account"), choices=[(b.value, b.label) for b in Refund.SOURCES]
        ),
        "amount": AmountField(label=_("Amount"), decimal_places=CURRENCY.places, max_digits=15),
    }
    ledger = as_it_stands()
    details = [(_("Broker"), broker), *((str(b.label), ledger.holds(b, broker.pk)) for b in Refund.SOURCES)]
    text = _("Only what an account holds beyond what the last close required can be refunded.")
    return proposing(
        request, REFUND, fields, lambda given: (given | {"broker": broker.code}, broker), text, details
    )


@page(RUN)
def liquidate(request: HttpRequest, object_id: int) -> HttpResponse:
    broker = get_object_or_404(Broker, pk=object_id)
    text = _(
        "A cash fail opens a liquidation by itself. Open one here for another debt to the fund, "
        "or to put right one that was concluded."
    )
    details = [(_("Defaulter"), broker)]
    return proposing(request, OPEN, {}, lambda given: ({"broker": broker.code}, broker), text, details)
