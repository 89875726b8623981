from decimal import Decimal

import pytest
from django.core.management import CommandError

from bonnefin.verification import faults
from clearing.deciding_doubts import confirm_doubts, withdraw_doubts
from documents.problems import BadInput, Refused
from market.models import AuditEntry, ClosedDay, CorporateAction, Doubt, Price, Rate
from matching.cancelling import cancel_trade
from matching.models import Trade
from tests.doubts.story import doubted, judged, trades, written
from tests.messages.samples import capture
from tests.story import SHARE, close, load, report, run

pytestmark = pytest.mark.usefixtures("market")


def a_close_in_millimes(day="2026-02-03"):
    trades("57.200")
    return judged("prices", f"{day},{SHARE},57200")


def test_the_close_of_its_day_stops_and_names_it_and_earlier_days_close():
    assert "57200.000 is far from the last price, 57.200" in "\n".join(a_close_in_millimes().remarks)
    with pytest.raises(
        Refused, match=rf"before 2026-02-03 closes: 1\. {SHARE} 2026-02-03: the price 57200\.000"
    ):
        close("2026-02-04")
    assert [str(day) for day in ClosedDay.objects.all()] == ["2026-02-02"]
    assert report("doubts", "date kind subject value status") == [
        f"2026-02-03 price {SHARE} 2026-02-03 57200.000 open"
    ]


def test_a_doubt_dated_on_a_closed_day_stops_the_next_close():
    trades("57.200")
    close("2026-02-03")
    judged("rates", "2026-02-01,0.0749")
    with pytest.raises(Refused, match=r"0\.0749"):
        close("2026-02-04")


def test_confirmed_it_counts_and_is_a_yardstick():
    a_close_in_millimes()
    assert "confirmed: 1" in run("doubts", "confirm", Doubt.objects.get(), "--reason", "A takeover bid.")
    trades("57300", day="2026-02-04", name="U")
    close("2026-02-04")
    assert (doubted(), doubted("confirmed")) == ([], ["price 57200.000"])
    assert AuditEntry.objects.get(action="doubt_confirmed").reason == "A takeover bid."
    with pytest.raises(Refused, match="already been decided"):
        withdraw_doubts(Doubt.objects.all(), "Too late.", None)


@pytest.mark.parametrize(
    ("kind", "line"),
    [
        ("prices", f"2026-02-03,{SHARE},57200"),
        ("trades", f"T9,2026-02-03,{SHARE},B02,B01,1,57200,,"),
        ("rates", "2026-02-03,0.0749"),
    ],
)
@pytest.mark.parametrize("loads_before", [0, 1])
def test_loading_with_confirm_confirms_that_files_doubts_and_no_other(tmp_path, kind, line, loads_before):
    trades("57.200")
    judged("corporate_actions", f"{SHARE},dividend,2026-03-04,2026-03-05,450")
    path = written(tmp_path, kind, line)
    for _ in range(loads_before):
        assert "hold up the close" in run("load", kind, path)
    assert "Doubts confirmed: 1." in run("load", kind, path, "--confirm")
    assert doubted() == ["dividend 450.000"]


def test_a_dry_run_names_its_doubts_and_keeps_none(tmp_path):
    trades("57.200")
    assert "57200.000" in run(
        "load", "prices", written(tmp_path, "prices", f"2026-02-03,{SHARE},57200"), "--dry-run"
    )
    assert not Doubt.objects.exists()


def test_a_replay_confirms_its_own(tmp_path):
    written(tmp_path, "prices", f"2026-01-30,{SHARE},1.000")
    written(tmp_path, "trades", f"T1,2026-02-02,{SHARE},B02,B01,1000,12.500,,")
    written(tmp_path, "rates", "2026-01-01,0.0749")
    run("replay", tmp_path, "--through", "2026-02-04")
    assert doubted("confirmed") == ["rate 0.0749", "trade_price 12.500"]


@pytest.mark.parametrize(
    ("kind", "line", "wrong", "right", "stored"),
    [
        ("prices", f"2026-02-03,{SHARE},{{}}", "57200", "57.2", lambda: Price.objects.get().price),
        ("rates", "2026-02-01,{}", "0.0749", "7.49", lambda: Rate.objects.latest("published").rate),
        (
            "corporate_actions",
            f"{SHARE},dividend,2026-02-03,2026-02-04,{{}}",
            "450",
            "0.45",
            lambda: CorporateAction.objects.get().value,
        ),
        (
            "trades",
            f"T9,2026-02-03,{SHARE},B02,B01,1,{{}}",
            "57200",
            "57.2",
            lambda: Trade.objects.get(trade_id="T9").amount,
        ),
    ],
)
def test_a_doubted_row_is_corrected_by_loading_it_again(kind, line, wrong, right, stored):
    trades("57.200")
    judged(kind, line.format(wrong))
    with pytest.raises(BadInput, match="--replace"):
        judged(kind, line.format(right))
    assert judged(kind, line.format(f"{wrong}1"), replace=True).doubts
    assert judged(kind, line.format(right), replace=True).replaced == 1
    assert (stored(), doubted(), len(doubted("corrected"))) == (Decimal(right), [], 2)
    close("2026-02-05")
    assert list(faults()) == []


