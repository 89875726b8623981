"""A chart as one of Excel's own, which reads its figures from cells."""

from typing import Any

from openpyxl.chart import BarChart, LineChart
from openpyxl.chart.data_source import (
    AxDataSource,
    NumData,
    NumDataSource,
    NumRef,
    NumVal,
    StrData,
    StrRef,
    StrVal,
)
from openpyxl.chart.marker import Marker
from openpyxl.chart.series import Series, SeriesLabel
from openpyxl.chart.shapes import GraphicalProperties
from openpyxl.drawing.line import LineProperties
from openpyxl.utils import get_column_letter, quote_sheetname

from documents import formats
from documents.charts import Chart, Value, ticks
from documents.writing import palette

WIDTH_CM, HEIGHT_CM = 19, 8
# Rows of the usual height that a chart covers, with a margin.
ROWS = 17
DASHES = ("solid", "dash", "sysDot", "dashDot")
LINE_WIDTH_EMU = 22_000
MOST_DOTS = 32


def columns_of(chart: Chart) -> list[tuple[str, list[Value | None]]]:
    """The name and the values of each series, and last those of the reference."""
    columns = [(series.name, list(series.values)) for series in chart.series]
    if chart.reference:
        columns.append((chart.reference.name, [chart.reference.value] * len(chart.labels)))
    return columns


def native_chart(chart: Chart, sheet_name: str, heading_row: int) -> Any:
    """Its labels are in column A under `heading_row`, and `columns_of` it in the next columns."""
    drawn: Any = BarChart(gapWidth=60) if chart.kind == "bars" else LineChart()
    series = [
        _series(chart, quote_sheetname(sheet_name), heading_row, position, name, values)
        for position, (name, values) in enumerate(columns_of(chart), 2)
    ]
    for each, colour, dashes in zip(series[: len(chart.series)], palette.SERIES, DASHES, strict=False):
        if chart.kind == "bars":
            each.graphicalProperties, each.invertIfNegative = GraphicalProperties(solidFill=colour), False
        else:
            _as_line(each, colour, dashes, dotted=len(chart.labels) <= MOST_DOTS)
        drawn.series.append(each)
    drawn.varyColors, drawn.roundedCorners = False, False
    if chart.reference:
        _as_line(series[-1], palette.REFERENCE, "sysDash", dotted=False)
        if chart.kind == "bars":
            drawn += LineChart(varyColors=False, ser=series[-1:])
        else:
            drawn.series.append(series[-1])
    drawn.title, drawn.width, drawn.height = chart.title, WIDTH_CM, HEIGHT_CM
    drawn.title.overlay, drawn.legend.position = False, "b"
    drawn.title.tx.rich.p[0].pPr.defRPr.sz = 1200
    drawn.title.tx.rich.p[0].pPr.rtl = formats.right_to_left()
    _set_axes(drawn, chart)
    return drawn


def _series(chart: Chart, sheet: str, row: int, position: int, name: str, values: list[Value | None]) -> Any:
    """With a copy of its cells' content, which is all that some viewers read."""

    def cells(column: str) -> str:
        return f"{sheet}!${column}${row + 1}:${column}${row + len(values)}"

    def texts(items: list[str]) -> StrData:
        return StrData(len(items), [StrVal(index, text) for index, text in enumerate(items)])

    letter = get_column_letter(position)
    points = [NumVal(index, v=str(value)) for index, value in enumerate(values) if value is not None]
    return Series(
        idx=position - 2,
        order=position - 2,
        tx=SeriesLabel(StrRef(f"{sheet}!${letter}${row}", texts([name]))),
        cat=AxDataSource(strRef=StrRef(cells("A"), texts(list(chart.labels)))),
        val=NumDataSource(NumRef(cells(letter), NumData(ptCount=len(values), pt=points))),
    )


def _as_line(series: Any, colour: str, dashes: Any, *, dotted: bool) -> None:
    series.graphicalProperties = GraphicalProperties(
        ln=LineProperties(solidFill=colour, w=LINE_WIDTH_EMU, prstDash=dashes)
    )
    dot = GraphicalProperties(solidFill=colour, ln=LineProperties(solidFill=colour))
    series.marker, series.smooth = Marker("circle", 4, dot) if dotted else Marker("none"), False


def _set_axes(drawn: Any, chart: Chart) -> None:
    labels, values, marks = drawn.x_axis, drawn.y_axis, ticks(chart)
    # Excel hides an axis unless it is told not to.
    labels.delete = values.delete = False
    labels.axPos, labels.tickLblPos, values.crossBetween = "b", "low", "between"
    labels.scaling.orientation = "maxMin" if formats.right_to_left() else "minMax"
    values.scaling.min, values.scaling.max, values.majorUnit = marks[0], marks[-1], marks[1] - marks[0]
    places = len(f"{marks[1] - marks[0]:f}".partition(".")[2])
    values.number_format = (
        "#,##0" + ("." + "0" * places if places else "") + ('"%"' if chart.unit == "%" else "")
    )
    values.numFmt.sourceLinked = False
    values.majorGridlines.spPr = GraphicalProperties(ln=LineProperties(solidFill="CDD4DC"))
