"""What a letter holds: a notice, a certificate, minutes, a bulletin."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from documents.charts import Chart
from documents.writing.document import Section, Text


@dataclass(frozen=True)
class Heading:
    text: Text


@dataclass(frozen=True)
class Paragraph:
    """Plain text; a line break starts a new line. `strong` sets it apart, for a deadline or a warning."""

    text: Text
    strong: bool = False


@dataclass(frozen=True)
class Facts:
    """Labels and values, the values formatted by their type."""

    items: Sequence[tuple[Text, object]]


@dataclass(frozen=True)
class Signatures:
    """A line to sign on for each of these parties."""

    parties: Sequence[Text]


@dataclass(frozen=True)
class Highlights:
    """A few figures set large and side by side, each over its label."""

    items: Sequence[tuple[Text, str]]


@dataclass(frozen=True)
class Chapter:
    """A heading above those of tables and charts."""

    text: Text


@dataclass(frozen=True)
class Note:
    """Small print, such as how a figure is counted."""

    text: Text


Block = Heading | Paragraph | Facts | Section | Signatures | Highlights | Chapter | Note | Chart


@dataclass(frozen=True, kw_only=True)
class Letter:
    """The first line of `letterhead`, and of `recipient`, is the name.

    `address` is the sender's, and `logo` a PNG. A letter that is `signed` ends with those lines, and is set a
    little smaller if that keeps it on one page. `wide` lets its tables turn the page sideways.
    """

    letterhead: Sequence[Text]
    title: Text
    body: Sequence[Block]
    reference: str = ""
    dated: date | None = None
    recipient: Sequence[Text] = ()
    address: Sequence[Text] = ()
    logo: bytes | None = None
    signed: Sequence[Text] = ()
    wide: bool = False
