"""What each security's day looks like once a load is in, summed up by the database."""

import datetime as dt
from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from decimal import Decimal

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
        MIN(CASE WHEN venue = 'central' AND cancelled_on IS NULL THEN id END),
        MAX(CASE WHEN SUBSTR(trade_id, 1, 1) = '0' THEN LENGTH(trade_id) ELSE 0 END) > MIN(LENGTH(trade_id))
    FROM matching_trade WHERE security_id IN ({ids}) AND trade_date BETWEEN %s AND %s
    GROUP BY security_id, trade_date"""
# Up to this many trades are fetched to learn their securities. More are taken to touch them all.
FEW = 1000


@dataclass
class Day:
    security: Security
    date: dt.date
    lowest: Decimal
    highest: Decimal
    last_id: int = 0
    last_due: dt.date = dt.date.min
    first_central_id: int | None = None
    # An id with a leading zero is longer than another, so the two might differ by zeros alone.
    may_hold_twins: bool = False
    has_close: bool = False
    has_new_trades: bool = False
    new_price: Price | None = None

    @property
    def sets_last_price(self) -> bool:
        return self.has_close or self.first_central_id is not None

    @property
    def trades(self) -> QuerySet[Trade]:
        return Trade.objects.standing().filter(security=self.security, trade_date=self.date)

    def new_trades(self, intake: Intake) -> QuerySet[Trade]:
        return self.trades.filter(intake.stored[Trade].condition)


def trading_days(intake: Intake) -> dict[int, list[Day]]:
    """For each security of the load, its days with a trade or a price over the load's span, in order."""
    trades, prices = intake.stored[Trade], {price.pk: price for price in intake.stored[Price].rows}
    first, last, securities = _span(intake)
    corrected = {(trade.security_id, trade.trade_date) for trade in trades.rows}
    days = {(day.security.pk, day.date): day for day in days_traded(securities.values(), first, last)}
    for key, day in days.items():
        day.has_new_trades = 0 < trades.first_id <= day.last_id or key in corrected
    closes = believed(Price).filter(date__range=(first, last))
    for price_id, pk, priced, price in closes.values_list("pk", "security_id", "date", "price"):
        if pk in securities:
            day = days.setdefault((pk, priced), Day(securities[pk], priced, price, price))
            day.lowest, day.highest = min(day.lowest, price), max(day.highest, price)
            day.has_close, day.new_price = True, prices.get(price_id)

    by_security = defaultdict(list)
    for (pk, _date), day in sorted(days.items()):
        by_security[pk].append(day)
    return {pk: its for pk, its in by_security.items() if any(d.has_new_trades or d.new_price for d in its)}


def _span(intake: Intake) -> tuple[dt.date, dt.date, dict[int, Security]]:
    """The first and last days of what the load stored, and the securities that it may concern."""
    securities = {security.pk: security for security in intake.securities.values()}
    stored = intake.stored[Trade]
    trades = Trade.objects.filter(stored.condition)
    if stored.count > FEW:
        span = trades.aggregate(first=Min("trade_date"), last=Max("trade_date"))
        return span["first"], span["last"], securities
    rows = [(price.date, price.security_id) for price in intake.stored[Price].rows]
    dates, chosen = zip(*(rows or trades.values_list("trade_date", "security_id")), strict=True)
    return min(dates), max(dates), {pk: securities[pk] for pk in chosen}


def days_traded(securities: Collection[Security], first: dt.date, last: dt.date) -> Iterator[Day]:
    by_id = {security.pk: security for security in securities}
    sql = SUMS.format(ids=", ".join(map(str, by_id)))
    with connection.cursor() as cursor:
        cursor.execute(sql, [first.isoformat(), last.isoformat()])
        sums = cursor.fetchall()
    for pk, traded, lowest, highest, last_id, due, central_id, padded in sums:
        prices = from_units(lowest, PRICE_PLACES), from_units(highest, PRICE_PLACES)
        yield Day(by_id[pk], _as_date(traded), *prices, last_id, _as_date(due), central_id, bool(padded))


def _as_date(stored: dt.date | str) -> dt.date:
    return dt.date.fromisoformat(stored) if isinstance(stored, str) else stored
