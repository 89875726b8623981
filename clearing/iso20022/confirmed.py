"""How much of a trade the depository has confirmed."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date

from clearing.models import Confirmation, SettlementReport
from market.presence import any_row
from matching.models import Trade

FAILS = (SettlementReport.Status.SECURITIES_FAIL, SettlementReport.Status.CASH_FAIL)


def confirmed_on(day: date, confirmations: Iterable[Confirmation]) -> int:
    """The two sides are told of the same settlements, so the fuller account counts."""
    by_side: dict[bool, int] = defaultdict(int)
    for confirmation in confirmations:
        if confirmation.date == day:
            by_side[confirmation.to_seller] += confirmation.quantity
    return max(by_side.values(), default=0)


def short_without_a_fail(day: date) -> list[Trade]:
    """Trades confirmed only in part on their settlement date, with no word on who was short."""
    if not any_row(Confirmation, date=day, partial=True):
        return []
    partly = Confirmation.objects.filter(date=day, partial=True).values("trade")
    trades = Trade.objects.standing().filter(pk__in=partly, settlement_date=day)
    trades = trades.exclude(reports__status__in=FAILS).prefetch_related("confirmations").order_by("id")
    return [trade for trade in trades if confirmed_on(day, trade.confirmations.all()) < trade.quantity]
