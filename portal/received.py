"""What staff have recorded for a broker, and that the next close will count. Nothing here writes."""

import datetime as dt
from collections import Counter, defaultdict
from collections.abc import Iterator
from decimal import Decimal

from django.db.models import Sum

from clearing.models import Account, Book, Fail, Part, Payment, SettlementReport
from clearing.prospects import left_after, parts_by, waiting_arrivals
from market.exchange import CURRENCY
from market.models import Broker
from portal import scope
from rulebook.calendar import Calendar
from rulebook.terms import Ending

CREDITS: dict[str, str] = {
    Book.CHARGES_CREDIT: Payment.Purpose.CHARGES,
    Book.FUND_CALL_CREDIT: Payment.Purpose.FUND_CALL,
}


def money_in_hand(broker: Broker, today: dt.date) -> dict[str, Decimal]:
    """By purpose, what the close of `today` will have to meet the broker's debts with.

    A payment dated later is left out, since it averts nothing that falls due before its date.
    """
    in_hand: dict[str, Decimal] = defaultdict(lambda: CURRENCY.zero)
    waiting = scope.payments_of(broker).filter(counted_on=None, date__lte=today)
    for purpose, amount in waiting.values_list("purpose", "amount"):
        in_hand[purpose] += amount
    credits = Account.objects.filter(broker=broker, book__in=CREDITS, balance__lt=0)
    for book, balance in credits.values_list("book", "balance"):
        in_hand[CREDITS[book]] -= balance
    in_hand[Payment.Purpose.FUND_CALL] += sum(_paid_at_the_depository(broker, today))
    return in_hand


def _paid_at_the_depository(broker: Broker, today: dt.date) -> Iterator[Decimal]:
    """For trades that the fund had already paid for. The close makes `fund_call` payments of these."""
    reports = SettlementReport.objects.filter(
        status=SettlementReport.Status.SETTLED,
        counted_on=None,
        date__lte=today,
        trade__fail__outcome=Ending.FUND_PAID,
        trade__fail__case__defaulter=broker,
    )
    rows = list(reports.select_related("trade__fail__case", "trade__security", "trade__valuation"))
    if not rows:
        return
    trades = reports.values("trade")
    advanced = Part.objects.filter(fail__trade__in=trades, ending=Ending.FUND_PAID)
    repaid = Payment.objects.filter(report__trade__in=trades, reversed_on=None)
    left = Counter(dict(advanced.values_list("fail__trade").annotate(Sum("quantity"))))
    left.subtract(dict(repaid.values_list("report__trade").annotate(Sum("quantity"))))
    for report in rows:
        before, value = max(int(left[report.trade_id]), 0), report.trade.fail.terms.value_of
        after = left[report.trade_id] = before - min(report.quantity or before, before)
        yield CURRENCY.round(value(before)) - CURRENCY.round(value(after))


def still_missing(fails: list[Fail], today: dt.date, calendar: Calendar) -> dict[int, int]:
    """By fail id, the quantity left once the deliveries, payments and replacements recorded are counted."""
    missing = [fail for fail in fails if fail.missing]
    parts = parts_by(missing, waiting_arrivals(missing), today, calendar) if missing else {}
    return {fail.pk: left_after(fail, parts.get(fail.pk, [])) for fail in fails}
