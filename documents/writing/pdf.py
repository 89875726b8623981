"""Lays out documents and letters as PDF pages."""

from collections.abc import Sequence
from typing import BinaryIO

from django.utils.translation import gettext as _

from documents import formats
from documents.charts import Chart
from documents.writing import pdf_chart
from documents.writing.canvas import FOOT, MUTED, NAVY, Canvas, Type
from documents.writing.document import Document, Section, Text
from documents.writing.letter_parts import (
    Chapter,
    Facts,
    Heading,
    Highlights,
    Letter,
    Note,
    Paragraph,
    Signatures,
)
from documents.writing.pdf_table import Table

TITLE, HEADING = Type(15, True, NAVY), Type(10.5, True, NAVY)
BODY, STRONG, LABEL, SMALL = Type(9.5), Type(9.5, True), Type(9.5, colour=MUTED), Type(7.5, colour=MUTED)
CHAPTER, HIGHLIGHT = Type(12.5, True, NAVY), Type(13, True, NAVY)
GAP = 3.5
SIGNATURES_ABREAST = 3
LOGO_WIDTH, LOGO_HEIGHT = 32.0, 17.0
# Tried in turn on a signed letter that runs over its page.
SMALLER = (0.93, 0.86, 0.8, 0.75)


def draw_document(document: Document, output: BinaryIO) -> None:
    canvas = Canvas(str(document.title))
    tables = [Table(canvas, section) for section in document.sections]
    if any(sum(table.least) > canvas.width for table in tables):
        canvas.turn_sideways()
    set_text(canvas, document.title, TITLE)
    canvas.rule(0, canvas.width, canvas.y + 1, NAVY, 0.5)
    canvas.y += GAP + 1
    set_facts(canvas, document.facts)
    for section, table in zip(document.sections, tables, strict=True):
        _table(canvas, "" if str(section.title) == str(document.title) else section.title, table)
    for chart in document.charts:
        _chart(canvas, chart)
    finish(canvas, str(document.title), output)


def draw_letter(letter: Letter, output: BinaryIO) -> None:
    canvas = Canvas(f"{letter.reference} {letter.title}".strip())
    tables = {at: Table(canvas, block) for at, block in enumerate(letter.body) if isinstance(block, Section)}
    if letter.wide and any(sum(table.least) > canvas.width for table in tables.values()):
        canvas.turn_sideways()
    _lay_out(canvas, letter, tables)
    if letter.signed and len(canvas.pages) == 2:
        for scale in (*SMALLER, 1.0):
            canvas.start_again(scale)
            _lay_out(canvas, letter, tables)
            if len(canvas.pages) == 1:
                break
    finish(canvas, letter.reference or str(letter.title), output)


def _lay_out(canvas: Canvas, letter: Letter, tables: dict[int, Table]) -> None:
    _letterhead(canvas, letter)
    for count, line in enumerate(letter.recipient):
        set_text(canvas, line, BODY if count else STRONG, start=canvas.width * 0.55)
    canvas.y += GAP * (2 if letter.recipient else 0)
    set_text(canvas, letter.title, TITLE)
    canvas.y += GAP
    for at, block in enumerate(letter.body):
        match block:
            case Heading():
                _heading(canvas, block.text)
            case Paragraph():
                _paragraph(canvas, block)
            case Facts():
                set_facts(canvas, block.items)
            case Section():
                _table(canvas, block.title, tables[at])
            case Signatures():
                _signatures(canvas, block.parties)
            case Chapter():
                _chapter(canvas, block.text)
            case Highlights():
                _highlights(canvas, block.items)
            case Note():
                set_text(canvas, block.text, SMALL)
                canvas.y += GAP
            case Chart():
                _chart(canvas, block)
            case _:
                raise TypeError(f"A letter cannot hold {block!r}.")
    if letter.signed:
        canvas.need(len(letter.signed) * BODY.leading + 1)
        canvas.y += 1
        for count, line in enumerate(letter.signed):
            set_text(canvas, line, BODY if count else STRONG, start=canvas.width * 0.55)


def set_text(canvas: Canvas, text: Text, type: Type, start: float = 0, width: float | None = None) -> None:
    for line in canvas.lines(str(text), width or canvas.width - start, type):
        canvas.need(type.leading)
        canvas.put(line, type, start, canvas.y)
        canvas.y += type.leading


def _letterhead(canvas: Canvas, letter: Letter) -> None:
    top = canvas.y
    start, height = canvas.picture(letter.logo, top, LOGO_WIDTH, LOGO_HEIGHT) if letter.logo else (0, 0)
    start += 4 if letter.logo else 0
    width = canvas.width * 0.6 - start / 2
    for count, name in enumerate(letter.letterhead):
        set_text(canvas, name, LABEL if count else Type(13, True, NAVY), start, width)
    if letter.address:
        set_text(canvas, " · ".join(map(formats.isolate, letter.address)), SMALL, start, width)
    y = top + 1
    for text, type in ((letter.reference, STRONG), (letter.dated and formats.long_day(letter.dated), BODY)):
        for line in canvas.lines(text, canvas.width * 0.38, type) if text else ():
            canvas.put(line, type, 0, y, end=canvas.width)
            y += type.leading
    canvas.y = max(canvas.y, y, top + height) + 2
    canvas.rule(0, canvas.width, canvas.y, NAVY, 0.5)
    canvas.y += 2 * GAP


