"""How long a write takes while another process previews or closes a day."""

import itertools
import multiprocessing
import time
from collections.abc import Callable
from multiprocessing.connection import Connection

from django.db import connection

from benchmarks.probes import Figures, timed
from benchmarks.sample import BROKERS, DAYS, ISINS
from bonnefin.close import close_next_day
from bonnefin.console.closing import rehearse
from portal.loading import KINDS, load_records

PAUSE = 0.05
Write = Callable[[int], None]


def trade(number: int) -> None:
    terms = {"isin": ISINS[0], "buyer": BROKERS[0], "seller": BROKERS[1], "price": "99.500"}
    row = {"trade_id": f"W{number}", "trade_date": DAYS[3], "quantity": number + 1}
    load_records(KINDS["trades"], [row | terms])


def payment(number: int) -> None:
    row = {"date": DAYS[3], "reference": f"W{number}", "broker": BROKERS[0], "purpose": "charges"}
    load_records(KINDS["payments"], [row | {"amount": number + 1}])


def preview() -> Figures:
    """A server has warmed up before anyone looks, so the first preview is not counted."""
    rehearse()
    return {write.__name__: _beside(rehearse, write)["longest"] for write in (trade, payment)}


def close() -> Figures:
    figures = _beside(lambda: close_next_day(DAYS[2]), trade)
    return {"seconds": figures["seconds"], "trade": figures["longest"]}


def _beside(work: Callable[[], object], write: Write) -> Figures:
    connection.close()  # so that the writer opens its own
    ours, theirs = multiprocessing.Pipe()
    writer = multiprocessing.get_context("fork").Process(
        target=_keep_writing, args=(write, theirs), daemon=True
    )
    writer.start()
    theirs.close()
    ours.recv()
    figures = timed(work)
    ours.send("stop")
    figures["longest"] = ours.recv()
    writer.join()
    return figures


def _keep_writing(write: Write, pipe: Connection) -> None:
    write(0)
    pipe.send("ready")
    longest = 0.0
    for number in itertools.count(1):
        start = time.perf_counter()
        write(number)
        longest = max(longest, time.perf_counter() - start)
        if pipe.poll(PAUSE):
            break
    pipe.send(longest)
