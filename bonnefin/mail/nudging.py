"""Setting the outbox going after a commit, without ever failing what was committed."""

import logging

from django.conf import settings
from django.db import transaction

from bonnefin.mail.collecting import collect
from bonnefin.mail.sending import send_due
from portal.statements.announcing import tell_brokers

logger = logging.getLogger(__name__)

# How long someone is kept waiting on a page.
PAGE_SECONDS = 3
# By name, since the tasks import this module.
COLLECT_MAIL = "bonnefin.tasks.collect_mail"


def nudge(seconds: float = PAGE_SECONDS) -> None:
    """With workers, they send. With none, this process sends for `seconds` and leaves the rest waiting."""
    transaction.on_commit(lambda: _start(seconds))


def _start(seconds: float) -> None:
    try:
        if settings.CELERY_TASK_ALWAYS_EAGER:
            collect()
            tell_brokers()
            send_due(seconds=seconds)
        else:
            _ask_the_workers()
    except Exception:
        logger.exception("The outbox could not be started; its mail waits for the next attempt")


def _ask_the_workers() -> None:
    from kombu.exceptions import OperationalError

    from bonnefin.celery import app

    try:
        app.send_task(COLLECT_MAIL, retry=False, ignore_result=True)
    except OperationalError as error:
        logger.warning("The job queue cannot be reached; mail waits for the next tick: %s", error)
