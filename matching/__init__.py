"""Trades from the matching engine, and the reference order book."""
