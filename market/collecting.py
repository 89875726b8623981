"""Sparing a large piece of work Python's search for reference cycles."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

SELDOM = 200_000


@contextmanager
def seldom_collecting() -> Iterator[None]:
    """Python would spend a fifth of its time going through the rows in hand, again and again and in vain."""
    usual = gc.get_threshold()
    if usual[0] == SELDOM:  # It is for an enclosing block, or another thread's, to put it back.
        yield
        return
    gc.set_threshold(SELDOM)
    try:
        yield
    finally:
        gc.set_threshold(*usual)
