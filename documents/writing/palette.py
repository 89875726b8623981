"""The colours of a chart's series, in order, and of its reference."""

SERIES = ("1D5C96", "A86400", "17623B", "7A4B9C")
REFERENCE = "A3231B"
