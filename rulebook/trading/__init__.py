"""The rules of each market's order book, as data. `matching.book` applies them."""
