"""Letting the database store one batch of trades while the next is read from the file.

Most large files hold only new trades, so each batch is simply offered to the table. From the first that its
constraints refuse, the rest are left for `staging` to compare with what is held.
"""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import Any

from django.db import IntegrityError

from market.behind import Behind, Write, one_thread


class StoringAhead(Behind):
    def __init__(self, insert: str, thread: ThreadPoolExecutor) -> None:
        super().__init__(thread)
        self.insert = insert
        self.count = 0
        self.next_position = 0  # Every row before it is stored.
        self.was_refused = False

    def start(self, last_position: int) -> None:
        """Begins to store the staged rows up to that one."""
        self.wait()
        insert = f"{self.insert} WHERE position BETWEEN {self.next_position:d} AND {last_position:d}"
        self.offer(lambda driver: driver.execute(f"{insert} ORDER BY position"), last_position)

    def offer(self, write: Write, last_position: int) -> None:
        """The same by any write, which returns its cursor."""
        self.submit(partial(self._store, write, last_position))

    def _store(self, write: Write, last_position: int, driver: Any) -> None:
        if self.was_refused:
            return
        driver.execute("SAVEPOINT storing_ahead")
        try:
            with self.database.wrap_database_errors:
                self.count += write(driver).rowcount
            self.next_position = last_position + 1
        except IntegrityError:
            driver.execute("ROLLBACK TO SAVEPOINT storing_ahead")
            self.was_refused = True
        driver.execute("RELEASE SAVEPOINT storing_ahead")


@contextmanager
def storing_ahead(insert: str) -> Iterator[StoringAhead]:
    """`insert` copies from the staged rows. The thread starts when needed, and ends with the block."""
    ahead = StoringAhead(insert, one_thread())
    with ahead.keeping_order():
        yield ahead
