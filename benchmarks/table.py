"""The lines of the table, and printing it."""

import math
from typing import NamedTuple


class Line(NamedTuple):
    work: str
    target: str
    measured: str
    met: bool = True

    @property
    def cell(self) -> str:
        if not self.measured:
            return "**failed**"
        return self.measured if self.met else f"{self.measured} **miss**"


def line(work: str, target: str, form: str, *figures: float, met: bool = True) -> Line:
    """A figure that could not be measured is NaN, and the line then says that it failed."""
    if any(map(math.isnan, figures)):
        return failed(work, target)
    return Line(work, target, form.format(*figures), met)


def failed(work: str, target: str = "") -> Line:
    return Line(work, target, "", met=False)


def ratio(work: str, ours: float, theirs: float, most: float | None) -> Line:
    target, met = (f"≤ {most:g}×", ours <= most * theirs) if most else ("", True)
    return line(work, target, "{:.3g} s ÷ {:.3g} s = {:.2f}×", ours, theirs, ours / theirs, met=met)


def under(work: str, seconds: float, limit: float) -> Line:
    return line(work, f"< {limit:g} s", "{:.3g} s", seconds, met=seconds < limit)


def print_table(columns: dict[str, list[Line]]) -> int:
    """With a column for each engine. Returns 1 if anything failed, or if PostgreSQL misses a target."""
    print(f"| work | target | {' | '.join(columns)} |\n|---|---|{'---|' * len(columns)}")
    every = [each for lines in columns.values() for each in lines]
    cells = [{each.work: each.cell for each in lines} for lines in columns.values()]
    for work, target in {each.work: each.target for each in every}.items():
        print(f"| {work} | {target} | {' | '.join(column.get(work, '') for column in cells)} |")
    missed = not all(each.met for each in columns.get("PostgreSQL", []))
    return int(missed or not all(each.measured for each in every))
