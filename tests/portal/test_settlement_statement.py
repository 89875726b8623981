"""The figures are those of the worked example: 1,000 shares at 12.500, due on 4 February."""

import io
from datetime import datetime

import pytest
from django.utils import translation
from openpyxl import load_workbook
from pypdf import PdfReader

from clearing.corrections import record_late_fail, record_late_settlement, waive_charge, withdraw_fail
from clearing.models import Fail
from matching.cancelling import cancel_trade
from matching.models import Trade
from tests.portal.helpers import charge, drawn, statement
from tests.shared_stories import example_closed
from tests.story import BOND, OTHER_SHARE, SHARE, close, load, worked_example

pytestmark = pytest.mark.usefixtures("market")

CASH = "settlement_date net_cash off_market buy_in_sales fails total_cash"


@pytest.mark.parametrize(
    ("last", "outcome"),
    [("2026-02-04", "failing 1000"), ("2026-02-08", "failing 800"), ("2026-02-10", "rescinded")],
)
def test_the_outcome_is_that_of_the_end_of_the_period(last, outcome):
    example_closed("2026-02-13")
    lines = statement("settlement", "B02", last=last).lines(
        "trades", "side counterparty cash outcome missing"
    )
    assert lines == [f"purchase B01 -12500.000 {outcome}"]


def test_cash_follows_what_was_delivered():
    example_closed("2026-02-13")
    assert statement("settlement", "B02").lines("cash", CASH) == [
        "2026-02-04 -12500.000 0.000 0.000 12500.000 0.000",
        "2026-02-06 0.000 0.000 0.000 -2500.000 -2500.000",
        "2026-02-10 0.000 0.000 0.000 -6250.000 -6250.000",
    ]
    assert statement("settlement", "B01").lines("fails", "date event quantity missing cash") == [
        "2026-02-04 securities_fail 1000 1000 -12500.000",
        "2026-02-06 settled_late 200 800 2500.000",
        "2026-02-10 bought_in 500 300 0.000",
        "2026-02-10 rescinded 300 0 0.000",
    ]
    offerer = statement("settlement", "B03")
    assert offerer.lines("buy_in_sales", "settlement_date quantity price amount") == [
        "2026-02-10 500 15.450 7725.000"
    ]
    assert offerer.lines("securities", "isin net_quantity net_amount") == [f"{SHARE} -500 7725.000"]
    assert offerer.lines("cash", CASH) == ["2026-02-10 0.000 0.000 7725.000 0.000 7725.000"]


def test_the_fund_pays_the_seller_and_the_buyer_owes_the_fund():
    load("trades", f"T1,2026-02-02,{SHARE},B01,B02,100,10")
    load("settlements", "2026-02-04,T1,cash_fail")
    close("2026-02-06")
    assert statement("settlement", "B02").lines("cash", "total_cash") == ["0.000", "1000.000"]
    assert statement("settlement", "B01").lines("cash", "total_cash") == ["0.000", "0.000"]
    assert (
        statement("penalties", "B01").lines("fund_calls", "entry balance")[-1] == "closing_balance 1000.000"
    )
    assert statement("penalties", "B02").rows("fund_calls") == []


def test_parts_add_up_to_the_millime():
    load("securities", "TN8000000045,OB1,Small bond,debt,percent,1")
    # 3 × 33.333% of 1 is 1.000, and a third of that rounds to 0.333.
    load("trades", "T1,2026-02-02,TN8000000045,B02,B01,3,33.333")
    load("settlements", "2026-02-04,T1,securities_fail", *(f"2026-02-0{n},T1,settled,1" for n in (5, 6, 9)))
    close("2026-02-09")
    assert statement("settlement", "B01").lines("fails", "cash") == ["-1.000", "0.333", "0.334", "0.333"]


