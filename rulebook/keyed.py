"""The versions' tables by market and version name, as BLOCK_RULES and CANCELLATION_RULES offer them."""

from importlib import import_module
from typing import Any


def tables_by_version(field: str) -> dict[tuple[str, str], Any]:
    """That field of every version that has it, keyed by the market's code and the version's name."""
    # Imported on use, since the exchanges are built from the modules that offer these views.
    exchanges = import_module("rulebook.exchanges").EXCHANGES
    return {
        (code, version.name): table
        for code, exchange in exchanges.items()
        for version in exchange.versions
        if (table := getattr(version, field))
    }
