"""Measurements, kept apart from the tests. docs/performance.md gives the method."""
