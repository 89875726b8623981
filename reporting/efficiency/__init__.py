"""How well the market settles. `docs/reports.md` defines each figure. pandas is imported on first use."""

from reporting.efficiency.cases import cases_behind
from reporting.efficiency.contests import Contested
from reporting.efficiency.figures import Figures
from reporting.efficiency.layouts import LAYOUTS
from reporting.efficiency.own import OwnFigures, own_figures
from reporting.efficiency.selection import Selection

__all__ = ["LAYOUTS", "Contested", "Figures", "OwnFigures", "Selection", "cases_behind", "own_figures"]
