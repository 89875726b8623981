"""Run with BONNEFIN_MARKET=brvm. February 2026 has no holiday; Monday 2 settles on Wednesday 4."""

import io
from datetime import date, datetime
from decimal import Decimal

import pytest
from django.test import Client
from openpyxl import load_workbook
from pypdf import PdfReader

from clearing.corrections import record_late_settlement, withdraw_fail
from clearing.interventions import enter_buyer_loss
from clearing.models import BuyIn, Case, Fail, Notice, Repayment
from clearing.overruling import choosing
from clearing.revising.prices import correct_price
from documents.problems import BadInput
from market.models import CorporateAction, Mail, Security
from matching.models import FileTransaction, PrearrangedTrade
from matching.surveillance.suspending import Terms, suspend
from tests.markets.replays import match, settle, statement, table, write
from tests.markets.staff import declare, ids, opened, post, signed_in  # noqa: F401
from tests.securities.story import FIFTHS, LOAN, charged, loan, rows, split
from tests.story import BOND, SHARE, close, load, report, run

pytestmark = pytest.mark.usefixtures("opened")


def test_from_orders_to_a_notice_and_a_statement(tmp_path):
    load("prices", f"2026-01-30,{SHARE},1000")
    day = tmp_path / "day"
    match(
        day,
        f"2026-02-02,09:10:00,new,A1,{SHARE},B01,buy,300,,month",
        f"2026-02-02,09:20:00,new,V1,{SHARE},B02,sell,200,1025",
    )
    assert table(day / "events.csv", "cause price served_percent") == ["priced_with_reduction 1025 66.66"]
    settle(day, "2026-02-04")
    assert "0 added, 1 already held" in run("load", "trades", day / "trades.csv")
    assert report("trades", "price amount settlement_date status") == ["1025 205000 2026-02-04 settled"]

    run("trade_notice", "B01", "--date", "2026-02-02", "--output", tmp_path / "notice.csv")
    assert table(
        tmp_path / "notice.csv", "quantity price amount order_id left buy_stamped_at sell_stamped_at"
    ) == ["200 1025 205000 A1 100 2026-02-02 09:10:00 2026-02-02 09:20:00"]
    lines = statement(tmp_path, "B01", "2026-02-04")
    assert table(lines, "section price cash")[0] == "trades 1025 -205000"
    assert "off_market" not in lines.read_text()


def test_the_cycle_is_dated_and_counts_working_days():
    load("trades", f"T1,2025-12-03,{SHARE},B01,B02,1,1000", f"T2,2025-12-05,{SHARE},B01,B02,1,1000")
    assert report("trades", "settlement_date") == ["2025-12-08", "2025-12-09"]


def test_francs_have_no_decimals_but_a_percentage_has(tmp_path):
    # 6.5% on 1,000 for 331 days is 58.945…, shown as 59; 3 × (999 + 58.945…) is 3,173.8.
    load("trades", f"T1,2026-02-02,{BOND},B01,B02,3,99.9")
    assert report("trades", "price accrued amount") == ["99.9 59 3174"]
    assert "99,9" in PdfReader(statement(tmp_path, "B01", "2026-02-04", "pdf")).pages[
        0
    ].extract_text().replace(".", ",")
    sheet = load_workbook(statement(tmp_path, "B01", "2026-02-04", "xlsx")).worksheets[0]
    assert [cell.number_format for cell in sheet[2] if cell.value == 99.9] == ["#,##0.0"]
    with pytest.raises(BadInput, match="too many decimals"):
        load("trades", f"T2,2026-02-02,{SHARE},B01,B02,3,1000.5")


