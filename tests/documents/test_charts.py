import random
from decimal import Decimal
from itertools import pairwise

import pytest
from django.template import Context, Template
from django.utils import translation
from lxml import html

from documents import charts
from documents.charts import Chart, Reference, Series


def line(*values, **options):
    return Chart("Title", [f"L{n}" for n in range(len(values))], [Series("One", values)], **options)


def drawn(chart, language="en"):
    with translation.override(language):
        page = Template("{% load charts %}<div>{% chart it %}</div>").render(Context({"it": chart}))
    return html.fromstring(page)


@pytest.mark.parametrize(
    ("chart", "expected"),
    [
        (line(3, 17), "0 5 10 15 20"),
        (line(1, 2), "0 1 2"),
        (line(0, 0), "0 1"),
        (line(None), "0 1"),
        (line(-30, 40), "-40 -20 0 20 40"),
        (line(Decimal("0.07")), "0.00 0.02 0.04 0.06 0.08"),
        (line(Decimal("96.5"), Decimal(100), from_zero=False), "96 97 98 99 100"),
        (line(100, 100, from_zero=False), "99 100"),
        (line(96, 100, from_zero=False, kind="bars"), "0 20 40 60 80 100"),
        (line(1, 2, reference=Reference("Target", 9)), "0 2 4 6 8 10"),
    ],
)
def test_ticks_are_round_and_take_in_every_value(chart, expected):
    assert " ".join(f"{tick:f}" for tick in charts.ticks(chart)) == expected


def test_a_plot_worked_by_hand():
    plot = charts.plot(line(0, 5, None, 10, reference=Reference("Target", 8)))
    assert [(point.x, point.y) for point in plot.points[0]] == [(12.5, 100), (37.5, 50), (87.5, 0)]
    assert (plot.baseline, plot.reference) == (100, 20)
    assert [[point.index for point in part] for part in charts.stretches(plot.points[0])] == [[0, 1], [3]]


@pytest.mark.parametrize("seed", range(20))
def test_any_chart_stays_inside_its_plot_and_mirrors(seed):
    dice = random.Random(seed)
    length, power = dice.choice([1, 2, 7, 250]), dice.randint(-6, 12)
    series = [
        Series(name, [Decimal(dice.randint(-200, 999)).scaleb(power) for _ in range(length)]) for name in "ab"
    ]
    chart = Chart("Title", ["2026-02-04"] * length, series, kind="bars")
    plot, mirrored = charts.plot(chart), charts.plot(chart, right_to_left=True)
    assert 2 <= len(plot.ticks) <= 6
    xs = sorted(point.x for points in plot.points for point in points)
    assert all(right - left >= plot.bar_width for left, right in pairwise(xs))
    assert plot.bar_width / 2 <= xs[0] <= xs[-1] <= 100 - plot.bar_width / 2
    for point, image in zip(plot.points[1], mirrored.points[1], strict=True):
        assert 0 <= point.y == image.y <= 100
        assert point.x + image.x == 100
    assert 1 <= len(charts.labelled(chart, 40)) <= 3


def test_a_float_or_a_missing_value_is_refused():
    with pytest.raises(TypeError, match="a Decimal or an int"):
        line(0.5)
    with pytest.raises(ValueError, match="for each label"):
        Chart("Title", ["a", "b"], [Series("One", [1])])


def test_the_page_has_the_figures_and_their_links_in_a_table():
    series = Series("<b>One</b>", [Decimal("1.50"), None], links=["/cases/?a=1&b=2", ""])
    page = drawn(Chart("Title", ["first", "second"], [series], unit="%"), "fr")
    assert [cell.text_content() for cell in page.xpath("//td")] == ["1,50\u00a0%", "–"]
    assert page.xpath("//td/a/@href") == page.xpath("//svg//a/@href") == ["/cases/?a=1&b=2"]
    assert page.xpath("//circle/@cx") == ["25.00%"]
    assert not page.xpath("//b | //*[@style]")


def test_arabic_starts_on_the_right():
    assert drawn(line(1, 2), "ar").xpath("//circle/@cx") == ["75.00%", "25.00%"]


def test_a_long_line_keeps_a_dot_only_where_a_point_stands_alone():
    assert len(drawn(line(*[1] * 248, None, 2)).xpath("//circle[not(@class)]")) == 1


@pytest.mark.parametrize("chart", [None, line(), line(None)])
def test_a_chart_without_values_says_so(chart):
    assert drawn(chart).text_content().strip() == "Nothing to show."
