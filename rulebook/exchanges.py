"""The exchanges that an installation can serve."""

from rulebook.tunis import TUNIS

EXCHANGES = {exchange.code: exchange for exchange in (TUNIS,)}
