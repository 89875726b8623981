"""A claim on a run of the close. It dies with its process, which tells a slow run from a killed one."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress

from django.conf import settings
from django.db import Error, connection

from market.file_locks import locked

RUNS = 1969  # Our family of PostgreSQL's advisory locks.


def claim(run_id: int) -> AbstractContextManager[bool]:
    """Never waits: gives False while a living process holds the run."""
    if connection.vendor == "postgresql":
        return _claim_in_session(run_id)
    if connection.is_in_memory_db():  # type: ignore[attr-defined]
        return nullcontext(True)
    return _claim_in_file(run_id)


@contextmanager
def _claim_in_session(run_id: int) -> Iterator[bool]:
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_try_advisory_lock(%s, %s::integer)", [RUNS, run_id])
        (held,) = cursor.fetchone()
    session = connection.connection
    try:
        yield held
    finally:
        # A session that was cut has already let go.
        if held and connection.connection is session:
            with suppress(Error), connection.cursor() as cursor:
                cursor.execute("SELECT pg_advisory_unlock(%s, %s::integer)", [RUNS, run_id])


@contextmanager
def _claim_in_file(run_id: int) -> Iterator[bool]:
    path, held = settings.HOME / f"run-{run_id}.lock", False
    try:
        with locked(path, patience=0) as held:
            yield held
    finally:
        if held:
            with suppress(OSError):
                path.unlink()
