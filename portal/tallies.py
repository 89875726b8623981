"""Counting requests, across all the processes that share a home folder.

The counts have a small SQLite file to themselves. In Redis they would tie the API to one more service,
and in the main database a read would have to wait for the close of day's write lock.
"""

import logging
import os
import sqlite3
import threading
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cache
from pathlib import Path
from time import time

from django.conf import settings

logger = logging.getLogger(__name__)
_one_thread = threading.Lock()

COUNT = """
    INSERT INTO tally VALUES (:key, :now, :now, 1) ON CONFLICT (key) DO UPDATE SET
        hits = CASE WHEN :now - began BETWEEN -1 AND :last THEN hits + 1 ELSE 1 END,
        began = CASE WHEN :now - began BETWEEN -1 AND :last THEN began ELSE :now END,
        latest = :now"""
# RETURNING would save this query, but it came with SQLite 3.35, and Django runs on 3.31.
COUNTED = "SELECT hits, began FROM tally WHERE key = :key"


@dataclass(frozen=True)
class Allowance:
    limit: int
    used: int
    seconds_left: int

    @property
    def exceeded(self) -> bool:
        return self.used > self.limit


def count(key: str, limit: int, seconds: int) -> Allowance:
    """Counts one request in a period that began with its first. If counting fails, the request may pass."""
    now = int(time())
    rows = _run(["BEGIN IMMEDIATE", COUNT, COUNTED], {"key": key, "now": now, "last": seconds - 1})
    hits, began = rows[0] if rows else (0, now)
    return Allowance(limit, hits, began + seconds - now)


def last_counted(key: str) -> datetime | None:
    rows = _run(["SELECT latest FROM tally WHERE key = :key"], {"key": key})
    return datetime.fromtimestamp(rows[0][0], UTC) if rows else None


def _run(statements: list[str], values: dict[str, object]) -> list[tuple[int, ...]]:
    """The rows of the last statement. A transaction that they begin is committed, or undone on an error."""
    with _one_thread:
        try:
            with _open(settings.HOME / "tallies.sqlite3", os.getpid()) as store:
                return [store.execute(statement, values).fetchall() for statement in statements][-1]
        except sqlite3.Error as error:
            _open.cache_clear()
            logger.warning("Requests are not being counted: %s", error)
            return []


@cache
def _open(path: Path, _process: int) -> sqlite3.Connection:
    """One connection a process, since it must not cross a fork."""
    store = sqlite3.connect(path, timeout=2, isolation_level=None, check_same_thread=False)
    store.executescript("""
        PRAGMA journal_mode=WAL; PRAGMA synchronous=NORMAL;
        CREATE TABLE IF NOT EXISTS tally (key TEXT PRIMARY KEY, began INT, latest INT, hits INT)""")
    return store
