"""The product's settings, with a wire across its SQL: a process that trips it stands still until let go.

A fault can then strike at a known point inside a transaction, however slow or busy the machine is.
"""

import json
import os
import re
from pathlib import Path
from time import sleep

from django.db.backends.signals import connection_created

from bonnefin.settings import *  # noqa: F403

_folder = Path(os.environ["TRIPWIRE"])
_wire = json.loads((_folder / "wire").read_text())


def _watch(execute, sql, parameters, many, context):
    connection = context["connection"]
    if sql.startswith(("BEGIN IMMEDIATE", "INSERT", "UPDATE")):
        (_folder / "asked_to_write").touch()
    if _wire["without_lock"]:
        sql = sql.replace(" FOR UPDATE", "")
    result = execute(sql, parameters, many, context)
    if connection.in_atomic_block and re.match(_wire["pattern"], sql):
        with (_folder / "passed").open("ab", buffering=0) as passed:
            passed.write(b".")
            count = passed.tell()
        if count == _wire["count"]:
            _stand_still(connection, sql)
    return result


def _stand_still(connection, sql):
    backend = connection.connection.info.backend_pid if connection.vendor == "postgresql" else None
    (_folder / "draft").write_text(json.dumps({"pid": os.getpid(), "backend": backend, "sql": sql}))
    (_folder / "draft").rename(_folder / "tripped")
    while not (_folder / "let_go").exists():
        sleep(0.02)


def _install(connection, **_):
    if _watch not in connection.execute_wrappers:
        connection.execute_wrappers.append(_watch)


connection_created.connect(_install)