def test_staff_change_the_sessions(tmp_path):
    tuesday, thursday = (f"T1,2026-02-{day},{SHARE},B01,B02,1,1000" for day in ("03", "12"))
    with pytest.raises(BadInput, match="no session that day"):
        load("trades", tuesday)
    operator = signed_in("operator")
    assert not post(operator, "calendar/2026-02-03", decision="session", confirm="1")
    load("trades", tuesday)
    assert "trades are dated" in post(operator, "calendar/2026-02-03", decision="no_session", confirm="1")

    run("load", "sessions", write(tmp_path / "s.csv", "from,weekdays", "2026-02-09,lun mar mer jeu ven"))
    load("trades", thursday)
    assert "cancel them first" in post(
        operator, "market/sessionweek/add", weekdays="mon", **{"from": "2026-02-09"}
    )
    close("2026-02-04")
    assert "closed" in post(operator, "market/sessionweek/add", weekdays="thu", **{"from": "2026-02-04"})
    load("calendar", "2026-02-05,yes")
    load("trades", f"T1,2026-02-05,{SHARE},B01,B02,1,1000")


def fail_on_wednesday(status="securities_fail", venue=""):
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,1000,1000,{venue}")
    load("settlements", f"2026-02-04,T1,{status}")


def test_a_default_cured_by_the_next_session_costs_nothing():
    fail_on_wednesday()
    load("settlements", "2026-02-06,T1,settled")
    close("2026-02-09")
    assert report("steps", "date step") == ["2026-02-04 formal_notice", "2026-02-06 resolved"]
    assert report("charges", "kind") == []


def test_forced_buy_in_at_market_session_after_session(tmp_path):
    fail_on_wednesday()
    load("prices", f"2026-02-11,{SHARE},1050", f"2026-02-13,{SHARE},990")
    load(
        "offers",
        f"2026-02-09,09:00,{SHARE},B03,1000,900",
        f"2026-02-11,09:00,{SHARE},B03,100,1055",
        f"2026-02-11,09:01,{SHARE},B04,600,1020",
        f"2026-02-13,09:00,{SHARE},B03,400,990",
        f"2026-02-13,09:01,{SHARE},B04,300,985",
    )
    close("2026-02-16")
    assert report("steps", "date step article") == [
        "2026-02-04 formal_notice 2641",
        "2026-02-06 access_closed 2641",
        "2026-02-06 buy_in_announced 2643",
        "2026-02-09 buy_in_announced 2643",
        "2026-02-11 buy_in_announced 2643",
        "2026-02-13 resolved 2641",
    ]
    assert report("buy_ins", "date sought filled")[1:] == ["2026-02-11 1000 600", "2026-02-13 400 400"]
    assert report("offers", "filled rejection") == ["0 no_price", "0 above_market", "600", "100", "300"]
    # 600 × (1,050 − 1,000). The cheaper rest earns the defaulter nothing.
    assert report("charges", "kind payer payee amount") == ["buy_in_difference B01 EXCHANGE 30000"]
    told = Notice.objects.filter(step__name="access_closed").values_list("recipient", flat=True)
    assert set(told) == {"defaulter", "counterparty", "regulator", "depository"}
    match(tmp_path / "day", f"2026-02-16,09:10,new,1,{SHARE},B01,buy,1,990")
    assert table(tmp_path / "day/rejections.csv", "cause article") == ["access_closed 2641"]
    assert "agree" in run("verify")


def test_a_holiday_moves_the_buy_in_to_the_next_session():
    fail_on_wednesday()
    close("2026-02-06")
    load("calendar", "2026-02-09,no")
    assert BuyIn.objects.get().held_on == Case.objects.get().next_deadline == date(2026, 2, 11)


def test_the_buyer_is_owed_a_lost_dividend_and_any_loss_that_staff_enter():
    fail_on_wednesday()
    load("corporate_actions", f"{SHARE},dividend,,2026-02-10,45.5")
    assert CorporateAction.objects.get().ex_date == date(2026, 2, 4)
    close("2026-02-10")
    fail = Fail.objects.get()
    loss = {"trade": fail.pk, "amount": "12 000", "reason": "Missed a tender offer."}
    assert not post(signed_in("operator"), f"clearing/case/{fail.case_id}/loss", **loss)
    close("2026-02-11")
    assert report("charges", "kind payee amount") == ["corporate_action B02 45500", "damages B02 12000"]
    assert "agree" in run("verify")
    withdraw_fail(fail, "Reported in error.", None)
    assert sorted(report("charges", "amount")[2:]) == ["-12000", "-45500"]


