"""The measured pieces of work. Each runs in a fresh process, and times itself once Django has started."""

import resource
import time
from collections.abc import Callable

Figures = dict[str, float]


def timed(work: Callable[[], object]) -> Figures:
    start = time.perf_counter()
    work()
    seconds = time.perf_counter() - start
    return {
        "seconds": round(seconds, 4),
        "megabytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024,
    }
