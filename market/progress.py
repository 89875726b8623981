"""How long work tells whoever waits for it what stage it has reached."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from django.db.models import TextChoices
from django.utils.translation import gettext_lazy as _


class Stage(TextChoices):
    QUEUED = "queued", _("Waiting to start")
    STARTED = "started", _("Under way")
    BOOKS = "books", _("Waiting for the books to be free")
    ROWS = "rows", _("Reading and checking the rows")
    DOUBTS = "doubts", _("Looking for doubtful values")
    OBLIGATIONS = "obligations", _("Adding up the day's obligations")
    CASES = "cases", _("Working through the cases")
    MONEY = "money", _("Working out the payments")
    SUMMARY = "summary", _("Summing up")
    FILE = "file", _("Writing the file")


_listener: ContextVar[Callable[[Stage], None] | None] = ContextVar("listener", default=None)


def reach(stage: Stage) -> None:
    """Does nothing outside a job."""
    if listener := _listener.get():
        listener(stage)


@contextmanager
def reporting_to(listener: Callable[[Stage], None]) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)
