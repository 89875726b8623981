"""A lock on a file. It dies with its process, which tells slow work from killed work."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


@contextmanager
def locked(path: Path, patience: float) -> Iterator[bool]:
    """Gives False if another holds the lock for more than `patience` seconds. With -1 it waits for ever."""
    from filelock import FileLock, Timeout

    lock = FileLock(path, timeout=patience)
    with suppress(Timeout):
        lock.acquire()
    try:
        yield lock.is_locked
    finally:
        lock.release()
