"""Pages to set text on, measured in millimetres from the margin where reading starts.

fpdf2 embeds the font and shapes the Arabic. Lines are broken here because its own tables take milliseconds
a cell, and because it does not reorder nested runs.
"""

import io
import re
import struct
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial
from typing import Any, BinaryIO

import fontpkg_ibm_plex_sans_arabic as plex
from fpdf import FPDF
from fpdf.enums import TextDirection

from documents import formats
from documents.writing import bidi

Colour = tuple[int, int, int]
INK, MUTED, NAVY = (24, 33, 44), (88, 101, 116), (20, 50, 79)
RULE, WASH = (205, 212, 220), (238, 242, 246)

A4 = (210.0, 297.0)
MARGIN, FOOT = 16.0, 20.0
MM_PER_POINT = 25.4 / 72
# fpdf2 must be given a creation date, and the clock would make two copies of one letter differ.
NO_TIME = datetime(1980, 1, 1, tzinfo=UTC)

_ARABIC_SHAPING = {
    "features": {},
    "fragment_direction": TextDirection.RTL,
    "script": "arab",
    "language": "ar",
}
_WORDS = re.compile(r"[^ ]+ *| +")


@dataclass(frozen=True)
class Type:
    size: float
    bold: bool = False
    colour: Colour = INK

    @property
    def leading(self) -> float:
        return self.size * MM_PER_POINT * 1.5


@dataclass(frozen=True)
class Line:
    """Runs from left to right, each with its direction and its width at one point."""

    runs: tuple[tuple[str, bool, float], ...]
    width: float


