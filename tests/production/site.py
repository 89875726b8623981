"""A scratch installation, with a home and a database of its own, and the processes that run on it."""

import json
import os
import secrets
import shutil
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing, suppress
from pathlib import Path
from urllib.parse import urlsplit

import psycopg
import pytest

from tests.program import COMMAND, environment

ROOT = Path(__file__).parents[2]
SERVER = os.environ.get("DATABASE_URL", "")
WAITING = "pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'"
DEADLINE = 180  # seconds; reached only when something is wrong


def until(condition, what):
    give_up = time.monotonic() + DEADLINE
    while not (result := condition()):
        assert time.monotonic() < give_up, f"gave up waiting for {what}"
        time.sleep(0.05)
    return result


def database_url(name):
    return urlsplit(SERVER)._replace(path=f"/{name}").geturl()


def on_server(statement):
    with psycopg.connect(SERVER, autocommit=True) as server:
        server.execute(statement)


class Process:
    """It leads a group of its own, so that a kill takes its children and nothing else."""

    def __init__(self, command, variables, log):
        self.log = log
        with log.open("w") as file:
            self.popen = subprocess.Popen(
                command, env=variables, cwd=ROOT, stdout=file, stderr=file, start_new_session=True
            )

    @property
    def output(self):
        return self.log.read_text()

    @property
    def alive(self):
        return self.popen.poll() is None

    def wait(self):
        return self.popen.wait(DEADLINE)

    def succeeds(self):
        assert self.wait() == 0, self.output
        return self.output

    def kill(self):
        if self.alive:
            with suppress(ProcessLookupError):
                os.killpg(self.popen.pid, signal.SIGKILL)
        return self.wait()


class Wire:
    """The test's end of tripwire.py. It trips after the `count`th statement to match, in a transaction."""

    def __init__(self, folder, pattern, count, without_lock):
        self.folder = folder
        folder.mkdir()
        (folder / "wire").write_text(
            json.dumps({"pattern": pattern, "count": count, "without_lock": without_lock})
        )
        self.variables = {"DJANGO_SETTINGS_MODULE": "tests.production.tripwire", "TRIPWIRE": str(folder)}

    @property
    def passed(self):
        return (self.folder / "passed").stat().st_size

    def tripped(self, process):
        until(lambda: (self.folder / "tripped").exists() or not process.alive, "the wire to trip")
        assert process.alive, process.output
        return json.loads((self.folder / "tripped").read_text())

    def let_go(self):
        (self.folder / "let_go").touch()


class Site:
    def __init__(self, folder, engine, like=None):
        if engine == "postgresql" and not SERVER.startswith("postgres"):
            pytest.skip("DATABASE_URL names no PostgreSQL server")
        self.folder, self.engine, self.home = folder, engine, folder / "home"
        self.processes = []
        self.variables = {"PYTHONPATH": str(ROOT), "TMPDIR": str(folder), "BONNEFIN_MAIL_SECONDS": "0"}
        if like:
            shutil.copytree(like.home, self.home)
        if engine == "postgresql":
            self.database = f"bonnefin_scratch_{secrets.token_hex(6)}"
            on_server(f"CREATE DATABASE {self.database}" + (f" TEMPLATE {like.database}" if like else ""))
            self.variables["DATABASE_URL"] = database_url(self.database)

    def remove(self):
        for process in self.processes:
            process.kill()
        if self.engine == "postgresql":
            on_server(f"DROP DATABASE {self.database} WITH (FORCE)")

    def spawn(self, command, **variables):
        log = self.folder / f"{len(self.processes)}.log"
        variables = environment(self.home, **self.variables | variables)
        self.processes.append(Process(list(map(str, command)), variables, log))
        return self.processes[-1]

    def start(self, *arguments, wire=None):
        return self.spawn([*COMMAND, *arguments], **wire.variables if wire else {})

    def run(self, *commands, wire=None):
        """The output of each command. All must succeed."""
        listed = json.dumps([list(map(str, command)) for command in commands])
        batch = self.spawn(
            [sys.executable, "-m", "tests.production.batch", listed], **wire.variables if wire else {}
        )
        return json.loads(batch.succeeds().splitlines()[-1])

    def books(self, *first, wire=None):
        """After any commands given: a clean `verify`, then every report and the size of some tables."""
        reports = self.run(*first, ["verify"], ["reports"], wire=wire)[-1]
        counted = ("market_closedday", "clearing_notice", "clearing_transfer", "clearing_part", "fgm_fundday")
        return reports | {table: self.count(table) for table in counted}

    def wire(self, pattern=".", count=0, without_lock=False):
        return Wire(self.folder / f"wire-{secrets.token_hex(4)}", pattern, count, without_lock)

    def sql(self, statement):
        if self.engine == "postgresql":
            connection = psycopg.connect(self.variables["DATABASE_URL"], autocommit=True)
        else:
            connection = sqlite3.connect(self.home / "bonnefin.sqlite3", DEADLINE, isolation_level=None)
        with closing(connection):
            cursor = connection.execute(statement)
            return cursor.fetchall() if cursor.description else None

    def count(self, rows):
        return self.sql(f"SELECT COUNT(*) FROM {rows}")[0][0]

    def runs(self):
        return self.sql("SELECT outcome, days_closed FROM bonnefin_closerun ORDER BY id")

    def queue_up(self, *arguments):
        """Starts a command, and returns once it is waiting for the books."""
        before = self.count(WAITING) if self.engine == "postgresql" else 0
        wire = self.wire()
        process = self.start(*arguments, wire=wire)

        def has_arrived():
            assert process.alive, f"it did not wait: {process.output}"
            if self.engine == "postgresql":
                return self.count(WAITING) > before
            return (wire.folder / "asked_to_write").exists()

        until(has_arrived, "a command to queue for the books")
        return process

    def cut_connections(self):
        """Only those to this site's own database."""
        return self.sql(
            "SELECT pid FROM (SELECT pid FROM pg_stat_activity WHERE datname = current_database() "
            "AND backend_type = 'client backend' AND pid <> pg_backend_pid() OFFSET 0) ours "
            "WHERE pg_terminate_backend(pid, 60000)"
        )
