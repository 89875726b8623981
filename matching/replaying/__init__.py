"""Between the reference order book and the world: its files, its words and the facts of the day."""
