"""The tables of `bonnefin report` that cover a period."""
