"""What a load passed over, so that it can be named."""

from collections import Counter
from dataclasses import dataclass, field

from django.utils.translation import gettext as _


@dataclass
class Unread:
    columns: list[str] = field(default_factory=list)
    sheets: list[str] = field(default_factory=list)
    # By what they are, such as "Heartbeat (0)".
    messages: Counter[str] = field(default_factory=Counter)
    # A column that the file lacks, and the heading of an unread one whose values could be its own.
    suspects: dict[str, str] = field(default_factory=dict)
    # What was read though the sender may not have seen it, such as hidden rows.
    remarks: list[str] = field(default_factory=list)

    @property
    def names(self) -> dict[str, list[str]]:
        """For the audit log: only the sorts of which something was left out."""
        messages = [f"{name} × {count}" for name, count in self.messages.items()]
        names = {"unread_columns": self.columns, "unread_sheets": self.sheets, "unread_messages": messages}
        return {sort: listed for sort, listed in names.items() if listed}

    def sentences(self) -> list[str]:
        wording = {
            "unread_columns": _("Columns not read: %(names)s."),
            "unread_sheets": _("Sheets not read: %(names)s."),
            "unread_messages": _("Messages not read: %(names)s."),
        }
        return [
            wording[sort] % {"names": ", ".join(listed)} for sort, listed in self.names.items()
        ] + self.remarks
