"""Scratch databases, and running one probe against one of them in a fresh process."""

import json
import math
import os
import shutil
import subprocess
import sys
import tempfile
import time
import uuid
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

import psycopg

CHECKOUT = Path(__file__).parents[1]


def engines(only: str | None) -> dict[str, str | None]:
    """Each one's server. The benchmark makes and drops its own databases there, and touches no other."""
    server = os.environ.get("BENCH_DATABASE_URL", "postgres://127.0.0.1/postgres")
    return {name: url for name, url in (("PostgreSQL", server), ("SQLite", None)) if only in (None, name)}


@dataclass(frozen=True)
class Scratch:
    home: Path
    server: str | None  # a PostgreSQL URL, or None for SQLite
    name: str

    @property
    def environment(self) -> dict[str, str]:
        foreign = ("BONNEFIN_", "CELERY_", "DATABASE_URL", "EMAIL_URL")
        variables = {name: value for name, value in os.environ.items() if not name.startswith(foreign)}
        variables |= {"BONNEFIN_HOME": str(self.home), "DJANGO_SETTINGS_MODULE": "bonnefin.settings"}
        if self.server:
            variables["DATABASE_URL"] = urlsplit(self.server)._replace(path=f"/{self.name}").geturl()
        return variables

    def probe(self, name: str, *arguments: object) -> dict[str, float]:
        command = [sys.executable, "-m", "benchmarks.probes", name, *map(str, arguments)]
        started = time.monotonic()
        done = subprocess.run(command, env=self.environment, cwd=CHECKOUT, stdout=subprocess.PIPE, check=True)
        figures = json.loads(done.stdout.splitlines()[-1])
        print(f"  {name}, {time.monotonic() - started:.0f} s in all: {figures}", file=sys.stderr)
        return figures

    def attempt(self, name: str, *arguments: object) -> dict[str, float]:
        """For a probe that nothing builds on. If it fails, each of its figures is NaN."""
        try:
            return self.probe(name, *arguments)
        except subprocess.CalledProcessError:
            return defaultdict(lambda: math.nan)


@contextmanager
def scratch(server: str | None, copy_of: Scratch | None = None) -> Iterator[Scratch]:
    with tempfile.TemporaryDirectory(prefix="bonnefin-bench-") as home:
        database = Scratch(Path(home), server, f"bonnefin_bench_{uuid.uuid4().hex[:10]}")
        if copy_of:
            shutil.copytree(copy_of.home, home, dirs_exist_ok=True)
        if not server:
            yield database
            return
        with psycopg.connect(server, autocommit=True) as connection:
            template = f" TEMPLATE {copy_of.name}" if copy_of else ""
            connection.execute(f"CREATE DATABASE {database.name}{template}")
            # Else the copy is written to disk during whatever is timed next.
            with suppress(psycopg.errors.InsufficientPrivilege):
                connection.execute("CHECKPOINT")
            try:
                yield database
            finally:
                connection.execute(f"DROP DATABASE {database.name} WITH (FORCE)")
