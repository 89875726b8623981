"""Letting the database write, on a load's own connection, while Python reads on."""

from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import Any

from django.db import DEFAULT_DB_ALIAS, connections

# It is given the driver's connection, since Django's belongs to the thread that opened it.
Write = Callable[[Any], Any]

CHECK_KEYS = "SET CONSTRAINTS ALL IMMEDIATE; SET CONSTRAINTS ALL DEFERRED"


class Behind:
    """Writes are made in order, in the caller's transaction, and so are undone with it."""

    def __init__(self, thread: ThreadPoolExecutor) -> None:
        self.thread = thread
        self.database = connections[DEFAULT_DB_ALIAS]
        self._pending: list[Future[None]] = []

    def submit(self, write: Write) -> None:
        self._pending.append(self.thread.submit(self._run, write))

    def wait(self) -> None:
        """Until the connection is free. Raises the first error that the database gave meanwhile."""
        pending, self._pending = self._pending, []
        wait(pending)
        for write in pending:
            write.result()

    def in_turn(self, execute: Callable[..., Any], *arguments: Any) -> Any:
        """A query waits for the writes before it, and so sees them."""
        self.wait()
        return execute(*arguments)

    @contextmanager
    def keeping_order(self) -> Iterator[None]:
        """Within the block every query takes its turn. Nothing is left running after it."""
        with self.thread, self.database.execute_wrapper(self.in_turn):
            yield
        self.wait()

    def check_keys(self) -> None:
        """PostgreSQL would otherwise check every foreign key at the commit, with nothing to overlap."""
        if self.database.vendor == "postgresql":
            self.submit(lambda driver: driver.execute(CHECK_KEYS))

    def _run(self, write: Write) -> None:
        with self.database.wrap_database_errors:
            write(self.database.connection)


def one_thread() -> ThreadPoolExecutor:
    """It starts with the first write."""
    return ThreadPoolExecutor(max_workers=1, thread_name_prefix="storing_ahead")
