"""The Market Guarantee Fund."""
