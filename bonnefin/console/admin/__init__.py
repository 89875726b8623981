"""The lists of the market's books."""

from bonnefin.console.admin import days, fails, money, reference, settlement

__all__ = ["days", "fails", "money", "reference", "settlement"]
