"""Prices, with a word about each buy-in that a closed day's new price leaves on the old one."""

from collections.abc import Iterable
from dataclasses import replace

from django.db.models import Max
from django.utils.translation import gettext as _

from clearing.models import BuyIn
from clearing.revising.prices import left_behind, resting_on
from market.inputs import prices
from market.intake import Intake, Row
from market.models import AuditEntry, Price


def store_prices(rows: Iterable[Row], intake: Intake) -> None:
    """A load changes no buy-in: that takes two people."""
    last_price, last_entry = (
        m.objects.aggregate(last=Max("id", default=0))["last"] for m in (Price, AuditEntry)
    )
    prices.PRICES.store(rows, intake)
    if intake.problems:
        return
    replaced = AuditEntry.objects.filter(id__gt=last_entry, object_type=Price._meta.label_lower)
    closed = Price.objects.filter(date__lte=intake.closed_through).select_related("security")
    new = closed.filter(id__gt=last_price, security__in=BuyIn.objects.values("security"))
    causes: dict[BuyIn, Price] = {}
    for price in (*new, *closed.in_bulk([int(entry.object_id) for entry in replaced]).values()):
        causes |= dict.fromkeys(resting_on(price.security, price.date), price)
    for buy_in in left_behind(list(causes)):
        remark = _(
            "The buy-in of %(isin)s on %(day)s still rests on the earlier price, and so do its charges. "
            "To put it right, open the price of %(priced_on)s in the console and propose its correction."
        )
        facts = {"isin": buy_in.security.isin, "day": buy_in.held_on, "priced_on": causes[buy_in].date}
        intake.tally.remarks.append(remark % facts)


PRICES = replace(prices.PRICES, store=store_prices)
