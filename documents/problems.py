"""How bad input is told to the person who sent it."""

from dataclasses import dataclass

from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from documents.unread import Unread

SHOWN = 50
KEPT = 100_000
LONGEST_VALUE_SHOWN = 60


class Refused(Exception):
    """Something the user can put right. Its text is shown as it is, with no traceback."""


@dataclass(frozen=True, slots=True)
class Problem:
    """One fault in a file. Line 0 stands for the file as a whole."""

    line: int
    column: str
    value: str
    cause: str
    contradiction: bool = False

    def __str__(self) -> str:
        place = [_("line %(line)d") % {"line": self.line}] if self.line else []
        if self.column:
            place.append(_("column %(column)s") % {"column": self.column})
        if self.value:
            place.append(_("value “%(value)s”") % {"value": printable(self.value)})
        return f"{', '.join(place)}: {self.cause}" if place else self.cause


def printable(value: str) -> str:
    shown = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in value[:LONGEST_VALUE_SHOWN])
    return shown + "…" if len(value) > LONGEST_VALUE_SHOWN else shown


class Problems:
    """Collects every fault in one file, so that it can be mended in one go."""

    def __init__(self, source: str) -> None:
        self.source = source
        self.kept: list[Problem] = []
        self.count = 0
        self.hint = ""
        self.unread = Unread()

    def __bool__(self) -> bool:
        return self.count > 0

    def add(self, line: int, column: str, value: object, cause: str, *, contradiction: bool = False) -> None:
        self.count += 1
        if len(self.kept) < KEPT:
            text = "" if value is None else str(value)
            self.kept.append(Problem(line, column, text, str(cause), contradiction))

    def raise_if_any(self) -> None:
        if self:
            raise BadInput(self)


class BadInput(Refused):
    """A file with faults, none of which was stored."""

    def __init__(self, problems: Problems) -> None:
        self.source = problems.source
        self.count = problems.count
        self.problems = sorted(problems.kept, key=lambda problem: problem.line)
        heading = ngettext(
            "%(file)s: %(count)d error. Nothing was stored.",
            "%(file)s: %(count)d errors. Nothing was stored.",
            self.count,
        ) % {"file": self.source, "count": self.count}
        lines = [heading, *(f"  {problem}" for problem in self.problems[:SHOWN])]
        if self.count > SHOWN:
            lines.append("  " + _("… and %(count)d more.") % {"count": self.count - SHOWN})
        if problems.hint:
            lines.append(problems.hint)
        super().__init__("\n".join(lines))