@pytest.mark.parametrize(
    ("kind", "line"), [("rates", "2007-01-02,8"), ("trades", f"T1,2026-02-02,{SHARE},B02,B01,1000,58")]
)
def test_replace_reaches_no_rate_or_trade_that_is_not_in_doubt(kind, line):
    trades("57.200", "57.300", "57200")
    with pytest.raises(BadInput, match="contradicts"):
        judged(kind, line, replace=True)


def test_a_doubted_trade_keeps_the_quantity_that_a_report_was_checked_against():
    trades("57.200", "57.300", "57200")
    load("settlements", "2026-02-04,T3,securities_fail,1000")
    with pytest.raises(BadInput, match="contradicts"):
        judged("trades", f"T3,2026-02-02,{SHARE},B02,B01,10,57.200", replace=True)
    with pytest.raises(Refused, match="another row rests on it"):
        withdraw_doubts(Doubt.objects.all(), "A slip.", None)
    assert judged("trades", f"T3,2026-02-02,{SHARE},B02,B01,1000,57.200", replace=True).replaced == 1


def test_a_whole_file_is_withdrawn_and_can_be_loaded_again():
    judged("prices", f"2026-01-30,{SHARE},57.200")
    trades("57200", "57.250", "57300")
    run("doubts", "withdraw", "--load", Doubt.objects.first().load, "--reason", "In millimes.")
    assert report("trades", "trade_id") == ["T2"]
    kept = AuditEntry.objects.filter(action="withdraw_row").order_by("id")
    assert [entry.before["price"] for entry in kept] == ["57200.000", "57300.000"]
    assert trades("57.200", "57.250", "57.300").added == 2
    close("2026-02-04")
    assert list(faults()) == []


def test_withdrawing_a_doubted_correction_puts_the_earlier_price_back():
    trades("57.200")
    judged("prices", f"2026-02-03,{SHARE},57.300")
    judged("prices", f"2026-02-03,{SHARE},57400", replace=True)
    withdraw_doubts(Doubt.objects.all(), "A slip.", None)
    assert Price.objects.get().price == Decimal("57.300")


def test_a_corrected_or_withdrawn_rate_prices_floating_trades_again():
    names = "isin,code,name,kind,nominal,margin,maturity"
    judged("securities", "TN8000000052,F,Floater,debt,100,0.3,2030-01-30", names=names)
    judged("rates", *(f"2025-{month:02}-01,7" for month in range(1, 13)), "2026-01-01,0.07")
    trades("100", isin="TN8000000052")
    # Five days at 7.3% are 0.1 a bond.
    judged("rates", "2026-01-01,7", replace=True)
    assert report("trades", "amount") == ["100100.000"]
    judged("rates", "2026-02-01,70")
    assert report("trades", "amount") != ["100100.000"]
    withdraw_doubts(Doubt.objects.open(), "A slip.", None)
    assert report("trades", "amount") == ["100100.000"]


def test_a_doubt_goes_with_its_row():
    trades("57.200", "57.300", "57200")
    cancel_trade(Trade.objects.get(trade_id="T3"), "An error of the exchange.", None)
    assert (doubted(), doubted("withdrawn")) == ([], ["trade_price 57200.000"])


def test_an_unread_column_that_could_be_the_quantity_holds_up_its_day(tmp_path):
    trades("12.500")
    path = tmp_path / "report.csv"
    path.write_text("date,trade_id,status,Zone 7\n2026-02-04,T1,securities_fail,300\n")
    run("load", "settlements", path)
    with pytest.raises(Refused, match=r"2026-02-04.*no column quantity.*Zone 7"):
        close("2026-02-10")
    assert "Load the report again" in withdraw_doubts(Doubt.objects.all(), "It is the quantity.", None)[0]
    load("settlements", "2026-02-04,T1,securities_fail,300")
    close("2026-02-10")
    assert report("charges", "kind amount")[-1] == "indemnity 2250.000"


def test_the_command_says_what_it_cannot_find():
    with pytest.raises(CommandError, match="no doubt D-000007"):
        run("doubts", "confirm", "7", "--reason", "x")
    with pytest.raises(CommandError, match="Name a doubt"):
        run("doubts", "confirm", "--load", "3", "--reason", "x")
    confirm_doubts([], "Nothing.", None)
    assert not AuditEntry.objects.filter(action="doubt_confirmed").exists()


def test_a_withdrawn_trade_of_the_engine_can_come_again(tmp_path):
    trades("57.200", name="U")
    log = tmp_path / "engine.log"
    for price in ("57200", "57.3"):
        log.write_bytes(capture(price=price, isin=SHARE, buyer="B02", seller="B01"))
        assert "1 added" in run("load", "trades", log)
        withdraw_doubts(Doubt.objects.open(), "In millimes.", None)
    assert report("trades", "trade_id price") == ["U1 57.200", "T1 57.300"]
