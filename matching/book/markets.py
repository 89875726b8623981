"""The trading rules of each market, by its code."""

from matching.book import algiers, brvm, tunis

TRADING_RULES = {"tunis": tunis.RULES, "brvm": brvm.RULES, "algiers": algiers.RULES}
