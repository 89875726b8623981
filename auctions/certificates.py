"""Issuing the certificate of a trade that has settled in full (OM 3.2)."""

from collections.abc import Sequence
from datetime import date
from typing import Any

from django.db.models import Max, Sum

from auctions.models import Certificate, Lot, Minutes, Sale
from auctions.tables import named
from clearing.models import Part, Replacement
from market.bulk import give_numbers
from market.models import ClosedDay
from matching.models import Trade
from rulebook.terms import Ending

STILL_THE_TRADE = (Ending.SETTLED, Ending.WITHDRAWN)


def certify(settled: Sequence[Trade], day: date, minutes: Minutes | None) -> None:
    """Leaves out a trade that has its certificate, or of which a part ended otherwise than by settling."""
    others = Part.objects.filter(fail__trade__in=settled).exclude(ending__in=STILL_THE_TRADE)
    # A late fact may have taken a rescission back.
    ended_otherwise = others.values("fail__trade").annotate(standing=Sum("quantity")).exclude(standing=0)
    left_out = {
        *Certificate.objects.valid().filter(trade__in=settled).values_list("trade", flat=True),
        *Replacement.objects.filter(trade__in=settled).values_list("trade", flat=True),
        *(row["fail__trade"] for row in ended_otherwise),
    }
    sales = {lot.trade_id: lot.sale for lot in Lot.objects.filter(trade__in=settled).select_related("sale")}
    certificates = []
    for trade in (trade for trade in settled if trade.pk not in left_out):
        sale = sales.get(trade.pk)
        facts = trade_facts(trade, sale) | {"settled_on": day}
        judicial = bool(sale and sale.is_judicial)
        certificates.append(
            Certificate(date=day, trade=trade, minutes=minutes, judicial=judicial, facts=facts)
        )
    give_numbers(certificates)
    Certificate.objects.bulk_create(certificates)


def certify_awards_settled(day: date) -> None:
    """After the close, for the lots that settled by a loaded report and so went through no session."""
    awarded = Lot.objects.filter(status=Lot.Status.AWARDED)
    # A late fact keeps the date on which it was posted, even if that has become a holiday.
    since = ClosedDay.objects.filter(date__lt=day).aggregate(last=Max("date", default=date.min))["last"]
    late = Part.objects.filter(posted_on__gt=since, posted_on__lte=day, fail__missing=0).values("fail__trade")
    ids = [
        *awarded.filter(trade__settlement_date=day, trade__fail=None).values_list("trade", flat=True),
        *awarded.filter(trade__in=late).values_list("trade", flat=True),
    ]
    if ids:
        certify(list(Trade.objects.standing().filter(pk__in=ids).order_by("id")), day, None)


def trade_facts(trade: Trade, sale: Sale | None) -> dict[str, Any]:
    facts = {
        **named(trade.security),
        "kind": trade.security.kind,
        "nominal": trade.nominal or trade.security.nominal,
        "trade_id": trade.trade_id,
        "trade_date": trade.trade_date,
        "seller": f"{trade.seller.code} · {trade.seller.name}",
        "buyer": f"{trade.buyer.code} · {trade.buyer.name}",
        "quantity": trade.quantity,
        "price": trade.price,
        "accrued": trade.accrued or None,
        "amount": trade.amount,
    }
    particulars = ("register_number", "court_reference", "bailiff", "regulator_reference")
    return facts | (
        {"sale": sale.reference, **{name: getattr(sale, name) for name in particulars}} if sale else {}
    )
