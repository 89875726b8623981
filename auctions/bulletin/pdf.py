"""An issue as a PDF. Importing this module loads the PDF libraries."""

from typing import Any, BinaryIO

from django.utils.translation import gettext as _

from auctions.bulletin.reading import NOTICES, Headline, Reading
from documents import formats
from documents.writing import Section
from documents.writing.canvas import MUTED, NAVY, Canvas, Type
from documents.writing.pdf import BODY, GAP, HEADING, LABEL, SMALL, STRONG, finish, set_facts, set_text
from documents.writing.pdf_table import Table

BANNER, NAME, FIGURE = Type(26, True, NAVY), Type(13, True, NAVY), Type(16, True, NAVY)
CHAPTER = Type(11, True, (255, 255, 255))
LOGO_WIDTH, LOGO_HEIGHT = 40.0, 22.0
# A title is never left at the foot of a page, with less than this under it.
LEAST_ROOM = 30.0


def draw_issue(reading: Reading, output: BinaryIO) -> None:
    """In the active language. The same issue gives the same bytes."""
    canvas = Canvas(str(reading.title))
    canvas.turn_sideways()
    _masthead(canvas, reading)
    _headlines(canvas, reading.headlines)
    for title, sections in reading.chapters:
        canvas.need(LEAST_ROOM + 2 * CHAPTER.leading)
        canvas.shade(0, canvas.width, canvas.y, CHAPTER.leading + 1.5, NAVY)
        canvas.y += 0.75
        _centred(canvas, str(title).upper(), CHAPTER)
        canvas.y += GAP
        for section in sections:
            _section(canvas, section)
    set_facts(canvas, reading.notes)
    finish(canvas, " · ".join(map(formats.isolate, (reading.names[0], reading.title, reading.dated))), output)


def _centred(canvas: Canvas, text: str, type: Type, start: float = 0, width: float | None = None) -> None:
    width = width or canvas.width
    for line in canvas.lines(text, width, type):
        canvas.put(line, type, start + (width - line.width * type.size) / 2, canvas.y)
        canvas.y += type.leading


def _masthead(canvas: Canvas, reading: Reading) -> None:
    if logo := reading.identity.logo():
        canvas.picture(logo, canvas.y, LOGO_WIDTH, LOGO_HEIGHT)
    middle = (LOGO_WIDTH + GAP, canvas.width - 2 * (LOGO_WIDTH + GAP))
    for name in reading.names:
        _centred(canvas, name.upper(), NAME, *middle)
    _centred(canvas, _("Official bulletin").upper(), BANNER, *middle)
    if address := reading.identity.address:
        _centred(canvas, " · ".join(map(formats.isolate, address)), SMALL, *middle)
    canvas.y += 1.5
    canvas.rule(0, canvas.width, canvas.y, NAVY, 0.9)
    top, third = canvas.y + 1.5, canvas.width / 3
    canvas.put(canvas.lines(reading.number, third, HEADING)[0], HEADING, 0, top)
    canvas.put(canvas.lines(reading.dated, third, HEADING)[0], HEADING, 0, top, end=canvas.width)
    canvas.y = top
    _centred(canvas, _("Published each trading day"), Type(HEADING.size, colour=MUTED))
    canvas.rule(0, canvas.width, canvas.y + 1, NAVY, 0.25)
    canvas.y += GAP + 1


def _headlines(canvas: Canvas, headlines: list[Headline]) -> None:
    top = bottom = canvas.y
    for position, headline in enumerate(headlines):
        width = canvas.width / len(headlines)
        canvas.y, box = top, (position * width + GAP, width - 2 * GAP)
        _centred(canvas, headline.label, STRONG, *box)
        _centred(canvas, headline.figure, FIGURE, *box)
        for detail in headline.details:
            _centred(canvas, detail, LABEL, *box)
        bottom = max(bottom, canvas.y + GAP)
    canvas.y = bottom


def _section(canvas: Canvas, section: Section) -> None:
    canvas.need(LEAST_ROOM)
    set_text(canvas, section.title, HEADING)
    canvas.y += 1
    if section.key == NOTICES:
        for notice in section.rows:
            _notice(canvas, *notice)
    else:
        Table(canvas, section).draw()
    canvas.y += GAP


def _notice(canvas: Canvas, reference: Any, title: Any, text: Any) -> None:
    canvas.need(3 * BODY.leading)
    set_text(canvas, f"{formats.ltr(reference)} · {formats.isolate(title)}", STRONG)
    set_text(canvas, text, BODY)
    canvas.rule(0, canvas.width, canvas.y + 1)
    canvas.y += 2
