"""The lists of the market's books."""

from bonnefin.console.admin import (
    audit_log,
    cancellations,
    days,
    engine,
    fails,
    money,
    notices,
    on_file,
    people,
    portal,
    prearranged,
    proposals,
    reference,
    rule_parameters,
    sessions,
    settlement,
)

__all__ = [
    "audit_log",
    "cancellations",
    "days",
    "engine",
    "fails",
    "money",
    "notices",
    "on_file",
    "people",
    "portal",
    "prearranged",
    "proposals",
    "reference",
    "rule_parameters",
    "sessions",
    "settlement",
]
