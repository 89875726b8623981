"""Starting a close from a web request, which must not wait for it."""

import logging
from datetime import date
from threading import Thread

from django.conf import settings
from django.db import connection
from django.utils import timezone, translation
from django.utils.translation import gettext as _

from bonnefin.models import CloseRun
from market.audit import Actor, audit
from market.books import books_locked
from portal.jobs.asking import other_threads_see_the_database

logger = logging.getLogger(__name__)


def launch_close(through: date, actor: Actor) -> CloseRun:
    """Call it outside any transaction: the job must find its run."""
    from kombu.exceptions import OperationalError

    from bonnefin.tasks import carry_out_run

    with books_locked():
        run = CloseRun.objects.create(through=through, origin=CloseRun.Origin.CONSOLE, user=actor)
        audit(actor, "start_close", run, after={"through": through})
    if settings.CELERY_TASK_ALWAYS_EAGER and other_threads_see_the_database():
        Thread(target=_carry_out_here, args=(run.pk, translation.get_language())).start()
        return run
    try:
        carry_out_run.delay(run.pk)
    except OperationalError:
        logger.exception("The close could not be queued", extra={"run": run.pk})
        cause = _("The job queue cannot be reached. Nothing was closed; try again.")
        CloseRun.objects.filter(pk=run.pk).update(
            outcome=CloseRun.Outcome.FAILED, cause=cause, finished_at=timezone.now()
        )
    return run


def _carry_out_here(run_id: int, language: str) -> None:
    from bonnefin.tasks import carry_out_run

    try:
        with translation.override(language):
            carry_out_run(run_id)
    finally:
        connection.close()
