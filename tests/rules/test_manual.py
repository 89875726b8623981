"""The manual's tables of figures, against the data that `bonnefin rules` prints."""

import re
from datetime import date
from decimal import Decimal
from pathlib import Path

import pytest

from bonnefin.rule_sheet.lines import unit_name
from fgm.policy import default_figures
from rulebook.exchanges import EXCHANGES
from rulebook.tunis import RULES_2007, RULES_2017, RULES_2023, TUNIS
from rulebook.version import Trigger

DOCS = Path(__file__).parents[2] / "docs"


def table(page, header, after=""):
    """The rows of the first table whose header starts so, without the marks of code."""
    text = (DOCS / page).read_text(encoding="utf-8")
    lines = text[text.index(f"\n| {header} |", text.index(after)) :].strip().split("\n\n")[0].splitlines()
    return [[cell.strip().replace("`", "") for cell in line[1:-1].split("|")] for line in lines[2:]]


def number(cell):
    return Decimal(cell.replace(",", "").removesuffix("%"))


def test_the_versions():
    rows = table("rules.md", "version | trades from")
    assert [(name, date.fromisoformat(day), cycle[:3]) for name, day, cycle, _more in rows] == [
        (version.name, version.trades_from, f"T+{version.cycle}") for version in TUNIS.versions
    ]


def test_the_figures_of_tunis():
    rows = table("rules.md", f"figure | unit | {' | '.join(version.name for version in TUNIS.versions)}")
    for column, version in enumerate(TUNIS.versions, start=2):
        assert {row[0]: number(row[column]) for row in rows if row[column]} == version.figures
    for name, unit, *_values, article, source in rows:
        version = [each for each in TUNIS.versions if name in each.figures][-1]
        figure, year = version.figure(name), "" if version is TUNIS.versions[-1] else f" ({version.name})"
        assert (unit, article, source) == (
            unit_name(figure.unit, TUNIS.currency),
            figure.article + year,
            figure.source,
        )


def test_the_figures_of_the_other_markets():
    rows = table("markets.md", "market | figure")
    assert {(market, name): (number(value), *more) for market, name, value, *more in rows} == {
        (code, name): (figure.value, unit_name(figure.unit, exchange.currency), figure.article, figure.source)
        for code, exchange in EXCHANGES.items()
        if exchange is not TUNIS
        for name, figure in exchange.versions[-1].figures.cited.items()
    }


def test_the_policy_of_the_fund():
    assert {name: (number(value), unit) for name, value, unit, _meaning in table("fund.md", "parameter")} == {
        name: (figure.value, unit_name(figure.unit, TUNIS.currency))
        for name, figure in default_figures("").items()
    }


def steps(rows, when, step):
    """Each (day after S, step) of a ladder's table. What is in brackets is for earlier versions."""
    return {
        (int(day or 0), name)
        for row in rows
        for day in re.findall(r"S(?:\+(\d+))?", row[when].partition("(")[0])
        for name in row[step].split(", ")
    }


def rungs(version, venue, side):
    dated = (rung for rung in version.ladder(venue, side).rungs if rung.trigger is not Trigger.CHARGE_OVERDUE)
    return {(rung.day, rung.step) for rung in dated}


@pytest.mark.parametrize("version", TUNIS.versions, ids=lambda version: version.name)
def test_the_ladders(version):
    rows = table("rules.md", "2017, 2023 | 2007")
    assert steps(rows, int(version is RULES_2007), 2) == rungs(version, "central", "securities")
    for heading, ladder in {
        "**Central market, cash": ("central", "cash"),
        "**Off-market, securities": ("off_market", "securities"),
        "**Off-market, cash": ("off_market", "cash"),
    }.items():
        assert steps(table("rules.md", "when", after=heading), 0, 1) == rungs(version, *ladder)


def size_and_margins(terms, *multiples):
    return [terms.minimum_amount, *(terms.margin_percent(each * terms.minimum_amount) for each in multiples)]


def test_the_blocks_of_2023():
    assert {
        group: [*map(number, row[1:4]), *row[4:]]
        for row in table("cancellations-and-blocks.md", "groups")
        for group in row[0].split(", ")
    } == {
        group: size_and_margins(terms, 1, 10)
        + [f"{hours.opens:%H:%M}–{hours.closes:%H:%M}" for hours in (terms.usual_hours, terms.short_hours)]
        for group, terms in RULES_2023.blocks.by_group.items()
    }


@pytest.mark.parametrize("version", [RULES_2007, RULES_2017], ids=lambda version: version.name)
def test_the_earlier_blocks(version):
    rows = table("cancellations-and-blocks.md", "kinds")
    assert {kind: [*map(number, row[1:])] for row in rows for kind in row[0].split(", ")} == {
        kind: size_and_margins(terms, 1, 5, 10) for kind, terms in version.blocks.by_kind.items()
    }
