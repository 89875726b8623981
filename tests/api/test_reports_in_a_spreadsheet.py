"""Text that came in as data stays text in every report that is written for a spreadsheet."""

import csv
import re

from openpyxl import load_workbook

from bonnefin.reports import REPORTS
from tests.story import SHARE, close, load, run

FORMULAS = ["=1+1", "+1+1", "-1+1", "@SUM(1)"]


def test_no_report_holds_a_formula_and_the_plain_one_stays_exact(market, tmp_path):
    load("trades", *(f"{name},2026-02-02,{SHARE},B02,B01,100,12.500" for name in FORMULAS))
    load("settlements", *(f"2026-02-04,{name},securities_fail" for name in FORMULAS))
    load("settlements", *(f"2026-02-06,{name},settled" for name in FORMULAS))
    load("payments", *(f"2026-02-06,{name},B01,charges,50" for name in FORMULAS))
    close("2026-02-06")
    showing = set()
    for name in REPORTS:
        plain = [cell for row in csv.reader(run("report", name).splitlines()) for cell in row]
        run("report", name, "--output", tmp_path / "out.csv")
        run("report", name, "--output", tmp_path / "out.xlsx")
        with (tmp_path / "out.csv").open(encoding="utf-8-sig", newline="") as file:
            written = [cell for row in csv.reader(file) for cell in row]
        live = [
            cell for cell in written if re.match(r"\s*[=+@-]", cell) and not re.fullmatch(r"-[\d.]+", cell)
        ]
        assert not live, name
        cells = [cell for row in load_workbook(tmp_path / "out.xlsx").active for cell in row]
        assert "f" not in {cell.data_type for cell in cells}, name
        for formula in FORMULAS:
            kept = sum(cell.value == formula for cell in cells)
            assert plain.count(formula) == written.count(f"'{formula}") == kept, name
        showing |= {name} if set(FORMULAS) <= set(plain) else set()
    assert {"trades", "charges", "movements", "journal"} <= showing
