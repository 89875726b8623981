"""Marks the rulebook's plain strings for the catalogues. They are translated where they are shown."""


def gettext_noop(text: str) -> str:
    """The text itself, unchanged."""
    return text