def test_a_coupon_is_claimed_on_its_date_for_all_that_is_missing():
    loan(**FIFTHS)
    load("trades", f"T1,2026-02-02,{LOAN},B02,B01,1000,100")
    load("settlements", "2026-02-04,T1,securities_fail", "2026-02-05,T1,settled,100")
    load("settlements", "2026-02-09,T1,settled,200")
    close("2026-02-09")
    assert charged("corporate_action") == ["2026-02-06 23256"]  # 900 × (5.84 + 20)
    assert "agree" in run("verify")


def test_a_forced_buy_in_is_not_filled_at_an_indicative_price():
    fail_on_wednesday()
    lines = f"2026-02-09,{SHARE},1075,indicative", f"2026-02-11,{SHARE},1050,closing"
    rows("prices", "date,isin,price,kind", *lines)
    load("offers", f"2026-02-09,09:00,{SHARE},B03,1000,900", f"2026-02-11,09:00,{SHARE},B03,1000,900")
    close("2026-02-11")
    assert report("offers", "filled rejection") == ["0 no_price", "1000"]
    assert charged("buy_in_difference") == ["2026-02-11 50000"]
    assert "agree" in run("verify")


def test_a_forced_buy_in_follows_a_split_between_two_sessions():
    fail_on_wednesday()
    split("2026-02-11", 10, 1)
    load("prices", f"2026-02-09,{SHARE},1050", f"2026-02-11,{SHARE},110")
    load("offers", f"2026-02-09,09:00,{SHARE},B03,400,900", f"2026-02-11,09:00,{SHARE},B03,9000,90")
    close("2026-02-11")
    assert report("buy_ins", "price sought filled") == ["1050 1000 400", "110 6000 6000"]
    assert charged("buy_in_difference") == ["2026-02-09 20000", "2026-02-11 60000"]
    assert "agree" in run("verify")


def test_a_cash_default_suspends_and_waits():
    fail_on_wednesday("cash_fail")
    close("2026-02-20")
    assert report("steps", "date step") == ["2026-02-04 formal_notice", "2026-02-06 access_closed"]
    assert (report("trades", "status"), report("charges", "kind")) == (["failing"], [])


def test_a_failed_cross_is_cancelled():
    fail_on_wednesday(venue="block")
    close("2026-02-04")
    assert report("steps", "step article") == ["notified 2640", "cancelled 2628"]
    assert report("trades", "status") == ["cancelled_for_default"]


def test_a_suspension_bars_orders_and_crosses_and_there_is_no_protective_closure():
    load("trades", f"T1,2026-02-02,{BOND},B03,B04,10,100")
    terms = Terms(datetime(2026, 2, 2), None, "News.")
    assert suspend(Security.objects.get(isin=SHARE), terms, "exchange", "Decided.", None).bars_orders
    assert not Mail.objects.filter(key__startswith="regulator").exists()
    operator = signed_in("operator")
    assert "(article 2511)" in declare(operator, "B01", "2026-02-02", 50_000, 1000)
    assert operator.get("/admin/surveillance/close-access/").status_code == 404
    assert operator.get("/admin/surveillance/head-trader/").status_code == 403


def test_a_cross_needs_two_declarations_an_authorisation_and_the_last_session_s_price():
    load("prices", f"2026-01-30,{SHARE},1000", f"2026-02-02,{SHARE},1050")
    operator, supervisor = signed_in("operator"), signed_in("supervisor")
    assert "before 09:00" in declare(operator, "B01", "2026-02-02", 50_000, 1000, at="09:00")
    assert "no session" in declare(operator, "B01", "2026-02-03", 50_000, 1000)
    assert "Only the buyer or the seller" in declare(operator, "B03", "2026-02-02", 50_000, 1000)
    for price in (1000, 1050):
        assert not declare(operator, "B01", "2026-02-02", 50_000, price)
    good, dear = (f"matching/prearrangedtrade/{deal.pk}" for deal in PrearrangedTrade.objects.order_by("id"))
    assert "already declared" in declare(operator, "B01", "2026-02-02", 50_000, 1000)
    assert "Both brokers" in post(supervisor, f"{good}/authorise")
    for price in (1000, 1050):
        assert not declare(operator, "B02", "2026-02-02", 50_000, price)
    assert "between 1,000 and 1,000 (article 2625)" in post(supervisor, f"{dear}/authorise")
    assert "must authorise" in post(operator, f"{good}/record", after_fixing="1")
    assert operator.post(f"/admin/{good}/authorise/").status_code == 403
    assert not post(supervisor, f"{good}/authorise")
    assert not post(operator, f"{good}/record", after_fixing="1")
    assert "already been decided" in post(supervisor, f"{good}/refuse", reason="Too late.")
    close("2026-02-04")
    assert report("trades", "venue amount status") == ["block 50000000 settled"]
    assert "lapsed" in post(supervisor, f"{dear}/authorise")


