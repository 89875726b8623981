"""What each security's day looks like once a load is in, summed up by the database."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

from django.db import connection
from django.db.models import Max, Min, QuerySet

from market.doubts import believed
from market.intake import Intake
from market.models import Price, Security
from matching.models import Trade
from rulebook.money import PRICE_PLACES, from_units

# One pass over the trades of the days concerned. Cancelled and doubted ones only widen a day's range.
SUMS = """
    SELECT security_id, trade_date, MIN(price), MAX(price), MAX(id), MAX(settlement_date),
        MIN(LENGTH(trade_id)), MAX(CASE WHEN SUBSTR(trade_id, 1, 1) = '0' THEN LENGTH(trade_id) ELSE 0 END),
        MAX(CASE WHEN venue = 'central' AND cancelled_on IS NULL THEN 1 ELSE 0 END)
    FROM matching_trade WHERE trade_date BETWEEN %s AND %s {among} GROUP BY security_id, trade_date"""
# With more securities than this, reading whole days is quicker than finding each in its index.
FEW = 20


@dataclass
class Day:
    security: Security
    date: date
    lowest: Decimal
    highest: Decimal
    sets_last_price: bool = False
    has_new_trades: bool = False
    new_price: Price | None = None
    last_due: date = date.min
    # An id with a leading zero is longer than another, so the two might differ by zeros alone.
    may_hold_twins: bool = False

    def new_trades(self, intake: Intake) -> QuerySet[Trade]:
        return self.trades.filter(intake.stored[Trade].condition)

    @property
    def trades(self) -> QuerySet[Trade]:
        return Trade.objects.standing().filter(security=self.security, trade_date=self.date)


def trading_days(intake: Intake) -> dict[int, list[Day]]:
    """For each security of the load, its days with a trade or a price over the load's span, in order."""
    new_trades, new_prices = intake.stored[Trade], intake.stored[Price].rows
    securities = {security.pk: security for security in intake.securities.values()}
    if new_trades:
        first, last, chosen = _span_of(Trade.objects.filter(new_trades.condition), new_trades.count)
    else:
        first, last = min(price.date for price in new_prices), max(price.date for price in new_prices)
        chosen = {price.security_id for price in new_prices}
    corrected = {(trade.security_id, trade.trade_date) for trade in new_trades.rows}

    days: dict[tuple[int, date], Day] = {}
    for pk, traded, lowest, highest, last_id, due, shortest, padded, central in _sums(first, last, chosen):
        key = pk, _as_date(traded)
        days[key] = Day(
            securities[pk],
            key[1],
            from_units(lowest, PRICE_PLACES),
            from_units(highest, PRICE_PLACES),
            sets_last_price=bool(central),
            has_new_trades=0 < new_trades.first_id <= last_id or key in corrected,
            last_due=_as_date(due),
            may_hold_twins=padded > shortest,
        )
    fresh = {price.pk: price for price in new_prices}
    closes = believed(Price).filter(date__range=(first, last))
    for price_id, pk, priced, price in closes.values_list("pk", "security_id", "date", "price"):
        day = days.setdefault((pk, priced), Day(securities[pk], priced, price, price))
        day.lowest, day.highest = min(day.lowest, price), max(day.highest, price)
        day.sets_last_price, day.new_price = True, fresh.get(price_id)

    by_security = defaultdict(list)
    for (pk, _date), day in sorted(days.items()):
        by_security[pk].append(day)
    return {pk: its for pk, its in by_security.items() if any(d.has_new_trades or d.new_price for d in its)}


def _span_of(trades: QuerySet[Trade], count: int) -> tuple[date, date, set[int]]:
    """The first and last days of these trades, and their securities if the trades are few."""
    if count > 1000:
        span = trades.aggregate(first=Min("trade_date"), last=Max("trade_date"))
        return span["first"], span["last"], set()
    dates, securities = zip(*trades.values_list("trade_date", "security_id"), strict=True)
    return min(dates), max(dates), set(securities)


def _sums(first: date, last: date, securities: set[int]) -> list[tuple[Any, ...]]:
    listed = sorted(securities) if len(securities) <= FEW else []
    among = f"AND security_id IN ({', '.join(['%s'] * len(listed))})" if listed else ""
    with connection.cursor() as cursor:
        cursor.execute(SUMS.format(among=among), [first.isoformat(), last.isoformat(), *listed])
        return list(cursor.fetchall())


def _as_date(stored: date | str) -> date:
    return date.fromisoformat(stored) if isinstance(stored, str) else stored
