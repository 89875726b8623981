"""The floor screen. Every action comes back with the focus where the keyboard needs it next."""

from typing import Any

from django import forms
from django.contrib import messages
from django.core.exceptions import BadRequest
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.utils.translation import gettext_lazy as _

from auctions import floor
from auctions.forms import price_field
from auctions.models import Bid, Lot, Sale
from auctions.schedule import coming_sales
from auctions.summaries import cautions, sale_facts
from bonnefin.console.pages import actor, page, refusals, show
from clearing.interventions import business_date
from documents.forms import Form
from documents.problems import Refused
from market.access import standing_closures
from market.calendar import load_calendar
from market.models import Broker


class BidForm(Form):
    broker = forms.CharField(
        label=_("Broker"),
        max_length=20,
        widget=forms.TextInput(
            {"list": "brokers", "dir": "ltr", "autocomplete": "off", "spellcheck": "false"}
        ),
    )
    price = price_field(_("Price"))

    def clean_broker(self) -> Broker:
        if broker := Broker.objects.filter(code=self.cleaned_data["broker"].upper()).first():
            return broker
        raise forms.ValidationError(_("No broker has this code."))


@page("auctions.run_floor")
def screen(request: HttpRequest, sale_id: int | None = None) -> HttpResponse:
    form = BidForm(request.POST if request.POST.get("do") == "bid" else None)
    if request.method == "POST" and sale_id:
        try:
            with refusals():
                if _act(request, get_object_or_404(Sale, pk=sale_id), form):
                    return redirect("admin:floor_lot", sale_id)
        except Refused as error:
            if not form.is_bound:
                messages.error(request, str(error))
                return redirect("admin:floor_lot", sale_id)
            form.refuse(error)
    return show(request, "auctions/floor.html", _("Auction floor"), form=form, **_context(sale_id, form))


def _act(request: HttpRequest, sale: Sale, form: BidForm) -> bool:
    """Each button names the lot or the bid that the screen showed."""
    supervisor = actor(request)
    match request.POST.get("do"):
        case "open":
            floor.open_bidding(sale, supervisor, bailiff_present="bailiff_present" in request.POST)
        case "execute":
            floor.execute_block(sale, supervisor)
        case "bid":
            if not form.is_valid():
                return False
            given = form.cleaned_data
            floor.record_bid(_named(request, "lot", sale.lots), given["broker"], given["price"], supervisor)
        case "strike":
            floor.strike_bid(_named(request, "bid", Bid.objects.filter(lot__sale=sale)), supervisor)
        case "award":
            floor.award(_named(request, "bid", Bid.objects.filter(lot__sale=sale)), supervisor)
        case "unsold":
            floor.declare_unsold(_named(request, "lot", sale.lots), supervisor)
        case _:
            raise BadRequest
    return True


def _named(request: HttpRequest, name: str, rows: Any) -> Any:
    try:
        return get_object_or_404(rows, pk=int(request.POST.get(name, "")))
    except ValueError as error:
        raise BadRequest from error


def _context(sale_id: int | None, form: BidForm) -> dict[str, Any]:
    day, calendar = business_date(), load_calendar()
    lots = floor.programme(day)
    if not lots:
        dates = (sale.date_in(calendar) for sale in coming_sales().filter(status=Sale.Status.ANNOUNCED))
        return {"day": day, "next_day": min(filter(None, dates), default=None)}
    ids = [sale.pk for sale, _lot in lots]
    to_do = [n for n, (_sale, lot) in enumerate(lots) if lot is None or lot.status == Lot.Status.BIDDING]
    position = (
        ids.index(sale_id) if sale_id in ids else min(to_do, key=lambda n: lots[n][1] is None, default=0)
    )
    sale, lot = lots[position]
    to_do = sorted(to_do, key=lambda n: n <= position)
    # After a refusal the figure is the likeliest thing to retype.
    form.fields["price" if form.errors and "broker" not in form.errors else "broker"].widget.attrs[
        "autofocus"
    ] = True
    barred = standing_closures().filter(bars_floor=True).values("broker")
    return {
        "day": day,
        "lots": lots,
        "sale": sale,
        "lot": lot,
        "best": lot and lot.best_bid,
        "bids": lot and lot.bids.select_related("broker").order_by("-id"),
        "facts": sale_facts(sale, calendar),
        "cautions": [*cautions(sale, calendar), *floor.access_warnings(sale, lot)],
        "before": ids[position - 1] if position else None,
        "after": ids[position + 1] if position + 1 < len(ids) else None,
        "next_to_do": ids[to_do[0]] if to_do else None,
        "brokers": Broker.objects.exclude(pk__in=barred).order_by("code"),
        "barred": Broker.objects.filter(pk__in=barred).order_by("code"),
    }
