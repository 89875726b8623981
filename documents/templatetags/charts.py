"""Draws a documents.charts.Chart: {% load charts %}{% chart described %}, inside a panel.

Places are percentages, so the plot stretches with the page while its text keeps its size.
"""

from fractions import Fraction
from typing import Any

from django import template

from documents import charts, formats
from documents.charts import Chart, Plot, Point, Series, Value
from documents.templatetags.formats import MISSING

register = template.Library()

# How many characters fit under a plot, for each width that bonnefin.css tells apart.
CHARACTERS = {"narrow": 40, "middling": 66, "broad": 120}
MOST_DOTS = 45
MOST_FIGURES_ON_BARS = 12


@register.inclusion_tag("parts/chart.html")
def chart(described: Chart | None) -> dict[str, Any]:
    """The chart as SVG, with its legend, and its figures in a table that opens below it."""
    if described is None or not described.values:
        return {}
    plot = charts.plot(described, formats.right_to_left())
    write = formats.percent if described.unit == "%" else formats.number
    ticks = [(write(value), _place(y)) for value, y in plot.ticks]
    return {
        "chart": described,
        "right_to_left": formats.right_to_left(),
        "ticks": ticks,
        "labels": [
            (width, described.labels[index], _place(plot.label_xs[index]))
            for width, characters in CHARACTERS.items()
            for index in charts.labelled(described, characters)
        ],
        "drawn": [_drawn(described, plot, *each) for each in zip(described.series, plot.points, strict=True)],
        "bar_width": _place(plot.bar_width),
        "has_figures": not described.unit and len(described.values) <= MOST_FIGURES_ON_BARS,
        "reference": None if plot.reference is None else _place(plot.reference),
        "reference_value": described.reference and _written(described, described.reference.value),
        "rows": [
            (label, [_cell(described, series, index) for series in described.series])
            for index, label in enumerate(described.labels)
        ],
    }


def _drawn(described: Chart, plot: Plot, series: Series, points: list[Point]) -> dict[str, Any]:
    stretches = charts.stretches(points)
    alone = {stretch[0].index for stretch in stretches if len(stretch) == 1}
    return {
        "name": series.name,
        "lines": [" ".join(f"{_place(p.x)},{_place(p.y)}" for p in stretch) for stretch in stretches],
        "points": [
            {
                **_cell(described, series, point.index),
                "label": described.labels[point.index],
                "x": _place(point.x),
                "y": _place(point.y),
                "left": _place(point.x - plot.bar_width / 2),
                "top": _place(min(point.y, plot.baseline)),
                "height": _place(abs(point.y - plot.baseline)),
                "has_dot": len(described.labels) <= MOST_DOTS or point.index in alone,
            }
            for point in points
        ],
    }


def _cell(described: Chart, series: Series, index: int) -> dict[str, str]:
    return {
        "text": _written(described, series.values[index]),
        "link": series.links[index] if series.links else "",
    }


def _written(described: Chart, value: Value | None) -> str:
    if value is None:
        return MISSING
    if described.unit == "%":
        return formats.percent(value)
    return formats.money(value, described.unit) if described.unit else formats.number(value)


def _place(percent: Fraction) -> str:
    """As text, or the template would write it with the language's decimal comma."""
    return f"{float(percent):.2f}"
