"""A sample market, made of invented firms and securities."""
