"""The lists of the market's books."""

from bonnefin.console.admin import days, fails, money, on_file, prearranged, reference, sessions, settlement

__all__ = ["days", "fails", "money", "on_file", "prearranged", "reference", "sessions", "settlement"]
