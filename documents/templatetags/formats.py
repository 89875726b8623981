"""documents.formats as template filters: {% load formats %}. A missing value shows as a dash."""

from collections.abc import Callable
from typing import Any

from django import template

from documents import formats

register = template.Library()

MISSING = "–"


def _register(write: Callable[..., str]) -> None:
    def plain(value: Any, argument: Any = None) -> str:
        if value is None or value == "":
            return MISSING
        return write(value) if argument is None else write(value, argument)

    register.filter(write.__name__, plain)


for _write in (
    formats.number,
    formats.money,
    formats.percent,
    formats.formula,
    formats.day,
    formats.long_day,
    formats.month,
    formats.weekday,
    formats.clock,
    formats.moment,
    formats.shown,
    formats.ltr,
    formats.isolate,
):
    _register(_write)
