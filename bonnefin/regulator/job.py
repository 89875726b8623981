"""The job that stores each period's report. It asks what is due, so a run may be lost or doubled."""

import logging

from django.conf import settings
from django.db import transaction

from bonnefin.regulator.periods import periods_due

logger = logging.getLogger(__name__)

# By name, since the tasks import this module.
TASK = "bonnefin.tasks.store_regulator_reports"


def ask_for_reports() -> None:
    """After the commit, and never failing it. With workers, they do the job. With none, this process does."""
    transaction.on_commit(_start)


def store_due_reports() -> None:
    """A period that cannot be worked out is logged, and keeps no other waiting."""
    from bonnefin.regulator.storing import store_if_due

    for period in periods_due():
        try:
            store_if_due(period)
        except Exception:
            logger.exception(
                "The report of %s to %s could not be stored; it will be tried again", *period.days
            )


def _start() -> None:
    try:
        if not periods_due():
            return
        if settings.CELERY_TASK_ALWAYS_EAGER:
            store_due_reports()
        else:
            from bonnefin.celery import app

            app.send_task(TASK, retry=False, ignore_result=True)
    except Exception as error:
        logger.warning("The reports for the regulator wait for the next close or tick: %s", error)
