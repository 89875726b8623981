"""The reference order book: a day's orders in, its trades out. It reads no clock and no database."""
