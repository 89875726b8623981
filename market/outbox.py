"""Putting mail in the outbox. bonnefin.mail sends it."""

from collections.abc import Iterable

from django.db.models import Exists
from django.utils import timezone

from market.models import Mail
from market.parallel import running


def new_mail(*, key: str, to: str | Iterable[str], subject: str, body: str = "") -> Mail:
    addresses = to.split(",") if isinstance(to, str) else to
    recipients = ", ".join(filter(None, map(str.strip, addresses)))
    return Mail(
        key=key,
        to=recipients,
        subject=" ".join(str(subject).split()),  # a header is one line
        body=str(body),
        status=Mail.Status.QUEUED if recipients else Mail.Status.NO_ADDRESS,
        due_at=timezone.now() if recipients else None,
    )


def queue_mail(*, key: str, to: str | Iterable[str], subject: str, body: str) -> Mail:
    """In the caller's transaction, and once for each key. With no address it is kept, and shown as such."""
    Mail.objects.bulk_create([new_mail(key=key, to=to, subject=subject, body=body)], ignore_conflicts=True)
    return Mail.objects.get(key=key)


def hold_back_mail() -> None:
    """In a parallel run, takes whatever has not left out of the queue for good. Otherwise it does nothing."""
    # One statement, so that mail queued just after the run has ended is never caught.
    waiting = Mail.objects.filter(Exists(running()), status__in=(Mail.Status.QUEUED, *Mail.IN_TROUBLE))
    if waiting.exists():  # On SQLite even an update of no row would wait for a close.
        waiting.update(status=Mail.Status.HELD_BACK, due_at=None)