def test_cancelled_own_and_off_market_trades():
    load(
        "trades",
        f"T1,2026-02-02,{SHARE},B01,B02,10,10",
        f"T2,2026-02-02,{SHARE},B01,B01,5,10",
        f"T3,2026-02-02,{SHARE},B01,B02,7,10",
        f"T4,2026-02-02,{OTHER_SHARE},B03,B01,2,10,off_market",
        f"T5,2026-02-02,{SHARE},B03,B02,1,10",
    )
    cancel_trade(Trade.objects.get(trade_id="T3"), "Entered twice.", None)
    provisional = statement("settlement", "B01")
    close("2026-02-04")
    found = statement("settlement", "B01")
    assert found.lines("trades", "trade_id side amount cash outcome") == [
        "T1 purchase 100.000 -100.000 settled",
        "T2 purchase 50.000 -50.000 settled",
        "T2 sale 50.000 50.000 settled",
        "T3 purchase 70.000 cancelled",
        "T4 sale 20.000 20.000 settled",
    ]
    assert set(provisional.lines("trades", "outcome")) == {"pending", "cancelled"}
    for each in (provisional, found):
        assert each.lines("securities", "isin quantity_bought quantity_sold") == [
            f"{SHARE} 15 5",
            f"{OTHER_SHARE} 0 2",
        ]
        assert each.lines("cash", CASH) == ["2026-02-04 -100.000 20.000 0.000 0.000 -80.000"]


def test_accrued_interest_is_that_of_the_2008_bulletin():
    load("trades", f"T1,2008-07-09,{BOND},B01,B02,10,100")
    found = statement("settlement", "B01", "2008-07-14", "2008-07-14")
    # 10 × 65 × 126/365, not ten times the 22.438 that the bulletin prints.
    assert found.lines("trades", "accrued_interest amount") == ["224.384 10224.384"]


def test_a_closed_period_never_changes():
    worked_example()
    load("trades", f"T2,2026-02-02,{SHARE},B02,B01,10,12", f"T3,2026-02-02,{OTHER_SHARE},B02,B01,10,12")
    load("settlements", "2026-02-04,T3,securities_fail")
    close("2026-02-06")

    def week():
        return [
            drawn(kind, "B01", "2026-02-01", "2026-02-08", format)
            for kind in ("settlement", "penalties")
            for format in ("csv", "xlsx", "pdf")
        ]

    before = week()
    load("securities", f"{SHARE},PALM,Renamed,equity", replace=True)
    load("brokers", "B01,Merged", replace=True)
    record_late_fail(Trade.objects.get(trade_id="T2"), "securities_fail", None, "Missed.", None)
    withdraw_fail(Fail.objects.get(trade__trade_id="T3"), "In error.", None)
    waive_charge(charge("penalty"), "Goodwill.", None)
    close("2026-02-10")
    record_late_settlement(
        Fail.objects.get(trade__trade_id="T1"), datetime(2026, 2, 5).date(), 300, "Late.", None
    )
    assert week() == before

    month = statement("settlement", "B01")
    # T2 joined the case of T1, whose deadline was 10 February.
    assert month.lines("trades", "trade_id outcome") == ["T1 bought_in", "T2 rescinded", "T3 settled"]
    assert month.lines("trades", "security")[0] == "Renamed"
    assert month.lines("statement", "broker_name") == ["Merged"]
    # The 500 shares that it did deliver, and T3.
    assert month.total("cash", "total_cash") == 6250 + 120


def test_a_period_not_yet_closed_says_so():
    example_closed("2026-02-06")
    assert statement("settlement", "B01", last="2026-02-08").lines("statement", "status") == ["final"]
    assert statement("settlement", "B01", last="2026-02-09").lines("statement", "status") == ["provisional"]
    for last, provisional in (("2026-02-08", False), ("2026-02-09", True)):
        pages = PdfReader(io.BytesIO(drawn("penalties", "B01", "2026-02-01", last, "pdf"))).pages
        assert {"provisional" in page.extract_text() for page in pages} == {provisional}


def test_a_workbook_has_real_cells_and_a_csv_is_the_same_in_every_language():
    load("securities", f"{SHARE},PALM,=1+1,equity", replace=True)
    example_closed("2026-02-04")
    period = ("B02", "2026-02-04", "2026-02-04")
    english = drawn("settlement", *period)
    with translation.override("fr"):
        assert drawn("settlement", *period) == english
    sheet = load_workbook(io.BytesIO(drawn("settlement", *period, "xlsx")))["Trades"]
    row = {heading.value: cell for heading, cell in zip(sheet[1], sheet[2], strict=True)}
    assert row["Settlement date"].value == datetime(2026, 2, 4)
    assert (row["Amount"].value, row["Amount"].number_format) == (12500, "#,##0.000")
    assert (row["Security"].value, row["Security"].data_type) == ("=1+1", "s")
    assert row["Outcome"].value == "Failing"
