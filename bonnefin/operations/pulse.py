"""Signs of life from the processes that answer no request: the time on a file."""

from contextlib import suppress
from pathlib import Path

from django.conf import settings


def show_life() -> None:
    """For a container's health check."""
    if settings.PULSE_FILE:
        _touch(Path(settings.PULSE_FILE))


def note_tick() -> None:
    """A tick has come the whole way: from beat, through the queue, to a worker."""
    _touch(settings.HOME / "last-tick")


def last_tick() -> float:
    """In seconds since 1970, and 0 if there has been none."""
    try:
        return (settings.HOME / "last-tick").stat().st_mtime
    except FileNotFoundError:
        return 0


def _touch(path: Path) -> None:
    with suppress(OSError):  # A full disk then shows as silence, and does not stop the close.
        path.touch()
