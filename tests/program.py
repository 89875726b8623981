"""Running `bonnefin` as a separate process, on a home of its own."""

import os
import subprocess
import sys
from pathlib import Path

COMMAND = [sys.executable, str(Path(__file__).parents[1] / "manage.py")]


def environment(home, **variables):
    inherited = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith(("BONNEFIN_", "DJANGO_", "CELERY_", "DATABASE_URL", "EMAIL_URL"))
    }
    return inherited | {"BONNEFIN_HOME": str(home)} | variables


def bonnefin(home, *arguments, **variables):
    command = [*COMMAND, *map(str, arguments)]
    return subprocess.run(command, env=environment(home, **variables), capture_output=True, text=True)
