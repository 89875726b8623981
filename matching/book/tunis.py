"""The earlier name of `rulebook.trading.tunis`."""

from rulebook.trading.tunis import *  # noqa: F403
