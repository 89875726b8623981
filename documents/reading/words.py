"""Comparing words as people mean them."""

import re
import unicodedata

# Direction marks, zero-width characters and stray byte-order marks come along with pasted text.
INVISIBLE = (
    "\u061c\u200b\u200c\u200d\u200e\u200f\u202a\u202b\u202c\u202d\u202e\u2060\u2066\u2067\u2068\u2069\ufeff"
)
SPACES = " \u00a0\u2007\u2009\u202f\u3000"
_PADDING = SPACES + INVISIBLE + "\t\r\n"

_PLAIN = str.maketrans(
    {
        **dict.fromkeys(INVISIBLE, ""),
        **dict.fromkeys(SPACES, " "),
        **{chr(zero + n): str(n) for zero in (0x0660, 0x06F0, 0xFF10) for n in range(10)},
        "\u2212": "-",
        "٪": "%",
    }
)
# Decomposition already takes the hamza and madda off their alef.
_LETTERS = str.maketrans({"ٱ": "ا", "ى": "ي", "ی": "ي", "ک": "ك", "ة": "ه", "ـ": "", "œ": "oe"})
_NOT_A_WORD = re.compile(r"[\W_]+")


def trim(text: str) -> str:
    return text.strip(_PADDING)


def plain(text: str) -> str:
    """The text with ASCII digits, ordinary spaces and nothing invisible."""
    return trim(text if text.isascii() else text.translate(_PLAIN))


def unaccented(text: str) -> str:
    if text.isascii():
        return trim(text).lower()
    letters = unicodedata.normalize("NFKD", plain(text)).casefold()
    return "".join(c for c in letters if not unicodedata.combining(c)).translate(_LETTERS)


def words(text: str) -> list[str]:
    return _NOT_A_WORD.sub(" ", unaccented(text)).split()


def fold(text: str) -> str:
    """The same key for `Date de séance` and `DATE_DE_SEANCE`. Signs such as `%` stand for themselves."""
    return "".join(words(text)) if any(map(str.isalpha, text)) else plain(text)


def is_blank(cell: object) -> bool:
    # Old DOS programs end a file with Ctrl-Z.
    return isinstance(cell, str) and trim(cell) in ("", "\x1a")


def shown(cell: object) -> str:
    """The cell as its writer would know it."""
    return repr(cell).removesuffix(".0") if isinstance(cell, float) else trim(str(cell))
