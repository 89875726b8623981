"""A chart, described once and placed on a plot of 100 by 100, for a page, a PDF or a workbook to draw."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from itertools import count, groupby
from math import ceil, floor
from typing import Literal

Value = Decimal | int

MOST_STEPS = 5
BARS_SHARE_OF_SLOT = Fraction(7, 10)
WIDEST_BAR = Fraction(12)


@dataclass(frozen=True)
class Series:
    """A value for each of the chart's labels. None is a gap. `links` say where a point leads on a page."""

    name: str
    values: Sequence[Value | None]
    links: Sequence[str] = ()


@dataclass(frozen=True)
class Reference:
    """A level to read the series against, such as a target."""

    name: str
    value: Value


@dataclass(frozen=True)
class Chart:
    """Every text is already in the reader's language. `heading` says what the labels are, such as Day.

    `unit` is "%", a currency's code, or empty for a count. Bars always start from zero.
    """

    title: str
    labels: Sequence[str]
    series: Sequence[Series]
    kind: Literal["lines", "bars"] = "lines"
    unit: str = ""
    heading: str = ""
    reference: Reference | None = None
    from_zero: bool = True

    def __post_init__(self) -> None:
        for series in self.series:
            if len(series.values) != len(self.labels) or len(series.links) not in (0, len(self.labels)):
                raise ValueError(f"{series.name} needs one value, and one link or none, for each label.")
        for value in self.values:
            if not isinstance(value, Decimal | int):
                raise TypeError(f"Expected a Decimal or an int, not {value!r}.")

    @property
    def values(self) -> list[Value]:
        """Those of every series, without the gaps."""
        return [value for series in self.series for value in series.values if value is not None]


@dataclass(frozen=True)
class Point:
    """A value at the label `index`. A bar is centred on `x`, and runs from `y` to the baseline."""

    index: int
    value: Value
    x: Fraction
    y: Fraction


@dataclass(frozen=True)
class Plot:
    """Places in percent of the plot: x from its left, y from its top. Labels and ticks lie outside it."""

    ticks: list[tuple[Decimal, Fraction]]
    label_xs: list[Fraction]
    points: list[list[Point]]
    bar_width: Fraction
    baseline: Fraction
    reference: Fraction | None


def ticks(chart: Chart) -> list[Decimal]:
    """Round values from the lowest up, 1, 2 or 5 times a power of ten apart, that take in the whole chart."""
    values = chart.values + ([chart.reference.value] if chart.reference else [])
    if chart.from_zero or chart.kind == "bars" or not values:
        values.append(0)
    low, high = Decimal(min(values)), Decimal(max(values))
    if low == high:
        # Downwards, so that a rate which stays at 100% has no tick above it.
        low, high = (low - 1, high) if high else (low, high + 1)
    power = (high - low).adjusted() - 1
    if all(isinstance(value, int) for value in values):
        power = max(power, 0)
    step = next(step for step in _steps(power) if ceil(high / step) - floor(low / step) <= MOST_STEPS)
    return [step * n for n in range(floor(low / step), ceil(high / step) + 1)]


def _steps(first_power: int) -> Iterator[Decimal]:
    for power in count(first_power):
        yield from (digit * Decimal(10) ** power for digit in (1, 2, 5))


def plot(chart: Chart, right_to_left: bool = False) -> Plot:
    """Where everything goes. From right to left, the first label and the first bar are on the right."""
    marks = ticks(chart)
    low, high = Fraction(marks[0]), Fraction(marks[-1])
    slot = Fraction(100, max(len(chart.labels), 1))
    bar_width = Fraction(0)
    if chart.kind == "bars" and chart.series:
        bar_width = min(slot * BARS_SHARE_OF_SLOT / len(chart.series), WIDEST_BAR)

    def x(index: int, shift: Fraction = Fraction(0)) -> Fraction:
        along = slot * index + slot / 2 + shift
        return 100 - along if right_to_left else along

    def y(value: Value) -> Fraction:
        return 100 * (high - Fraction(value)) / (high - low)

    def points(place: int, series: Series) -> list[Point]:
        shift = bar_width * (place - Fraction(len(chart.series) - 1, 2))
        return [Point(n, v, x(n, shift), y(v)) for n, v in enumerate(series.values) if v is not None]

    return Plot(
        ticks=[(mark, y(mark)) for mark in marks],
        label_xs=[x(index) for index in range(len(chart.labels))],
        points=[points(place, series) for place, series in enumerate(chart.series)],
        bar_width=bar_width,
        baseline=y(min(max(marks[0], Decimal(0)), marks[-1])),
        reference=y(chart.reference.value) if chart.reference else None,
    )


def stretches(points: Sequence[Point]) -> list[list[Point]]:
    """The unbroken parts of a line. A part of one point has to be drawn as a dot."""
    parts = groupby(enumerate(points), key=lambda each: each[1].index - each[0])
    return [[point for _, point in part] for _, part in parts]


def labelled(chart: Chart, characters: int) -> range:
    """The indexes of the labels to write, evenly spaced, under a plot that is so many characters wide."""
    widest = max(map(len, chart.labels), default=0) + 1
    step = max(ceil(Fraction(len(chart.labels) * widest, characters)), 1)
    step = min(step, max(len(chart.labels), 1))
    # Half a step from each end, so that no label hangs out of the plot.
    return range(step // 2, len(chart.labels) - (step - 1) // 2, step)
