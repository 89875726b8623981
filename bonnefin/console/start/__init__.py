"""The pages that take a market live."""
