"""The `bonnefin` program."""

import gc
import os
import sys

# The demo keeps to its own SQLite file, whatever the shell says of an installation's services.
OUTSIDE_SERVICES = ("DATABASE_URL", "CELERY_BROKER_URL", "EMAIL_URL")


def main() -> None:
    if sys.argv[1:] in (["--version"], ["version"]):
        from importlib.metadata import version

        print(version("bonnefin"))
        return
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "bonnefin.settings")
    if sys.argv[1:2] == ["demo"]:
        os.environ["BONNEFIN_PRODUCTION"] = "0"  # It serves plain HTTP.
        for name in OUTSIDE_SERVICES:
            os.environ.pop(name, None)
    # Importing makes many objects and little garbage. The program collects again once its command is loaded.
    gc.disable()
    from bonnefin.program import Program

    Program(sys.argv).execute()
