"""Run with BONNEFIN_MARKET=algiers."""

from datetime import datetime

import pytest

from clearing.models import Case
from documents.problems import BadInput
from market.models import Security
from matching.models import PrearrangedTrade
from matching.surveillance.suspending import Terms, suspend
from tests.markets.replays import match, settle, statement, table
from tests.markets.staff import declare, opened, post, signed_in  # noqa: F401
from tests.story import BOND, SHARE, close, load, report, run

pytestmark = pytest.mark.usefixtures("opened")


def test_from_orders_to_a_slip_and_a_statement(tmp_path):
    load("prices", f"2024-10-27,{SHARE},500")
    day = tmp_path / "day"
    match(
        day,
        f"2024-10-29,09:40:00,new,1,{SHARE},B01,buy,300,510",
        f"2024-10-29,09:50:00,new,1,{SHARE},B02,sell,200,505",
    )
    settle(day, "2024-11-03")
    assert report("trades", "price amount settlement_date status") == ["505.00 101000.00 2024-11-03 settled"]
    run("trade_notice", "B02", "--date", "2024-10-29", "--output", tmp_path / "slip.csv")
    assert table(tmp_path / "slip.csv", "trade_id trade_date quantity price counterparty") == [
        "20241029-000001 2024-10-29 200 505.00 B01"
    ]
    lines = statement(tmp_path, "B02", "2024-11-03")
    assert table(lines, "section price cash")[0] == "trades 505.00 101000.00"
    assert "buy_in" not in lines.read_text()


@pytest.mark.parametrize(
    ("day", "cause"), [("2024-10-28", "no session"), ("2024-10-25", "not a trading day")]
)
def test_trades_bear_the_date_of_a_session(day, cause):
    with pytest.raises(BadInput, match=cause):
        load("trades", f"T1,{day},{SHARE},B01,B02,1,500")


def test_a_fail_is_left_to_staff_and_never_charged():
    load("trades", f"T1,2024-10-29,{SHARE},B02,B01,100,500", f"T2,2024-10-29,{SHARE},B03,B04,100,500")
    load("settlements", "2024-11-03,T1,securities_fail", "2024-11-03,T2,cash_fail", "2024-11-18,T2,settled")
    close("2024-11-28")
    assert report("trades", "status") == ["failing", "settled_late"]
    case = Case.objects.get(ended_on=None)
    assert not post(signed_in("operator"), f"clearing/case/{case.pk}/cancel", reason="By agreement.")
    close("2024-12-01")
    assert report("steps", "step") == ["notified", "notified", "resolved", "cancelled"]
    assert report("charges", "kind") == []
    assert "agree" in run("verify")


@pytest.mark.parametrize(
    ("quantity", "price", "refusal"),
    [
        (10_000, 505, ""),
        (9_999, 500, "normal block is 10,000"),
        (10_000, 506, "between 495.00 and 505.00"),
        (50_000, 475, ""),
    ],
)
def test_a_block_is_measured_against_the_day_s_fixing(quantity, price, refusal):
    load("prices", f"2024-10-27,{SHARE},400")
    staff = signed_in("supervisor")
    for broker in ("B01", "B02"):
        assert not declare(staff, broker, "2024-10-29", quantity, price, at="10:45")
    deal = f"matching/prearrangedtrade/{PrearrangedTrade.objects.get().pk}"
    assert not post(staff, f"{deal}/authorise")
    load("trades", f"T1,2024-10-29,{SHARE},B03,B04,100,500")
    errors = post(staff, f"{deal}/record", after_fixing="1")
    assert refusal in errors and bool(errors) == bool(refusal)
    assert ("block" in report("trades", "venue")) == (not refusal)


def test_a_block_is_forbidden_in_a_suspension():
    load("prices", f"2024-10-27,{SHARE},500")
    load("trades", f"T1,2024-10-29,{SHARE},B03,B04,100,500")
    staff = signed_in("supervisor")
    for broker in ("B01", "B02"):
        assert not declare(staff, broker, "2024-10-29", 10_000, 500)
    deal = f"matching/prearrangedtrade/{PrearrangedTrade.objects.get().pk}"
    assert not post(staff, f"{deal}/authorise")
    terms = Terms(datetime(2024, 10, 29, 10), None, "News.")
    suspend(Security.objects.get(isin=SHARE), terms, "exchange", "Decided.", None)
    assert "(article 30 bis 1)" in post(staff, f"{deal}/record", after_fixing="1")
    assert "suspended" in declare(staff, "B01", "2024-10-29", 20_000, 500)


def test_a_block_of_debt_states_its_issue():
    staff = signed_in("operator")
    assert "outstanding amount" in declare(staff, "B01", "2024-10-29", 5000, 100, isin=BOND)
    assert not declare(staff, "B01", "2024-10-29", 5000, 100, isin=BOND, issue_outstanding=10**9)
    assert "different" in declare(staff, "B02", "2024-10-29", 5000, 100, isin=BOND, issue_outstanding=10**8)
