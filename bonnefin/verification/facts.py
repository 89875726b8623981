"""Every report, delivery and offer was counted, and for what it says."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from fractions import Fraction

from django.db.models import Exists, OuterRef, Sum
from django.utils.translation import gettext as _

from clearing.models import (
    Book,
    BuyIn,
    BuyInTerms,
    Fail,
    Fill,
    Movement,
    Offer,
    Part,
    Payment,
    Rebooking,
    Replacement,
    SaleAdjustment,
    SettlementReport,
    Transfer,
)
from clearing.revising.sales import UnitWorth
from market.books import closed_through
from market.brought_forward import brought_through
from market.exchange import CURRENCY, EXCHANGE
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
    # A row that confirmed a trade is overtaken by its fail, reported late.
    failed_since = fails.filter(trade=OuterRef("trade"), counted_on__gt=OuterRef("counted_on"))
    deliveries = deliveries.exclude(Exists(failed_since))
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
    opening = brought_through()
    for buy_in in held:
        if buy_in.held_on <= opening:  # Its offers and sales are in the old system.
            buy_in.sold = buy_in.filled
        yield from compare(buy_in, "filled", buy_in.sold)
        filled[buy_in.security_id, buy_in.held_on, buy_in.price] += buy_in.sold
    for buy_in in held:
        key = (buy_in.security_id, buy_in.held_on, buy_in.price)
        if in_parts.get(key, 0) != filled[key]:
            yield fault(buy_in, _("what was bought at its price is not what the failed trades received"))
    for offer in Offer.objects.annotate(sold=Sum("fills__quantity", default=0)).order_by("id").iterator():
        yield from compare(offer, "filled", offer.sold)
    yield from _sales({buy_in.pk: buy_in for buy_in in held})
    yield from _versions()
    yield from _adjustments_posted()


def _sales(buy_ins: dict[int, BuyIn]) -> Iterator[str]:
    """A broker's proceeds rest on the same price, interest and nominal as the defaulter's charges."""
    bought = Part.objects.filter(ending=Ending.BOUGHT_IN, buy_in__isnull=False)
    worths: dict[int, set[UnitWorth]] = defaultdict(set)
    for pk, nominal, accrued, ratio in bought.values_list("buy_in", "nominal", "accrued", "ratio"):
        worths[pk].add(UnitWorth(nominal, (accrued or 0) / (ratio or Fraction(1))))
    adjustments = SaleAdjustment.objects.values_list("buy_in", "offer").annotate(Sum("amount"))
    adjusted = {(buy_in, offer): amount for buy_in, offer, amount in adjustments}
    last: dict[tuple[int, int], Fill] = {}
    for fill in Fill.objects.order_by("id"):
        fill.buy_in, last[fill.buy_in_id, fill.offer_id] = buy_ins[fill.buy_in_id], fill
        for worth in worths[fill.buy_in_id]:
            yield from compare(fill, "exact_accrued", worth.accrued or None)
            yield from compare(fill, "amount", worth.amount(fill.quantity, fill.sold_at))
    for key, fill in last.items():
        for worth in worths[fill.buy_in_id]:
            quantity = max(fill.quantity, 0)
            due = worth.amount(quantity, fill.buy_in.price) - worth.amount(quantity, fill.sold_at)
            if due != adjusted.get(key, 0):
                yield fault(fill, _("its proceeds are not those of the buy-in's price"))


def _versions() -> Iterator[str]:
    for terms in {terms.buy_in_id: terms for terms in BuyInTerms.objects.select_related("buy_in")}.values():
        for name in BuyInTerms.NAMES:
            # At the market, the session gives a price that was not announced.
            if not (name == "price" and EXCHANGE.buy_in_at_market and terms.announced_for):
                yield from compare(terms.buy_in, name, getattr(terms, name))


def _adjustments_posted() -> Iterator[str]:
    gaps: dict[date, Decimal] = defaultdict(Decimal)
    for day, amount in SaleAdjustment.objects.values_list("date", "amount"):
        gaps[day] += amount
    for side, sign in (("debit", -1), ("credit", 1)):
        posted = Transfer.objects.filter(
            movement=Movement.REPRICED, **{f"{side}__book": Book.EXCHANGE_INCOME}
        )
        for day, amount in posted.values_list("date", "amount"):
            gaps[day] += sign * amount
    text = _("The differences on the buy-in sales corrected on %(day)s are out by %(amount)s.")
    yield from (text % {"day": day, "amount": gap} for day, gap in sorted(gaps.items()) if gap)


def mistyped_trades() -> Iterator[str]:
    """Each was cancelled or exactly reversed, or else has the amount that its right price gives."""
    for done in Rebooking.objects.select_related("trade", "reversal").order_by("id"):
        trade, opposite = done.trade, done.reversal
        if opposite:
            yield from compare(opposite, "buyer_id", trade.seller_id)
            yield from compare(opposite, "seller_id", trade.buyer_id)
            for name in ("security_id", "quantity", "amount"):
                yield from compare(opposite, name, getattr(trade, name))
        elif not trade.cancelled_on:
            yield fault(trade, _("it was corrected, but neither cancelled nor reversed"))
    for fail in Fail.objects.exclude(right_price=None, right_amount=None).select_related("trade"):
        worth = unit_value(fail.terms.price, fail.trade.exact_nominal, fail.trade.exact_accrued)
        yield from compare(fail, "right_amount", CURRENCY.round(fail.trade.quantity * worth))
