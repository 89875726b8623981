"""Every report, delivery and offer was counted, and for what it says."""

from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction

from django.db.models import Sum
from django.utils.translation import gettext as _

from clearing.models import (
    BuyIn,
    Fail,
    Fill,
    Offer,
    Part,
    Payment,
    Replacement,
    SettlementReport,
)
from market.books import closed_through
from market.exchange import CURRENCY
from market.findings import compare, fault
from rulebook.terms import Ending
from rulebook.valuation import unit_value

Status = SettlementReport.Status


def reports() -> Iterator[str]:
    closed = closed_through()
    for model in (Offer, Payment, SettlementReport, Replacement):
        # A report waits for its trade, which a holiday may have moved.
        due = {"trade__settlement_date__lte": closed} if hasattr(model, "trade") else {}
        for row in model.objects.filter(counted_on=None, date__lte=closed, **due):
            yield fault(row, _("its day is closed, but it was never counted"))
    fails = SettlementReport.objects.exclude(status=Status.SETTLED)
    for report in fails.filter(
        trade__settlement_date__lte=closed, trade__cancelled_on=None, trade__fail=None
    ):
        yield fault(report, _("no case was opened for this fail"))

    counted = {"counted_on__isnull": False, "trade__fail__isnull": False}
    deliveries = SettlementReport.objects.filter(status=Status.SETTLED, payment=None, **counted)
    for rows, ending in (
        (deliveries, Ending.SETTLED),
        (Replacement.objects.filter(**counted), Ending.REPLACED),
    ):
        parts = Part.objects.filter(ending=ending).values_list(
            "fail__trade", "posted_on", "quantity", "price", "ratio"
        )
        whole = {(trade, day, quantity * (ratio or 1), price) for trade, day, quantity, price, ratio in parts}
        any_quantity = {(trade, day, None, price) for trade, day, _quantity, price in whole}
        # A row that brought more than was missing is explained by a note on its case.
        noted = set(Fail.objects.filter(case__notes__author=None).values_list("trade", "case__notes__date"))
        for arrival in rows.iterator():
            key = (arrival.trade_id, arrival.counted_on, arrival.quantity, getattr(arrival, "price", None))
            if key not in whole and key not in any_quantity and key[:2] not in noted:
                yield fault(arrival, _("no part of the failed trade answers to this row"))


def buy_ins() -> Iterator[str]:
    in_parts: dict[tuple[object, ...], Fraction] = defaultdict(Fraction)
    bought = Part.objects.filter(ending=Ending.BOUGHT_IN).values_list(
        "buy_in__security", "fail__case__security", "date", "price", "ratio"
    )
    for sought, traded, day, price, ratio, quantity in bought.annotate(Sum("quantity")):
        in_parts[sought or traded, day, price] += quantity * (ratio or 1)
    filled: dict[tuple[object, ...], int] = defaultdict(int)
    held = list(BuyIn.objects.annotate(sold=Sum("fills__quantity", default=0)).order_by("id"))
    for buy_in in held:
        yield from compare(buy_in, "filled", buy_in.sold)
        filled[buy_in.security_id, buy_in.held_on, buy_in.price] += buy_in.sold
    for buy_in in held:
        key = (buy_in.security_id, buy_in.held_on, buy_in.price)
        if in_parts.get(key, 0) != filled[key]:
            yield fault(buy_in, _("what was bought at its price is not what the failed trades received"))
    for offer in Offer.objects.annotate(sold=Sum("fills__quantity", default=0)).order_by("id").iterator():
        yield from compare(offer, "filled", offer.sold)
    yield from _bond_fills()


def _bond_fills() -> Iterator[str]:
    """The offering broker's amount rests on the same interest and nominal as the defaulter's costs."""
    bought = Part.objects.filter(accrued__isnull=False).order_by("id")
    for part in bought.select_related("buy_in"):
        accrued = (part.accrued or 0) / (part.ratio or Fraction(1))
        for fill in Fill.objects.filter(buy_in=part.buy_in_id).select_related("buy_in"):
            yield from compare(fill, "exact_accrued", accrued or None)
            worth = unit_value(fill.buy_in.price, part.nominal, accrued)
            yield from compare(fill, "amount", CURRENCY.round(fill.quantity * worth))
