"""The lists of the market's books."""

from bonnefin.console.admin import (
    cancellations,
    days,
    engine,
    fails,
    money,
    on_file,
    portal,
    prearranged,
    reference,
    sessions,
    settlement,
)

__all__ = [
    "cancellations",
    "days",
    "engine",
    "fails",
    "money",
    "on_file",
    "portal",
    "prearranged",
    "reference",
    "sessions",
    "settlement",
]
