"""A chart in vector strokes. The canvas measures from where reading starts, which mirrors it in Arabic."""

from fractions import Fraction

from django.utils.translation import gettext as _

from documents import formats
from documents.charts import Chart, labelled, plot, stretches
from documents.writing import palette
from documents.writing.canvas import MUTED, RULE, Canvas, Colour, Type

SMALL = Type(7, colour=MUTED)
PLOT_HEIGHT = 38.0
HEIGHT = PLOT_HEIGHT + 5 * SMALL.leading
LINE_WEIGHT, DOT, KEY_WIDTH = 0.45, 1.2, 7.0
MOST_DOTS, MOST_LABELS_WRAPPED = 32, 12
# So that lines can be told apart in black and white.
DASHES: tuple[tuple[float, ...], ...] = ((), (1.6, 1.1), (0.1, 0.9), (2.4, 0.9, 0.1, 0.9))
REFERENCE_DASHES = (0.9, 0.9)


def draw_chart(canvas: Canvas, chart: Chart) -> None:
    """Its legend, its plot and its labels, across the page. The caller sets the title."""
    if not chart.values:
        _put(canvas, _("Nothing to show."), 0, canvas.y)
        canvas.y += SMALL.leading
        return
    canvas.need(HEIGHT)
    _legend(canvas, chart)
    _Drawing(canvas, chart).draw()


def _colour(code: str) -> Colour:
    red, green, blue = bytes.fromhex(code)
    return red, green, blue


def _put(canvas: Canvas, text: str, start: float, y: float, *, end: float | None = None) -> None:
    canvas.put(canvas.lines(text, float("inf"), SMALL)[0], SMALL, start, y, end=end)


def _legend(canvas: Canvas, chart: Chart) -> None:
    keys = [
        (series.name, code, dashes if chart.kind == "lines" else None)
        for series, code, dashes in zip(chart.series, palette.SERIES, DASHES, strict=False)
    ]
    if chart.reference:
        keys.append((chart.reference.name, palette.REFERENCE, REFERENCE_DASHES))
    start = 0.0
    for name, code, pattern in keys:
        width = KEY_WIDTH + 2 + canvas.measure(name, SMALL)
        if start and start + width > canvas.width:
            start, canvas.y = 0, canvas.y + SMALL.leading
        middle = canvas.y + SMALL.leading / 2
        if pattern is None:
            canvas.shade(start, KEY_WIDTH, middle - 1, 2, _colour(code))
        else:
            canvas.stroke([(start, middle), (start + KEY_WIDTH, middle)], _colour(code), LINE_WEIGHT, pattern)
        _put(canvas, name, start + KEY_WIDTH + 2, canvas.y)
        start += width + 6
    canvas.y += 2 * SMALL.leading


class _Drawing:
    def __init__(self, canvas: Canvas, chart: Chart) -> None:
        self.canvas, self.chart, self.plot = canvas, chart, plot(chart)
        write = formats.percent if chart.unit == "%" else formats.number
        self.ticks = [(write(value), y) for value, y in self.plot.ticks]
        self.start = max(canvas.measure(text, SMALL) for text, _y in self.ticks) + 2
        self.top, self.width = canvas.y, canvas.width - self.start

    def x(self, percent: Fraction | int) -> float:
        return self.start + self.width * float(percent) / 100

    def y(self, percent: Fraction | int) -> float:
        return self.top + PLOT_HEIGHT * float(percent) / 100

    def draw(self) -> None:
        canvas = self.canvas
        for text, y in self.ticks:
            canvas.rule(self.start, self.width, self.y(y), MUTED if y == self.plot.baseline else RULE)
            _put(canvas, text, 0, self.y(y) - SMALL.leading / 2, end=self.start - 2)
        if self.chart.kind == "bars":
            self._bars()
        else:
            self._lines()
        if self.plot.reference is not None:
            level = [(self.x(end), self.y(self.plot.reference)) for end in (0, 100)]
            canvas.stroke(level, _colour(palette.REFERENCE), 0.3, REFERENCE_DASHES)
        canvas.y = self.y(100) + self._labels()

    def _bars(self) -> None:
        width = self.width * float(self.plot.bar_width) / 100
        for points, code in zip(self.plot.points, palette.SERIES, strict=False):
            for point in points:
                top, bottom = sorted((self.y(point.y), self.y(self.plot.baseline)))
                if point.value:
                    self.canvas.shade(self.x(point.x) - width / 2, width, top, bottom - top, _colour(code))

    def _lines(self) -> None:
        for points, code, dashes in zip(self.plot.points, palette.SERIES, DASHES, strict=False):
            for stretch in stretches(points):
                places = [(self.x(point.x), self.y(point.y)) for point in stretch]
                self.canvas.stroke(places, _colour(code), LINE_WEIGHT, dashes)
                for place in places if len(places) == 1 or len(self.chart.labels) <= MOST_DOTS else ():
                    self.canvas.stroke([place], _colour(code), DOT)

    def _labels(self) -> float:
        """A few are all written, and wrap. Otherwise, those that fit. Returns the height taken."""
        canvas, labels = self.canvas, self.chart.labels
        slot = self.width / len(labels) - 0.5
        # A name may be broken, since every bar needs one. A date or a code may not.
        figures = (word for label in labels for word in label.split() if any(map(str.isdigit, word)))
        few = len(labels) <= MOST_LABELS_WRAPPED and all(
            canvas.measure(each, SMALL) <= slot for each in figures
        )
        room = slot if few else self.width
        characters = int(self.width / canvas.measure("0", SMALL))
        most = 1
        for index in range(len(labels)) if few else labelled(self.chart, characters):
            x, lines = self.x(self.plot.label_xs[index]), canvas.lines(labels[index], room, SMALL)
            canvas.stroke([(x, self.y(100)), (x, self.y(100) + 0.8)], MUTED, 0.15)
            for count, line in enumerate(lines):
                canvas.put(
                    line, SMALL, x - line.width * SMALL.size / 2, self.y(100) + 1 + count * SMALL.leading
                )
            most = max(most, len(lines))
        return 1 + most * SMALL.leading
