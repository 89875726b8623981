"""The earlier name of `rulebook.trading.brvm`."""

from rulebook.trading.brvm import *  # noqa: F403
