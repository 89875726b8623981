"""A section as a table that runs over as many pages as it needs, its header on each."""

from itertools import accumulate

from django.utils.translation import gettext as _

from documents import formats
from documents.writing.canvas import MUTED, NAVY, Canvas, Line, Type
from documents.writing.document import Section, Style

SIZE = 8.0
PADDING = 1.4
# Text wider than this wraps before the whole table is set in smaller type.
NARROWEST_TEXT = 30.0
LINES_KEPT_TOGETHER = 12


class Table:
    def __init__(self, canvas: Canvas, section: Section) -> None:
        self.canvas, self.fields = canvas, section.fields
        self.rows = [
            [
                formats.shown(value, field.places_for(value) if field.is_number else None)
                for value, field in zip(row, self.fields, strict=True)
            ]
            for row in section.rows
        ]
        self.total = self.rows[-1] if section.ends_in_total and self.rows else None
        self.least: list[float] = []
        self.wanted: list[float] = []
        for position, field in enumerate(self.fields):
            values = {row[position] for row in self.rows}
            content = max((canvas.measure(value, Type(SIZE)) for value in values), default=0)
            title, bold = str(field.title), Type(SIZE, True)
            if self.total:
                content = max(content, canvas.measure(self.total[position], bold))
            word = max((canvas.measure(each, bold) for each in title.split(" ")), default=0)
            # A number or a date is never broken.
            least = min(content, NARROWEST_TEXT) if field.style is Style.TEXT else content
            self.least.append(max(least, word) + 2 * PADDING + 0.1)
            self.wanted.append(max(content, canvas.measure(title, bold)) + 2 * PADDING + 0.1)

    def opening_height(self) -> float:
        """Of its header and its first lines, which stay on one page."""
        self._fit()
        return self._header_height() + 3 * self.head.leading

    def _fit(self) -> None:
        self.scale = scale = min(1.0, self.canvas.width / sum(self.least))
        self.widths = self._widths(scale)
        self.starts = [0.0, *accumulate(self.widths)]
        self.padding = PADDING * scale
        self.head = Type(SIZE * scale, True, NAVY)
        self.titles = self._cells([str(field.title) for field in self.fields], self.head)

    def draw(self) -> None:
        canvas = self.canvas
        canvas.need(self.opening_height())
        self._header()
        for row in self.rows:
            body = Type(SIZE * self.scale, row is self.total)
            cells = self._cells(row, body)
            count = max(map(len, cells))
            done = 0
            while done < count:
                fitting = int((canvas.room - self.padding) / body.leading)
                if fitting < min(count - done, LINES_KEPT_TOGETHER):
                    canvas.new_page()
                    self._header()
                    fitting = max(1, int((canvas.room - self.padding) / body.leading))
                self._row([lines[done : done + fitting] for lines in cells], body)
                done += fitting
            canvas.rule(0, canvas.width, canvas.y)
        if not self.rows:
            note = Type(SIZE, colour=MUTED)
            canvas.put(
                canvas.lines(_("Nothing to show."), canvas.width, note)[0], note, PADDING, canvas.y + 1
            )
            canvas.y += note.leading + 1

    def _widths(self, scale: float) -> list[float]:
        available = self.canvas.width
        if scale < 1:
            return [least * scale for least in self.least]
        if sum(self.wanted) <= available:
            return [wanted * available / sum(self.wanted) for wanted in self.wanted]
        share = (available - sum(self.least)) / (sum(self.wanted) - sum(self.least))
        return [
            least + (wanted - least) * share for least, wanted in zip(self.least, self.wanted, strict=True)
        ]

    def _cells(self, texts: list[str], type: Type) -> list[list[Line]]:
        return [
            self.canvas.lines(text, width - 2 * self.padding, type)
            for text, width in zip(texts, self.widths, strict=True)
        ]

    def _header_height(self) -> float:
        return max(map(len, self.titles)) * self.head.leading + self.padding

    def _header(self) -> None:
        self.canvas.shade(0, self.canvas.width, self.canvas.y, self._header_height())
        self._row(self.titles, self.head)
        self.canvas.rule(0, self.canvas.width, self.canvas.y, NAVY, 0.25)

    def _row(self, cells: list[list[Line]], type: Type) -> None:
        canvas = self.canvas
        for position, lines in enumerate(cells):
            # Figures line up on their right in every language, which in Arabic is where the cell starts.
            to_end = self.fields[position].is_number and not canvas.right_to_left
            end = self.starts[position + 1] - self.padding if to_end else None
            for count, line in enumerate(lines):
                y = canvas.y + self.padding / 2 + count * type.leading
                canvas.put(line, type, self.starts[position] + self.padding, y, end=end)
        canvas.y += max(map(len, cells)) * type.leading + self.padding
