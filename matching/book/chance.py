"""Draws that depend only on the seed and on what they are for, on any machine and Python."""

from hashlib import sha256


def draw(highest: int, *keys: object) -> int:
    """A whole number from 0 to `highest`."""
    digest = sha256("|".join(map(str, keys)).encode()).digest()
    return int.from_bytes(digest[:8]) % (highest + 1)
