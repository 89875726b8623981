"""The lock on the books, and how far they are closed.

On PostgreSQL it has two halves: the row of `Books`, and then the table of trades. A close takes the second
only at its very end, and a load of trades can do without the first.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from datetime import date

from django.db import DatabaseError, connection, transaction
from django.utils.translation import gettext as _

from documents.problems import Refused
from market.exchange import EXCHANGE
from market.models import Books

# The keys of PostgreSQL's advisory locks. A load shares the last, and a close then waits for it.
TRADES_KEY, OPEN_DAY_KEY = "1970, 1", "1970, 2"
BOOKS = 'SELECT id, market, is_demo FROM "market_books" WHERE id = 1'
ROW_ALONE = f"{BOOKS} FOR UPDATE"
BOTH_HALVES = (
    f"WITH books AS MATERIALIZED ({ROW_ALONE}) SELECT *, pg_advisory_xact_lock({TRADES_KEY}) FROM books"
)


@dataclass
class Hold:
    """How `books_locked` reads the row of `Books` within a block, and so what it waits for."""

    query: str
    at_the_end: list[Callable[[], object]] = field(default_factory=list)

    @property
    def lets_trades_in(self) -> bool:
        """Whether it has the first half of the lock alone, as a close does."""
        return self.query == ROW_ALONE


_hold: ContextVar[Hold | None] = ContextVar("hold", default=None)


@contextmanager
def holding(query: str) -> Iterator[Hold]:
    """An enclosing block's hold stands."""
    hold = _hold.get() or Hold(query if connection.vendor == "postgresql" else BOOKS)
    token = _hold.set(hold)
    try:
        yield hold
    finally:
        _hold.reset(token)


def is_holding() -> bool:
    return _hold.get() is not None


@contextmanager
def books_locked() -> Iterator[Books]:
    """One transaction, and one writer at a time: whatever it does falls on one side of a close."""
    try:
        with holding(BOTH_HALVES) as hold, transaction.atomic():
            books = _lock(hold.query)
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


def read_books(query: str = BOOKS) -> Books | None:
    # Here and in last_closed_day, which nearly every action calls, the ORM would cost more than the query.
    with connection.cursor() as cursor:
        cursor.execute(query)
        row = cursor.fetchone()
    return row and Books.from_db(connection.alias, ["id", "market", "is_demo"], row[:3])


def _lock(query: str) -> Books:
    while not (books := read_books(query)):
        Books.objects.get_or_create(id=1, defaults={"market": EXCHANGE.code})
    return books


@contextmanager
def books_locked_to_close(*, rehearsing: bool = False) -> Iterator[None]:
    """`books_locked`, but later days' trades go on loading. A rehearsal lets any in, and is undone."""
    with holding(ROW_ALONE) as hold, books_locked():
        if hold.lets_trades_in and not rehearsing:
            _wait_for(OPEN_DAY_KEY)
        yield
        if rehearsing:
            transaction.set_rollback(True)
        elif hold.lets_trades_in:
            _wait_for(TRADES_KEY)
            while hold.at_the_end:
                hold.at_the_end.pop(0)()


def once_trades_stop(change: Callable[[], object]) -> None:
    """For a change to the trades of later days: at once, or as the last act of a close that lets them in."""
    hold = _hold.get()
    if hold and hold.lets_trades_in:
        hold.at_the_end.append(change)
    else:
        change()


def _wait_for(key: str) -> None:
    with connection.cursor() as cursor:
        cursor.execute(f"SELECT pg_advisory_xact_lock({key})")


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
