"""Letters and statements, drawn by Celery workers of one process each, through a Redis of their own."""

import math
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from django.conf import settings

from benchmarks.probes import Figures, timed
from benchmarks.sample import BROKERS, DAYS
from bonnefin import tasks
from bonnefin.celery import app
from bonnefin.mail import collecting, sending
from market.models import Broker, Mail
from portal.statements.drawing import SETTLEMENT, write_statement
from portal.statements.period import Period

PATIENCE = 120  # seconds
FORMATS = ("xlsx", "pdf")
HOME = Path(settings.HOME)


@app.task
def draw_statement(code: str, format: str, folder: str) -> None:
    draft = HOME / f"{code}-{format}.part"
    with draft.open("wb") as file:
        write_statement(SETTLEMENT, Broker.objects.get(code=code), Period(DAYS[2], DAYS[2]), format, file)
    draft.replace(Path(folder, f"{code}.{format}"))


def draw(workers: str) -> Figures:
    """Every notice is drawn and filed as mail. Then each broker's statement is drawn in both formats."""
    collecting.collect()
    letters, socket = sending.due().count(), HOME / "redis.sock"
    os.environ["CELERY_BROKER_URL"] = f"redis+socket://{socket}"
    settings.CELERY_TASK_ALWAYS_EAGER = False
    if app.conf.task_always_eager:
        raise SystemExit("The tasks would run in this process.")
    with ExitStack() as running:
        running.enter_context(_process("redis-server", "--port", "0", "--unixsocket", socket, "--save", ""))
        _until(socket.exists)
        for number in range(int(workers)):
            options = ("--pool", "solo", "--hostname", f"worker{number}", "--without-mingle")
            command = (sys.executable, "-m", "celery", "-A", "bonnefin.celery", "worker", "-I", __name__)
            running.enter_context(_process(*command, *options))
        _until(lambda: len(app.control.ping(timeout=0.5)) == int(workers))
        _statements(BROKERS[:4], "warm-up")
        figures = {
            "letters": timed(lambda: _letters(letters))["seconds"],
            "statements": timed(lambda: _statements(BROKERS, "statements"))["seconds"],
        }
    return figures | {"letters_count": letters, "statements_count": len(BROKERS) * len(FORMATS)}


def _letters(count: int) -> None:
    for _share in range(math.ceil(count / tasks.MAIL_A_TASK)):
        tasks.send_mail.delay()
    _until(lambda: not Mail.objects.exclude(due_at=None).exists())
    if not count or (filed := Mail.objects.filter(status=Mail.Status.FILED).count()) != count:
        raise SystemExit(f"{count} letters were due, and {count and filed} were filed.")


def _statements(codes: list[str], name: str) -> None:
    folder = HOME / name
    folder.mkdir()
    for format in FORMATS:
        for code in codes:
            draw_statement.delay(code, format, str(folder))
    _until(lambda: len(list(folder.iterdir())) == len(codes) * len(FORMATS))


def _until(done: Callable[[], bool]) -> None:
    give_up = time.monotonic() + PATIENCE
    while not done():
        if time.monotonic() > give_up:
            raise SystemExit("The workers did not finish.")
        time.sleep(0.05)


@contextmanager
def _process(*command: object) -> Iterator[None]:
    with subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL) as process:
        try:
            yield
        finally:
            process.terminate()
