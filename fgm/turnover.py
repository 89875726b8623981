"""Purchases and sales from before these books, which count towards initial contributions."""

from datetime import date
from decimal import Decimal

from django.db.models import Sum

from fgm.models import PastTurnover
from market.presence import any_row


def past_turnover(since: date, night: date) -> dict[int, tuple[Decimal, int]]:
    """By broker id: the amount and the trading days after `since`, as that night's close knew them."""
    if not any_row(PastTurnover):
        return {}
    rows = PastTurnover.objects.filter(date__gt=since, posted_on__lte=night)
    totals = rows.values_list("broker").annotate(Sum("amount"), Sum("days"))
    return {pk: (amount, days) for pk, amount, days in totals}
