"""Every door loads through `portal.loading`, and so has the same consequences."""

from datetime import date

import pytest

from bonnefin.replay import replay
from bonnefin.watching import Watcher
from clearing.completeness import reported_through
from clearing.models import SettlementReport
from documents.columns import ReadOptions
from documents.problems import Refused
from market.models import CalendarDay
from portal.loading import KINDS, MODELS, load_file, load_records
from tests.api.callers import Caller
from tests.auctions.story import FRIDAY, announced, start
from tests.story import SHARE, day, load

pytestmark = pytest.mark.usefixtures("market")

DOORS = {
    "file": lambda path: load_file(KINDS["calendar"], path),
    "typed": lambda path: load_records(KINDS["calendar"], [{"date": FRIDAY, "open": "no"}]),
    "folder": lambda path: list(Watcher(path.parent, 0, ReadOptions()).look(0)),
    "replay": lambda path: replay(path.parent, day("2026-01-30"), ReadOptions(), lambda closed: None),
}


@pytest.mark.parametrize("door", DOORS)
def test_a_holiday_moves_the_sales_to_come(door, tmp_path):
    start()
    sale, path = announced(), tmp_path / "calendar.csv"
    path.write_text(f"date,open\n{FRIDAY},no\n")
    DOORS[door](path)
    assert (sale.events.last().kind, sale.events.last().sale_date) == ("moved", day("2026-02-16"))


def test_a_load_through_the_api_also_brings_the_sales_up_to_date():
    start()
    sale, engine = announced(), Caller("engine")
    CalendarDay.objects.create(date=FRIDAY, open=False)
    body = f"trade_id,trade_date,isin,buyer,seller,quantity,price\nT1,2026-02-02,{SHARE},B01,B02,1,10\n"
    assert engine.post("trades/file/?dry_run=true", body, "text/csv").status_code == 200
    assert sale.events.last().kind == "announced"
    assert engine.post("trades/file/", body, "text/csv").status_code == 201
    assert sale.events.last().kind == "moved"


def test_a_report_and_its_declaration_are_kept_together_or_not_at_all(tmp_path):
    load("trades", f"T1,2026-02-02,{SHARE},B01,B02,1,10")
    path, due = tmp_path / "report.csv", day("2026-02-04")
    path.write_text("date,trade_id,status\n2026-02-04,T1,cash_fail\n")

    def held():
        return SettlementReport.objects.count(), reported_through(), reported_through(off_market=True)

    assert load_file(KINDS["settlements"], path, through=due, dry_run=True).added == 1
    with pytest.raises(Refused, match="Check the date"):
        load_file(KINDS["settlements"], path, through=day("2206-02-04"))
    with pytest.raises(Refused, match="Only a settlement report"):
        load_file(KINDS["trades"], path, through=due)
    assert held() == (0, date.min, date.min)
    load_file(KINDS["settlements"], path, through=due, off_market=False)
    assert held() == (1, due, date.min)


def test_every_kind_can_be_uploaded():
    assert set(KINDS) <= set(MODELS)
