"""Letting the database store one batch of staged trades while the next is read from the file.

Most large files hold only new trades, so each batch is simply offered to the table. From the first that its
constraints refuse, the rest are left for `staging` to compare with what is held.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

from django.db import DEFAULT_DB_ALIAS, IntegrityError, connections


class StoringAhead:
    """Its thread runs on the load's own connection, so what it stores is undone with the load."""

    def __init__(self, insert: str, thread: ThreadPoolExecutor) -> None:
        self.insert, self.thread = insert, thread
        self.database = connections[DEFAULT_DB_ALIAS]
        self.running: Future[None] | None = None
        self.count = 0
        self.next_position = 0  # Every staged row before it is stored.
        self.was_refused = False

    def start(self, last_position: int) -> None:
        """Begins to store the staged rows up to that one."""
        self.wait()
        if not self.was_refused:
            self.running = self.thread.submit(self._store, last_position)

    def wait(self) -> None:
        """Until the connection is free. Raises whatever error the database gave meanwhile."""
        running, self.running = self.running, None
        if running:
            running.result()

    def in_turn(self, execute: Callable[..., Any], *arguments: Any) -> Any:
        """Reading a row may take a query, as for a bond's first trade of the day."""
        self.wait()
        return execute(*arguments)

    def _store(self, last_position: int) -> None:
        # The driver's connection, since Django's belongs to the thread that opened it.
        execute, errors = self.database.connection.execute, self.database.wrap_database_errors
        batch = f"position BETWEEN {self.next_position:d} AND {last_position:d}"
        with errors:
            execute("SAVEPOINT storing_ahead")
            try:
                with errors:
                    self.count += execute(f"{self.insert} WHERE {batch} ORDER BY position").rowcount
                self.next_position = last_position + 1
            except IntegrityError:
                execute("ROLLBACK TO SAVEPOINT storing_ahead")
                self.was_refused = True
            execute("RELEASE SAVEPOINT storing_ahead")


@contextmanager
def storing_ahead(insert: str) -> Iterator[StoringAhead]:
    """`insert` copies from the staged rows. The thread starts when needed, and ends with the block."""
    with ThreadPoolExecutor(max_workers=1, thread_name_prefix="storing_ahead") as thread:
        ahead = StoringAhead(insert, thread)
        with ahead.database.execute_wrapper(ahead.in_turn):
            yield ahead
        ahead.wait()
