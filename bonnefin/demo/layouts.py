"""The demo's operator has taught the product an invented fixed-width settlement report."""

from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

from bonnefin.demo.stage import Stage
from clearing.inputs import SETTLEMENTS
from documents.columns import ReadOptions
from documents.layout import Layout
from portal.layouts import save_layout

NAME = "Dépositaire (exemple)"
LAYOUT = Layout(
    headings={"1": "date", "2": "trade_id", "3": "status", "4": "quantity"},
    words={"status": {"DT": "securities_fail", "DE": "cash_fail", "OK": "settled"}},
    widths=(8, 12, 2, 10),
    headless=True,
)


def save_depository_layout(stage: Stage, day: date) -> None:
    if stage.age(day) == 0:
        with TemporaryDirectory() as folder:
            sample = Path(folder, "sample.txt")
            sample.write_text(f"{day:%Y%m%d}{'T000001':<12}DT{100:010d}\n", encoding="ascii")
            save_layout(NAME, SETTLEMENTS, sample, ReadOptions(layout=LAYOUT), stage.users["operator"])
