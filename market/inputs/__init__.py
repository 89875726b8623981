"""The reference-data files."""
