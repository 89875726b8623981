"""Loading trades without waiting for a close or a rehearsal, on PostgreSQL.

Such a load commits first, so the books are as if it had come just before. The close reads no trade of a
later day until its last act, which is to flag those of a broker whose access it has shut.
"""

from collections.abc import Callable
from typing import TypeVar

from django.db import OperationalError, connection, transaction
from django.db.models import Max, Q

from market.books import BOOKS, OPEN_DAY_KEY, ROW_ALONE, TRADES_KEY, books_locked, holding, is_holding
from market.models import Doubt
from matching.models import Trade
from matching.schedule import open_day

Result = TypeVar("Result")

# While it is on, the triggers that would wait for the row of `Books` fail instead.
IMPATIENT = "bonnefin.impatient"
LOCK_NOT_AVAILABLE = "55P03"
# In this order, since whoever holds the trades must never wait for the row.
TAKE_WHAT_IS_FREE = f"""
    WITH trades AS MATERIALIZED (SELECT pg_advisory_xact_lock({TRADES_KEY}))
    SELECT EXISTS ({ROW_ALONE} SKIP LOCKED), EXISTS ({BOOKS}) FROM trades"""


class MustWait(Exception):
    """The load bears on the day that is being closed."""


def load_beside_a_close(load: Callable[[], Result]) -> Result:
    """Runs a load of trades in one transaction, and returns what it returns.

    One that changes a held trade, or adds to the day being closed, is undone, and run again after the close.
    """
    try:
        return load_unless_it_must_wait(load)
    except MustWait:
        with books_locked():
            return load()


def load_unless_it_must_wait(load: Callable[[], Result]) -> Result:
    """The same, but such a load is undone and raises MustWait. On SQLite every load waits."""
    if connection.vendor != "postgresql" or is_holding():
        with books_locked():
            return load()
    try:
        with transaction.atomic():
            return _without_waiting(load)
    except OperationalError as error:
        if getattr(error.__cause__, "sqlstate", None) == LOCK_NOT_AVAILABLE:
            raise MustWait from error
        raise


def _without_waiting(load: Callable[[], Result]) -> Result:
    with connection.cursor() as cursor:
        cursor.execute(TAKE_WHAT_IS_FREE)
        has_the_row, books_exist = cursor.fetchone()
        if has_the_row:
            return load()
        if not books_exist:
            raise MustWait
        cursor.execute(
            f"SELECT pg_try_advisory_xact_lock_shared({OPEN_DAY_KEY}), set_config('{IMPATIENT}', 'on', true)"
        )
        day_stays_open = cursor.fetchone()[0]
    with holding(BOOKS):
        return load() if day_stays_open else _for_later_days_only(load)


def _for_later_days_only(load: Callable[[], Result]) -> Result:
    if not (closing := open_day()):
        raise MustWait
    last_trade, last_doubt = (
        rows.aggregate(last=Max("id", default=0))["last"] for rows in (Trade.objects, Doubt.objects)
    )
    with transaction.atomic():  # of its own, which a dry run rolls back
        result = load()
    days = Trade.objects.filter(id__gt=last_trade).values_list("trade_date", flat=True).distinct()
    in_the_way = Doubt.objects.filter(Q(date=None) | Q(date__lte=closing), id__gt=last_doubt)
    if any(day <= closing for day in days) or in_the_way.exists():
        raise MustWait
    return result
