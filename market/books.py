"""The lock on the books, and how far they are closed."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date

from django.db import DatabaseError, connection, transaction
from django.utils.translation import gettext as _

from documents.problems import Refused
from market.exchange import EXCHANGE
from market.models import Books


@contextmanager
def books_locked() -> Iterator[Books]:
    """One transaction, and one writer at a time: whatever it does falls on one side of a close."""
    try:
        with transaction.atomic():
            books = _lock()
            require_own_market(books)
            yield books
    except (OverflowError, DatabaseError) as error:
        if not _is_overflow(error):
            raise
        raise Refused(_("A figure is too large for the books. Look for a mistyped one.")) from error


def _is_overflow(error: Exception) -> bool:
    """As Python, PostgreSQL and SQLite each say it."""
    out_of_range = getattr(error.__cause__, "sqlstate", None) == "22003"
    return isinstance(error, OverflowError) or out_of_range or str(error) == "integer overflow"


def _lock() -> Books:
    # Here and in last_closed_day, which nearly every action calls, the ORM would cost more than the query.
    locking = " FOR UPDATE" if connection.features.has_select_for_update else ""
    with connection.cursor() as cursor:
        cursor.execute(f'SELECT id, market, is_demo FROM "market_books" WHERE id = 1{locking}')
        if row := cursor.fetchone():
            return Books.from_db(connection.alias, ["id", "market", "is_demo"], row)
    return Books.objects.select_for_update().get_or_create(id=1, defaults={"market": EXCHANGE.code})[0]


@contextmanager
def books_as_they_stand() -> Iterator[None]:
    """For a long read: every query sees the same instant, and no writer is kept waiting."""
    # On SQLite an enclosing read is a transaction that Django knows nothing of.
    if connection.in_atomic_block or getattr(connection.connection, "in_transaction", False):
        yield
    elif connection.vendor == "postgresql":
        with transaction.atomic(), connection.cursor() as cursor:
            cursor.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY")
            yield
    else:
        # Django would begin with IMMEDIATE, which takes SQLite's one write lock.
        with connection.cursor() as cursor:
            cursor.execute("BEGIN DEFERRED")
            try:
                yield
            finally:
                cursor.execute("ROLLBACK")


def require_own_market(books: Books | None) -> None:
    if books and books.market != EXCHANGE.code:
        raise Refused(
            _("This database holds the books of “%(held)s”, but BONNEFIN_MARKET is “%(asked)s”.")
            % {"held": books.market, "asked": EXCHANGE.code}
        )


def last_closed_day() -> date | None:
    with connection.cursor() as cursor:
        cursor.execute('SELECT "date" FROM "market_closedday" ORDER BY "date" DESC LIMIT 1')
        row = cursor.fetchone()
    return row[0] if row else None


def closed_through() -> date:
    """For comparisons: a day is closed if it is on or before this one."""
    return last_closed_day() or date.min
