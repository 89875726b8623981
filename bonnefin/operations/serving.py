"""Gunicorn's settings: `gunicorn --config python:bonnefin.operations.serving`."""

import os
import shutil
import tempfile
from typing import Any

from bonnefin import settings

wsgi_app = "bonnefin.wsgi:application"
bind = os.environ.get("BONNEFIN_BIND") or "127.0.0.1:8000"
workers = int(os.environ.get("WEB_CONCURRENCY") or 2)
# With threads, a long load or a wait for the close neither trips the time-out nor holds up the probes.
worker_class, threads = "gthread", 16
timeout = graceful_timeout = 120
control_socket_disable = True
logconfig_dict = settings.LOGGING
# Each thread keeps its connection: opening one to PostgreSQL costs more than most requests do.
if "postgresql" in settings.DATABASES["default"]["ENGINE"]:
    settings.DATABASES["default"] |= {"CONN_MAX_AGE": 60, "CONN_HEALTH_CHECKS": True}


def on_starting(_server: Any) -> None:
    """Workers add up their counts in this folder. It is new each time, or old counts would come back."""
    os.environ["PROMETHEUS_MULTIPROC_DIR"] = tempfile.mkdtemp(prefix="bonnefin-metrics-")


def on_exit(_server: Any) -> None:
    shutil.rmtree(os.environ["PROMETHEUS_MULTIPROC_DIR"], ignore_errors=True)