class Canvas:
    def __init__(self, title: str) -> None:
        self.right_to_left = formats.right_to_left()
        self.pdf = FPDF(unit="mm", format="A4")
        self.pdf.set_auto_page_break(False)
        self.pdf.alias_nb_pages(None)  # type: ignore[arg-type]
        self.pdf.set_creation_date(NO_TIME)
        self.pdf.set_lang(formats.language())
        self.fonts: dict[bool, Any] = {}
        for bold, weight in ((False, "Regular"), (True, "SemiBold")):
            self.pdf.add_font(weight, fname=plex.ROOT / "files" / f"IBMPlexSansArabic-{weight}.ttf")
            self.fonts[bold] = self.pdf.fonts[weight.lower()]
        self.pdf.set_title(bidi.without_marks(self._drawable(title)))
        self.page_width, self.page_height = A4
        self.scale = 1.0
        # Drawing waits for the end, when the number of pages is known.
        self.pages: list[list[Callable[[], object]]] = [[]]
        self.page = self.pages[0]
        self.y = MARGIN
        self._widths: dict[tuple[str, bool, bool], float] = {}
        self._lines: dict[tuple[str, float, bool], list[Line]] = {}
        self._glyphs: dict[tuple[str, bool], list[dict[str, Any]]] = {}
        self._type: Type | None = None

    @property
    def width(self) -> float:
        return self.page_width - 2 * MARGIN

    @property
    def room(self) -> float:
        return self.page_height - FOOT - self.y

    def turn_sideways(self) -> None:
        self.page_height, self.page_width = A4

    def start_again(self, scale: float) -> None:
        """Empties the pages. What is set from now on is drawn at this share of its size."""
        self.page_width, self.page_height = (
            side * self.scale / scale for side in (self.page_width, self.page_height)
        )
        self.scale, self.pages = scale, []
        self.new_page()

    def new_page(self) -> None:
        self.page = []
        self.pages.append(self.page)
        self.y = MARGIN

    def need(self, height: float) -> None:
        if height > self.room and self.y > MARGIN:
            self.new_page()

    def measure(self, text: str, type: Type) -> float:
        return max(line.width for line in self.lines(text, float("inf"), type)) * type.size

    def lines(self, text: str, width: float, type: Type) -> list[Line]:
        key = (text, width / type.size, type.bold)
        if key not in self._lines:
            paragraphs = [self._drawable(each) for each in text.splitlines()] or [""]
            self._lines[key] = [line for each in paragraphs for line in self._wrap(each, *key[1:])]
        return self._lines[key]

    def put(self, line: Line, type: Type, start: float, y: float, *, end: float | None = None) -> None:
        """Sets a line whose top is at `y`: from `start`, or up against `end` if that is given."""
        width = line.width * type.size
        x = self._left(start if end is None else end - width, width)
        for text, leftwards, run_width in line.runs:
            self.page.append(partial(self._draw, text, leftwards, type, x, y))
            x += run_width * type.size

    def rule(self, start: float, width: float, y: float, colour: Colour = RULE, weight: float = 0.15) -> None:
        self.shade(start, width, y - weight / 2, weight, colour)

    def shade(self, start: float, width: float, y: float, height: float, colour: Colour = WASH) -> None:
        self.page.append(partial(self._fill, self._left(start, width), y, width, height, colour))

    def stroke(
        self,
        points: Sequence[tuple[float, float]],
        colour: Colour,
        weight: float,
        dashes: Sequence[float] = (),
    ) -> None:
        """A line through these starts and heights, with round ends. Through one point alone it is a dot."""
        placed = [(self._left(start, 0), y) for start, y in points]
        self.page.append(partial(self._stroke, placed, colour, weight, dashes))

    def picture(self, png: bytes, y: float, most_wide: float, most_high: float) -> tuple[float, float]:
        """Sets a PNG against the margin, as large as fits. Returns its width and height."""
        across, down = struct.unpack(">II", png[16:24])  # from its header
        unit = min(most_wide / across, most_high / down)
        width, height = across * unit, down * unit
        self.page.append(partial(self.pdf.image, io.BytesIO(png), self._left(0, width), y, width, height))
        return width, height

    def save(self, output: BinaryIO) -> None:
        pdf, scale = self.pdf, self.scale
        for page in self.pages:
            pdf.add_page(format=(self.page_width * scale, self.page_height * scale))
            if scale != 1:  # about the top left corner, where a PDF measures from the bottom
                pdf._out(f"{scale} 0 0 {scale} 0 {(1 - scale) * pdf.h * pdf.k:.2f} cm")
            for draw in page:
                draw()
        output.write(self.pdf.output())

    def _left(self, start: float, width: float) -> float:
        return self.page_width - MARGIN - start - width if self.right_to_left else MARGIN + start

    def _drawable(self, text: str) -> str:
        if text.isascii() and text.isprintable():
            return text
        known = self.fonts[False].cmap
        return "".join(
            c if (ord(c) in known and c >= " ") or not bidi.without_marks(c) else " " if c.isspace() else "?"
            for c in unicodedata.normalize("NFC", text.replace("\u202f", formats.NO_BREAK_SPACE))
        )

    def _run_width(self, text: str, leftwards: bool, bold: bool) -> float:
        key = (text, leftwards, bold)
        if key not in self._widths:
            font = self.fonts[bold]
            if leftwards:
                _, positions = font.perform_harfbuzz_shaping(text, 10, _ARABIC_SHAPING)
                units = font.scale * sum(position.x_advance for position in positions or ())
            else:
                units = sum(font.cw[ord(c)] for c in text)
            self._widths[key] = units / 1000 * MM_PER_POINT
        return self._widths[key]

    def _line(self, runs: list[tuple[str, bool]], bold: bool) -> Line:
        measured = tuple((text, back, self._run_width(text, back, bold)) for text, back in runs if text)
        return Line(measured, sum(width for _, _, width in measured))

    def _wrap(self, text: str, width: float, bold: bool) -> list[Line]:
        if not bidi.has_arabic(text):
            text = bidi.without_marks(text)
            whole = self._line([(text, False)], bold)
            if whole.width <= width:
                return [whole]
            return [self._line([(text[a:b], False)], bold) for a, b in self._breaks(text, width, bold)]
        characters = bidi.levelled(text, self.right_to_left)
        text = "".join(character for character, _ in characters)
        return [self._line(bidi.runs(characters[a:b]), bold) for a, b in self._breaks(text, width, bold)]

    def _breaks(self, text: str, width: float, bold: bool) -> list[tuple[int, int]]:
        """Where each line starts and ends. A word longer than the line is cut into letters."""

        def measure(part: str) -> float:
            return self._run_width(part, bool(bidi.has_arabic(part)), bold)

        spans, start, position, used = [], 0, 0, 0.0
        for word in _WORDS.findall(text):
            for part in [word] if measure(word.rstrip(" ")) <= width else word:
                if position > start and part != " " and used + measure(part.rstrip(" ")) > width:
                    spans.append((start, position))
                    start, used = position, 0.0
                position += len(part)
                used += measure(part)
        spans.append((start, position))
        return [(a, a + len(text[a:b].rstrip(" "))) for a, b in spans]

    def _draw(self, text: str, leftwards: bool, type: Type, x: float, y: float) -> None:
        pdf = self.pdf
        if type != self._type:
            pdf.set_font("SemiBold" if type.bold else "Regular", size=type.size)
            pdf.set_text_color(*type.colour)
            self._type = type
        baseline = y + type.leading / 2 + 0.3 * type.size * MM_PER_POINT
        if not leftwards:
            pdf.text(x, baseline, text)
            return
        # Shaped glyphs are placed here, as cell() would break a word at each vowel mark. The empty text
        # puts the font on the page.
        pdf.text(x, baseline, "")
        font = self.fonts[type.bold]
        unit = font.scale * type.size / 1000
        left, bottom = x * pdf.k, (pdf.h - baseline) * pdf.k
        operators = ["q {:.3f} {:.3f} {:.3f} rg BT".format(*(part / 255 for part in type.colour))]
        for glyph in self._shaped(text, type.bold):
            at = f"{left + glyph['x_offset'] * unit:.2f} {bottom + glyph['y_offset'] * unit:.2f}"
            if glyph["mapped_char"] is not None:
                operators.append(f"1 0 0 1 {at} Tm ({font.escape_text(chr(glyph['mapped_char']))}) Tj")
            left += glyph["x_advance"] * unit
        pdf._out(" ".join([*operators, "ET Q"]))

    def _shaped(self, text: str, bold: bool) -> list[dict[str, Any]]:
        if (text, bold) not in self._glyphs:
            self._glyphs[text, bold] = self.fonts[bold].shape_text(text, 10, _ARABIC_SHAPING)
        return self._glyphs[text, bold]

    def _fill(self, x: float, y: float, width: float, height: float, colour: Colour) -> None:
        self.pdf.set_fill_color(*colour)
        self.pdf.rect(x, y, width, height, style="F")

    def _stroke(
        self, points: list[tuple[float, float]], colour: Colour, weight: float, dashes: Sequence[float]
    ) -> None:
        pdf = self.pdf
        first, *rest = (f"{x * pdf.k:.2f} {(pdf.h - y) * pdf.k:.2f}" for x, y in points)
        pen = "{:.3f} {:.3f} {:.3f} RG".format(*(part / 255 for part in colour))
        pattern = " ".join(f"{length * pdf.k:.2f}" for length in dashes)
        path = " ".join(f"{point} l" for point in rest or [first])
        pdf._out(f"q {pen} {weight * pdf.k:.2f} w 1 J 1 j [{pattern}] 0 d {first} m {path} S Q")