def test_the_register_is_public_and_holds_only_what_was_authorised():
    operator, supervisor = signed_in("operator"), signed_in("supervisor")
    paper = {"ground": "spouses", "security": Security.objects.get(isin=SHARE).pk, "issuer": "Palmeraie"}
    paper |= {
        "sellers": "First spouse",
        "buyers": "Second spouse",
        **ids(selling_broker="B01", buying_broker="B02"),
    }
    assert "decimals" in post(operator, "matching/filetransaction/add", quantity=1, price="1.5", **paper)
    for quantity in (111, 222):
        assert not post(operator, "matching/filetransaction/add", quantity=quantity, price=1000, **paper)
    refused, granted = (
        f"matching/filetransaction/{row.pk}" for row in FileTransaction.objects.order_by("id")
    )
    decided = {"day": "2099-01-05", "agreement": "1"}
    assert not post(supervisor, f"{refused}/refuse", reason="No proof.", **decided)
    assert "required" in post(supervisor, f"{granted}/authorise", **decided)
    assert "before the file" in post(
        supervisor, f"{granted}/authorise", evidence="1", agreement="1", day="2020-01-01"
    )
    assert not post(supervisor, f"{granted}/authorise", evidence="1", **decided)

    page = Client().get("/register/").text
    assert "222,000" in page and "111,000" not in page and "First spouse" not in page
    assert operator.get(f"/admin/{refused}/certificate/").status_code == 404
    pdf = b"".join(operator.get(f"/admin/{granted}/certificate/").streaming_content)
    text = PdfReader(io.BytesIO(pdf)).pages[0].extract_text()
    assert "2099-01-05" in text and "First spouse" in text
    assert report("trades", "trade_id") == []


def test_staff_are_asked_whether_a_loss_they_entered_outlives_a_late_delivery():
    load("trades", f"T1,2026-02-02,{SHARE},B01,B02,10,1000")
    load("settlements", "2026-02-04,T1,securities_fail")
    close("2026-02-05")
    loss = enter_buyer_loss(Fail.objects.get(), Decimal(700), "Lost resale", None)
    for answer, amounts in (({}, ["700"]), ({loss.reference: "rules"}, ["700", "-700"])):
        with choosing(answer) as choices:
            record_late_settlement(Fail.objects.get(), date(2026, 2, 5), 5, "Found", None)
        assert [each.options for each, _choice in choices.met] == [{"keep": 700, "rules": 0}]
        assert report("charges", "amount") == amounts


def test_a_session_s_corrected_price_judges_the_limits_again():
    fail_on_wednesday()
    load("prices", f"2026-02-09,{SHARE},1500")
    load("offers", f"2026-02-09,09:00,{SHARE},B03,600,1020", f"2026-02-09,09:01,{SHARE},B04,400,1100")
    close("2026-02-11")
    correct_price(Security.objects.get(isin=SHARE), date(2026, 2, 9), Decimal(1050), "", "Mistyped", None)
    assert report("offers", "filled rejection") == ["600", "0 above_market"]
    assert report("charges", "amount") == ["500000", "-500000", "30000"]
    assert "agree" in run("verify")
    close("2026-02-13")
    # 600 × (1,500 − 1,050) is owed back, and the 400 that are missing again are sought.
    assert Repayment.objects.get().amount == 270_000
    assert report("buy_ins", "sought filled")[:2] == ["1000 600", "400 0"]
    assert "agree" in run("verify")
