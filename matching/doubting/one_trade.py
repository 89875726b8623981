"""Clearing a few new trades of every doubt in some steps of an index, however full their day is.

It raises no doubt itself: a trade that it cannot clear is judged like any other.
"""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from typing import Any

from django.db import connection

from market.bonds import Bonds
from market.doubts import OF_A_VALUE
from market.intake import Intake
from market.models import Security
from matching.doubting.days import Day
from matching.doubting.prices import Band, bands_before, days_in_doubt, is_clear
from matching.doubting.trades import repaid_on
from matching.models import Trade
from rulebook.money import PRICE_PLACES, from_units

Columns = Mapping[str, Any]  # of a trade, as the database holds them

LONGEST_ID = Trade._meta.get_field("trade_id").max_length or 0
# Columns are compared as rows, which only one index can answer. PostgreSQL takes a day that it has
# no statistics of for an empty one, and might otherwise read all of it.
ITS_DAY = "(posted.security, posted.day)"
BELIEVED = """
    FROM matching_trade
    WHERE cancelled_on IS NULL AND id <> posted.own_id AND id NOT IN (SELECT first_id FROM doubted)"""
UPWARDS = f"AND (security_id, trade_date) >= {ITS_DAY} ORDER BY security_id, trade_date, price LIMIT 1"
DOWNWARDS = f"""
    AND (security_id, trade_date) <= {ITS_DAY}
    ORDER BY security_id DESC, trade_date DESC, price DESC LIMIT 1"""
IF_OF_ITS_DAY = f"CASE WHEN (security_id, trade_date) = {ITS_DAY} THEN price END"
IDENTITY, SPELT = "trade_id, trade_date, security_id", "zeros || posted.digits, posted.day, posted.security"
# For each trade: how many others have its id, leading zeros apart; whether another gives the day a last
# price; and the lowest, highest and closing prices of the day.
FACTS = f"""
    WITH RECURSIVE paddings(zeros) AS (
        SELECT CAST('' AS text)
        UNION ALL SELECT '0' || zeros FROM paddings WHERE LENGTH(zeros) < {LONGEST_ID}),
    doubted AS (
        SELECT first_id FROM market_doubt WHERE status = 'open' AND object_type = 'matching.trade'
        AND kind IN ({", ".join(f"'{kind}'" for kind in OF_A_VALUE)})),
    posted(place, own_id, digits, security, day) AS (VALUES {{rows}})
    SELECT place,
        (SELECT COUNT(*) FROM paddings WHERE (
            SELECT ({IDENTITY}) = ({SPELT}) AND id <> posted.own_id
            FROM matching_trade WHERE ({IDENTITY}) >= ({SPELT}) ORDER BY {IDENTITY} LIMIT 1)),
        (SELECT (security_id, trade_date) = {ITS_DAY} {BELIEVED} AND venue = 'central' {UPWARDS}),
        (SELECT {IF_OF_ITS_DAY} {BELIEVED} {UPWARDS}),
        (SELECT {IF_OF_ITS_DAY} {BELIEVED} {DOWNWARDS}),
        (SELECT price FROM market_price WHERE security_id = posted.security AND "date" = posted.day)
    FROM posted"""


def is_beyond_doubt(trade: Columns, security: Security, bonds: Bonds, intake: Intake) -> bool:
    """For one trade, which has an `id` if it has just been stored."""
    return all(_clear([trade], {security.pk: security}, bonds, intake))


def beyond_doubt(trades: Sequence[Columns], bonds: Bonds, intake: Intake) -> list[bool]:
    """For each, whether it is new and would raise no doubt if they were stored one after the other."""
    securities = {security.pk: security for security in intake.securities.values()}
    return list(_clear(trades, securities, bonds, intake)) if trades else []


def _clear(
    trades: Sequence[Columns], securities: Mapping[int, Security], bonds: Bonds, intake: Intake
) -> Iterator[bool]:
    # One day at a time, since a trade may be the last price that a later day is judged by.
    traded = date.fromisoformat(trades[0]["trade_date"])
    facts = _facts(trades, traded)
    days: dict[int, Day] = {}
    without_a_last_price = {}
    for trade, (_ids_alike, has_a_last_price, *units) in zip(trades, facts, strict=True):
        pk = trade["security_id"]
        prices = [from_units(each, PRICE_PLACES) for each in (trade["price"], *units) if each is not None]
        day = days.setdefault(pk, Day(securities[pk], traded, prices[0], prices[0]))
        day.lowest, day.highest = min(day.lowest, *prices), max(day.highest, *prices)
        if not has_a_last_price:
            without_a_last_price[pk] = day
    earlier = bands_before([*without_a_last_price.values()], days_in_doubt()) if without_a_last_price else {}

    seen = set()
    for trade, (ids_alike, *_prices) in zip(trades, facts, strict=True):
        day = days[trade["security_id"]]
        band = earlier.get(day.security.pk, Band(traded, day.lowest, day.highest)).with_day(day)
        name = trade["trade_id"].lstrip("0"), day.security.pk
        yield (
            trade["trade_date"] == str(traded)
            and not (ids_alike or name in seen)
            and repaid_on(day.security, bonds) > date.fromisoformat(trade["settlement_date"])
            and is_clear(day, band, intake)
        )
        seen.add(name)


def _facts(trades: Sequence[Columns], day: date) -> list[Sequence[Any]]:
    values = [
        value
        for place, trade in enumerate(trades)
        for value in (place, trade.get("id", 0), trade["trade_id"].lstrip("0"), trade["security_id"], day)
    ]
    with connection.cursor() as cursor:
        cursor.execute(FACTS.format(rows=", ".join(["(%s, %s, %s, %s, %s)"] * len(trades))), values)
        return [row[1:] for row in sorted(cursor.fetchall())]
