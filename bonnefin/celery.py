"""The Celery application: `celery -A bonnefin.celery worker` and `celery -A bonnefin.celery beat`."""

import os
from typing import Any

from celery import Celery, signals

from bonnefin.operations import pulse

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "bonnefin.settings")

app = Celery("bonnefin", include=["bonnefin.tasks"])
app.config_from_object("django.conf:settings", namespace="CELERY")


@signals.setup_logging.connect
def keep_our_logging(**_: Any) -> None:
    """Celery replaces the logging settings unless this signal has a receiver."""


@signals.after_task_publish.connect
def show_life(**_: Any) -> None:
    pulse.show_life()
