"""The `bonnefin` program."""

import os
import sys

# The demo keeps to its own SQLite file, whatever the shell says of an installation's services.
OUTSIDE_SERVICES = ("DATABASE_URL", "CELERY_BROKER_URL", "EMAIL_URL")


def main() -> None:
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "bonnefin.settings")
    if sys.argv[1:2] == ["demo"]:
        os.environ["BONNEFIN_PRODUCTION"] = "0"  # It serves plain HTTP.
        for name in OUTSIDE_SERVICES:
            os.environ.pop(name, None)
    from django.core.management import execute_from_command_line

    execute_from_command_line(sys.argv)
