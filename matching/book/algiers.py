"""The earlier name of `rulebook.trading.algiers`."""

from rulebook.trading.algiers import *  # noqa: F403
