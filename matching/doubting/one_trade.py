"""Clearing one new trade of every doubt in a few steps of an index, however full its day is.

It raises no doubt itself: a trade that it cannot clear is judged like any other.
"""

from collections.abc import Mapping
from datetime import date
from typing import Any

from django.db import connection

from market.bonds import Bonds
from market.doubts import OF_A_VALUE
from market.intake import Intake
from market.models import Security
from matching.doubting.days import Day
from matching.doubting.prices import Band, is_clear
from matching.doubting.trades import repaid_on
from matching.models import Trade
from rulebook.money import PRICE_PLACES, from_units

LONGEST_ID = Trade._meta.get_field("trade_id").max_length
# Columns are compared as rows, which only one index can answer. PostgreSQL takes a day that it has
# no statistics of for an empty one, and might otherwise read all of it.
ITS_DAY = "(%(security_id)s, %(trade_date)s)"
BELIEVED = "FROM matching_trade WHERE cancelled_on IS NULL AND id NOT IN (SELECT first_id FROM doubted)"
UPWARDS = f"AND (security_id, trade_date) >= {ITS_DAY} ORDER BY security_id, trade_date, price LIMIT 1"
DOWNWARDS = f"""
    AND (security_id, trade_date) <= {ITS_DAY}
    ORDER BY security_id DESC, trade_date DESC, price DESC LIMIT 1"""
IDENTITY, SPELT = "trade_id, trade_date, security_id", "spelling, %(trade_date)s, %(security_id)s"
# Whether another trade gives the day a last price; how many ids differ from this one by leading zeros alone,
# itself included; and the day's lowest, highest and closing prices.
FACTS = f"""
    WITH RECURSIVE spellings(spelling) AS (
        SELECT LTRIM(%(trade_id)s, '0')
        UNION ALL SELECT '0' || spelling FROM spellings WHERE LENGTH(spelling) < {LONGEST_ID}),
    doubted AS (
        SELECT first_id FROM market_doubt WHERE status = 'open' AND object_type = 'matching.trade'
        AND kind IN ({", ".join(f"'{kind}'" for kind in OF_A_VALUE)}))
    SELECT
        (SELECT (security_id, trade_date) = {ITS_DAY} {BELIEVED}
            AND venue = 'central' AND id <> %(id)s {UPWARDS}),
        (SELECT COUNT(*) FROM spellings WHERE (
            SELECT ({IDENTITY}) = ({SPELT}) FROM matching_trade WHERE ({IDENTITY}) >= ({SPELT})
            ORDER BY {IDENTITY} LIMIT 1)),
        (SELECT price {BELIEVED} {UPWARDS}),
        (SELECT price {BELIEVED} {DOWNWARDS}),
        (SELECT price FROM market_price WHERE security_id = %(security_id)s AND "date" = %(trade_date)s)"""


def is_beyond_doubt(trade: Mapping[str, Any], security: Security, bonds: Bonds, intake: Intake) -> bool:
    """`trade` has just been stored, and holds its columns as the database does."""
    with connection.cursor() as cursor:
        cursor.execute(FACTS, trade)
        day_has_a_last_price, ids_alike, *units = cursor.fetchone()
    day, due = (date.fromisoformat(trade[name]) for name in ("trade_date", "settlement_date"))
    if not day_has_a_last_price or ids_alike > 1 or repaid_on(security, bonds) <= due:
        return False
    prices = [from_units(each, PRICE_PLACES) for each in units if each is not None]
    lowest, highest = min(prices), max(prices)
    return is_clear(Day(security, day, lowest, highest), Band(day, lowest, highest), intake)
