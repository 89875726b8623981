"""What staff have said, once, of how one sender's files are to be read."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Layout:
    # Each heading as the file writes it, and the column that it stands for, or "" to leave it out.
    headings: Mapping[str, str] = field(default_factory=dict)
    # For a column, each word as the file writes it, and the choice that it stands for.
    words: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    # In characters, for a text file with no separator.
    widths: tuple[int, ...] = ()
    # The file starts with its rows, and its headings are taken to be "1", "2", "3" and so on.
    headless: bool = False
