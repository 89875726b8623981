"""Keeps the French and Arabic catalogues, with Babel in place of the gettext programs."""
