"""The Celery application: `celery -A bonnefin.celery worker` and `celery -A bonnefin.celery beat`."""

import os

from celery import Celery

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "bonnefin.settings")

app = Celery("bonnefin", include=["bonnefin.tasks"])
app.config_from_object("django.conf:settings", namespace="CELERY")
