"""The trading rules of each market, by its code: those of its latest version that has any."""

from rulebook.exchanges import EXCHANGES

TRADING_RULES = {code: exchange.trading for code, exchange in EXCHANGES.items()}
