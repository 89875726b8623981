"""`bonnefin match` in Abidjan. tests/markets/test_other_markets.py runs it under that market."""

from datetime import date

import pytest

from market.models import Security, Suspension
from tests.markets.replays import match, table
from tests.markets.staff import opened  # noqa: F401
from tests.story import SHARE, load

pytestmark = pytest.mark.usefixtures("opened")


def test_a_reduction_by_decision(tmp_path):
    load("prices", f"2026-01-30,{SHARE},1000")
    day, options = tmp_path / "day", ["--reduction-by-decision"]
    orders = (
        f"2026-02-02,09:10,new,A1,{SHARE},B01,buy,300",
        f"2026-02-02,09:20,new,V1,{SHARE},B02,sell,200,1025",
    )
    assert "trades 0" in match(day, *orders, options=options)
    assert "trades 1" in match(day, *orders, f"2026-02-02,11:05,réduction,,{SHARE}", options=options)


def test_a_quotation_by_box_gives_each_broker_the_prices_and_its_own_trades(tmp_path):
    load("prices", f"2026-01-30,{SHARE},1000")
    day = tmp_path / "day"
    orders = (
        f"2026-02-02,09:10,new,A1,{SHARE},B01,buy,300,1025",
        f"2026-02-02,09:20,new,V1,{SHARE},B02,sell,200,1025",
    )
    match(day, *orders, options=["--box"])
    columns = "kind price side quantity counterparty order_id left"
    assert table(day / "box-report-B01.csv", columns) == ["price 1025", "trade 1025 buy 200 B02 A1 100"]
    assert table(day / "box-report-B03.csv", columns) == ["price 1025"]
    match(day, *orders)
    assert not [*day.glob("box*"), *day.glob("depth*")]


def test_a_stored_suspension_bars_entries_but_not_cancellations(tmp_path):
    load("prices", f"2026-01-30,{SHARE},1000")
    security = Security.objects.get(isin=SHARE)
    Suspension.objects.create(
        security=security, starts_on=date(2026, 2, 2), starts_at="09:15", bars_orders=True
    )
    match(
        tmp_path / "day",
        f"2026-02-02,09:10,new,A1,{SHARE},B01,buy,300,1025",
        f"2026-02-02,09:20,new,V1,{SHARE},B02,sell,200,1025",
        f"2026-02-02,09:30,cancel,A1,{SHARE},B01",
    )
    assert table(tmp_path / "day/rejections.csv", "order_id article") == ["V1 2511"]
