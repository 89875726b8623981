"""Block trades declared to the exchange (article 9)."""
