"""Runs several commands in one process, to save starting each, and prints their outputs as JSON."""

import gc
import io
import json
import os
import sys
from contextlib import redirect_stdout

import django
from django.core.management import call_command

from bonnefin.console.apps import ConsoleConfig


def output_of(command):
    if command == ["reports"]:
        from bonnefin.reports import REPORTS

        # A seal covers the times of its audit entries, so no two runs have the same.
        return {name: output_of(["report", name]) for name in REPORTS if name != "seals"}
    output = io.StringIO()
    with redirect_stdout(output):  # What `shell` prints.
        call_command(*command, stdout=output)
    return output.getvalue()


if __name__ == "__main__":
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "bonnefin.settings")
    ConsoleConfig.lists_wait = True
    gc.set_threshold(50_000)
    django.setup()
    gc.freeze()
    print(json.dumps([output_of(command) for command in json.loads(sys.argv[1])]))
