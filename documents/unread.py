"""What a load passed over, so that it can be named."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from django.utils.translation import gettext as _

MOST_WORDS = 20


class Cancelled(NamedTuple):
    """A line that is marked as cancelled, with the cell that says so and the values of its table's key."""

    line: int
    column: str
    word: str
    key: tuple[Any, ...]


@dataclass
class Unread:
    columns: list[str] = field(default_factory=list)
    sheets: list[str] = field(default_factory=list)
    # By what they are, such as "Heartbeat (0)".
    messages: Counter[str] = field(default_factory=Counter)
    # Lines, by the word that marks them, such as "Annulée".
    skipped: Counter[str] = field(default_factory=Counter)
    cancelled: list[Cancelled] = field(default_factory=list)
    # A column that the file lacks, and the heading of an unread one whose values could be its own.
    suspects: dict[str, str] = field(default_factory=dict)
    # What was read though the sender may not have seen it, such as hidden rows.
    remarks: list[str] = field(default_factory=list)

    @property
    def names(self) -> dict[str, list[str]]:
        """For the audit log: only the sorts of which something was left out."""
        messages = [f"{name} × {count}" for name, count in self.messages.items()]
        lines = [f"{word} × {count}" for word, count in self.skipped.most_common(MOST_WORDS)]
        names = {
            "unread_columns": self.columns,
            "unread_sheets": self.sheets,
            "unread_messages": messages,
            "skipped_lines": lines,
        }
        return {sort: listed for sort, listed in names.items() if listed}

    def sentences(self) -> list[str]:
        wording = {
            "unread_columns": _("Columns not read: %(names)s."),
            "unread_sheets": _("Sheets not read: %(names)s."),
            "unread_messages": _("Messages not read: %(names)s."),
            "skipped_lines": _("Lines skipped for what they are marked: %(names)s."),
        }
        return [
            wording[sort] % {"names": ", ".join(listed)} for sort, listed in self.names.items()
        ] + self.remarks