def _heading(canvas: Canvas, text: Text) -> None:
    canvas.need(32)
    canvas.y += 1
    set_text(canvas, text, HEADING)
    canvas.y += 1


def _chapter(canvas: Canvas, text: Text) -> None:
    # With room for whatever comes first under it.
    canvas.need(pdf_chart.HEIGHT + 24)
    canvas.y += 2
    set_text(canvas, text, CHAPTER)
    canvas.rule(0, canvas.width, canvas.y + 0.5, NAVY, 0.25)
    canvas.y += GAP


def _highlights(canvas: Canvas, items: Sequence[tuple[Text, str]]) -> None:
    step = (canvas.width + GAP) / len(items)
    inside = step - GAP - 6
    labels = [canvas.lines(str(label), inside, SMALL) for label, _figure in items]
    height = HIGHLIGHT.leading + max(map(len, labels)) * SMALL.leading + 5
    canvas.need(height)
    for place, ((_label, figure), lines) in enumerate(zip(items, labels, strict=True)):
        canvas.shade(place * step, step - GAP, canvas.y, height)
        shrunk = min(1.0, inside / max(canvas.measure(figure, HIGHLIGHT), 1))
        type = Type(HIGHLIGHT.size * shrunk, True, NAVY)
        canvas.put(canvas.lines(figure, float("inf"), type)[0], type, place * step + 3, canvas.y + 2)
        for count, line in enumerate(lines):
            canvas.put(
                line, SMALL, place * step + 3, canvas.y + 2 + HIGHLIGHT.leading + count * SMALL.leading
            )
    canvas.y += height + GAP


def _chart(canvas: Canvas, chart: Chart) -> None:
    canvas.need(pdf_chart.HEIGHT + HEADING.leading + 2 if chart.values else 0)
    _heading(canvas, chart.title)
    pdf_chart.draw_chart(canvas, chart)
    canvas.y += GAP


def _paragraph(canvas: Canvas, paragraph: Paragraph) -> None:
    if paragraph.strong:
        for line in canvas.lines(str(paragraph.text), canvas.width - 8, STRONG):
            canvas.need(STRONG.leading + 2)
            canvas.shade(0, 0.9, canvas.y, STRONG.leading + 0.1, NAVY)
            canvas.put(line, STRONG, 4, canvas.y)
            canvas.y += STRONG.leading
    else:
        set_text(canvas, paragraph.text, BODY)
    canvas.y += GAP


def set_facts(canvas: Canvas, facts: Sequence[tuple[Text, object]]) -> None:
    if not facts:
        return
    indent = min(canvas.width * 0.45, max(canvas.measure(str(label), LABEL) for label, _value in facts) + 8)
    for label, value in facts:
        labels = canvas.lines(str(label), indent - 4, LABEL)
        canvas.need(len(labels) * LABEL.leading)
        page, top = canvas.page, canvas.y
        for count, line in enumerate(labels):
            canvas.put(line, LABEL, 0, top + count * LABEL.leading)
        set_text(canvas, formats.shown(value), BODY, start=indent)
        if canvas.page is page:
            canvas.y = max(canvas.y, top + len(labels) * LABEL.leading)
    canvas.y += GAP


def _table(canvas: Canvas, title: Text, table: Table) -> None:
    if str(title):
        canvas.need(table.opening_height() + HEADING.leading + 2)
        _heading(canvas, title)
    table.draw()
    canvas.y += GAP + 1


def _signatures(canvas: Canvas, parties: Sequence[Text]) -> None:
    width = canvas.width / SIGNATURES_ABREAST
    for first in range(0, len(parties), SIGNATURES_ABREAST):
        names = [
            canvas.lines(str(each), width - 8, BODY) for each in parties[first : first + SIGNATURES_ABREAST]
        ]
        height = max(map(len, names)) * BODY.leading + 18
        canvas.need(height + GAP)
        for position, lines in enumerate(names):
            for count, line in enumerate(lines):
                canvas.put(line, BODY, position * width, canvas.y + GAP + count * BODY.leading)
            canvas.rule(position * width, width - 8, canvas.y + height, MUTED)
        canvas.y += height + GAP


def finish(canvas: Canvas, footer: str, output: BinaryIO) -> None:
    y = canvas.page_height - FOOT + 6
    for count, page in enumerate(canvas.pages, 1):
        canvas.page = page
        folio = _("Page %(page)d of %(pages)d") % {"page": count, "pages": len(canvas.pages)}
        canvas.rule(0, canvas.width, y - 1)
        canvas.put(canvas.lines(footer, canvas.width - 40, SMALL)[0], SMALL, 0, y)
        canvas.put(canvas.lines(folio, 40, SMALL)[0], SMALL, 0, y, end=canvas.width)
    canvas.save(output)
