from pathlib import Path

import pytest
from django.apps import apps
from django.core.management import CommandError

from documents.problems import BadInput
from market.models import Broker, Price, Security
from matching.models import Trade
from tests.remembering import remembered
from tests.story import HEADERS, OTHER_SHARE, SHARE, close, day, load, report, run

pytestmark = pytest.mark.usefixtures("market")

SHARED = Path(__file__).parents[3] / "shared"
GOOD_ROWS = {
    "calendar": "2026-02-20,no,Holiday",
    "brokers": "B09,Ninth",
    "securities": "TNDKJ8O68X14,NEW,New,equity",
    "rates": "2026-02-05,7.25",
    "prices": f"2026-02-05,{SHARE},12.340",
    "corporate_actions": f"{SHARE},dividend,2026-03-02,2026-03-03,0.5",
    "trades": f"G1,2026-02-05,{SHARE},B01,B02,5,10",
    "settlements": "2026-02-05,T2,settled,1",
    "offers": f"2026-02-10,09:00:00,{SHARE},B03,5,15",
    "replacements": "2026-02-11,T2,1,13",
    "payments": "2026-02-05,P1,B01,charges,100",
}


@pytest.fixture
@remembered
def busy_market():
    """Closed through 4 February. T1 and T2 are failing, T3 has settled, and T4 and T5 are due on the 5th."""
    load(
        "trades",
        f"T1,2026-02-02,{SHARE},B02,B01,1000,12.500",
        f"T2,2026-02-02,{SHARE},B02,B01,1000,12.500,off_market",
        f"T3,2026-02-02,{SHARE},B02,B01,1000,12.500",
        f"T4,2026-02-03,{SHARE},B02,B01,1000,12.500",
        f"T5,2026-02-03,{SHARE},B02,B02,1000,12.500",
    )
    load("settlements", "2026-02-04,T1,securities_fail,300", "2026-02-04,T2,securities_fail")
    close("2026-02-04")


@pytest.fixture
def write(tmp_path):
    def write(kind, *rows):
        width = HEADERS[kind].count(",")
        path = tmp_path / f"{kind}.csv"
        path.write_text(
            "\n".join([HEADERS[kind], *(row + "," * (width - row.count(",")) for row in rows), ""])
        )
        return path

    return write


def row_counts():
    return {model: model.objects.count() for model in apps.get_models() if hasattr(model, "objects")}


@pytest.mark.parametrize(
    ("kind", "row", "column", "value", "cause"),
    [
        ("trades", f"X,2026-02-05,{SHARE},B77,B01,1,1", "buyer", "B77", "unknown broker"),
        ("trades", "X,2026-02-05,TN8000000012,B02,B01,1,1", "isin", "TN8000000012", "check digit"),
        ("trades", "X,2026-02-05,TNDKJ8O68X14,B02,B01,1,1", "isin", "TNDKJ8O68X14", "unknown security"),
        ("trades", f"X,2026-02-05,{SHARE},B02,B01,0,1", "quantity", "0", "zero"),
        ("trades", f"X,2026-02-05,{SHARE},B02,B01,-5,1", "quantity", "-5", "zero"),
        ("trades", f"X,2026-02-05,{SHARE},B02,B01,1,1.2345", "price", "1.2345", "decimals"),
        (
            "trades",
            f"X,2026-02-05,{SHARE},B02,B01,999999999999,99999",
            "quantity",
            "999999999999",
            "too large",
        ),
        ("trades", f"X,2026-02-07,{SHARE},B02,B01,1,1", "trade_date", "2026-02-07", "not a trading day"),
        ("trades", f"X,2026-02-04,{SHARE},B02,B01,1,1", "trade_date", "2026-02-04", "closed"),
        ("trades", f"X,2001-02-05,{SHARE},B02,B01,1,1", "trade_date", "2001-02-05", "first rulebook"),
        ("trades", f"T1,2026-02-02,{SHARE},B02,B01,1000,12.6", "price", "12.600", "held, which has “12.500”"),
        ("trades", f"G1,2026-02-05,{SHARE},B03,B02,5,10", "buyer", "B03", "line 2, which has “B01”"),
        ("settlements", "2026-02-05,T1,settled,301", "quantity", "301", "more than is missing: 300"),
        ("settlements", "2026-02-06,T2,settled,1000", "quantity", "1000", "more than is missing: 999"),
        ("settlements", "2026-02-11,T1,settled", "date", "2026-02-11", "ends on 2026-02-10"),
        ("settlements", "2026-02-05,T3,settled", "trade_id", "T3", "nothing is missing"),
        ("settlements", "2026-02-05,T4,settled,10", "quantity", "10", "as a fail"),
        ("settlements", "2026-02-06,T4,cash_fail", "date", "2026-02-06", "settlement date, 2026-02-05"),
        ("settlements", "2026-02-05,T4,cash_fail,1001", "quantity", "1001", "more than the trade"),
        ("settlements", "2026-02-05,T5,cash_fail", "trade_id", "T5", "both sides"),
        ("settlements", "2026-02-04,T3,cash_fail", "date", "2026-02-04", "closed"),
        ("settlements", "2026-02-05,T99,cash_fail", "trade_id", "T99", "unknown trade"),
        ("settlements", "2026-02-04,T1,securities_fail,200", "quantity", "200", "which has “300”"),
        ("replacements", "2026-02-10,T2,1,13", "date", "2026-02-10", "from 2026-02-11 to 2026-02-12"),
        ("replacements", "2026-02-09,T1,1,13", "date", "2026-02-09", "off-market"),
        ("replacements", "2026-02-12,T2,1000,13", "quantity", "1000", "more than is missing: 999"),
        ("offers", f"2026-02-04,09:00:00,{SHARE},B03,5,15", "date", "2026-02-04", "closed"),
        ("payments", "2026-02-04,P2,B01,charges,1", "date", "2026-02-04", "closed"),
        ("payments", "2026-02-05,P1,B01,charges,101", "amount", "101.000", "line 2"),
        ("rates", "2026-02-06,749", "rate", "749", "percentage"),
        ("securities", "TN8000000045,X,X,debt,percent", "nominal", "", "needed"),
        ("securities", "TN8000000045,X,X,debt,percent,100,7", "coupon_date", "", "needed"),
        ("securities", "TN8000000046,X,X,equity", "isin", "TN8000000046", "check digit"),
        ("brokers", "EXCHANGE,X", "code", "EXCHANGE", "reserved"),
        ("brokers", "B10,X,nobody", "email", "nobody", "email"),
    ],
)
def test_a_bad_row_is_named_and_nothing_is_stored(busy_market, write, kind, row, column, value, cause):
    path, before = write(kind, GOOD_ROWS[kind], row), row_counts()
    with pytest.raises(CommandError) as refusal:
        run("load", kind, path)
    heading, problem, *hint = str(refusal.value).splitlines()
    assert heading.startswith(f"{path}: 1 error")
    assert all("Late facts" in line and "closed" in problem for line in hint)
    assert problem.startswith(f"  line 3, column {column}" + (f", value “{value}" if value else ":"))
    assert cause in problem
    assert row_counts() == before


def test_the_first_fifty_errors_are_listed_then_a_count(write):
    path = write("trades", *(f"T{n},2026-02-02,{SHARE},B77,B01,1,1" for n in range(60)))
    with pytest.raises(CommandError) as refusal:
        run("load", "trades", path)
    lines = str(refusal.value).splitlines()
    assert (len(lines), lines[50][:10], lines[51]) == (52, "  line 51,", "  … and 10 more.")


@pytest.mark.parametrize("kind", GOOD_ROWS)
def test_a_dry_run_and_a_second_load_change_nothing_even_after_the_day_has_closed(busy_market, write, kind):
    path, before = write(kind, GOOD_ROWS[kind], GOOD_ROWS[kind]), row_counts()
    assert "1 added, 1 already held" in run("load", kind, path, "--dry-run")
    assert row_counts() == before
    assert "1 added, 1 already held" in run("load", kind, path)
    close("2026-02-13")
    before = row_counts()
    assert "0 added, 2 already held" in run("load", kind, path)
    assert row_counts() == before


def test_a_reused_id_needs_its_date_or_isin_only_when_the_row_leaves_a_doubt():
    load(
        "trades",
        f"1,2026-02-02,{SHARE},B02,B01,10,1",
        f"1,2026-02-02,{OTHER_SHARE},B02,B01,20,1",
        f"1,2026-02-03,{SHARE},B02,B01,30,1",
    )
    with pytest.raises(BadInput, match="trade_date and isin"):
        load("settlements", "2026-02-04,1,securities_fail")
    load("settlements", f"2026-02-04,1,securities_fail,,,{OTHER_SHARE}", "2026-02-05,1,cash_fail")
    with pytest.raises(BadInput, match="trade_date and isin"):
        load("settlements", "2026-02-06,1,settled")
    load("settlements", "2026-02-06,1,settled,,2026-02-03")
    close("2026-02-06")
    assert report("trades", "quantity status") == ["10 settled", "20 failing", "30 settled_late"]


@pytest.mark.parametrize("venue", ["central", "off_market"])
def test_a_confirmation_is_not_taken_for_the_delivery_of_an_older_trade_with_its_id(venue):
    load("trades", f"1,2026-02-02,{SHARE},B02,B01,10,1", f"1,2026-02-03,{SHARE},B04,B03,30,1,{venue}")
    load("settlements", "2026-02-04,1,securities_fail")
    with pytest.raises(BadInput, match="trade_date and isin"):
        load("settlements", "2026-02-05,1,settled")
    load("settlements", "2026-02-05,1,settled,,2026-02-03")
    close("2026-02-05")
    assert report("trades", "quantity status") == ["10 failing", "30 settled"]


def test_replacements_at_one_price_on_one_day_add_up(busy_market):
    with pytest.raises(BadInput, match="more than is missing: 1000"):
        load("replacements", "2026-02-11,T2,600,13", "2026-02-11,T2,401,13")
    rows = ["2026-02-11,T2,300,13,5", "2026-02-11,T2,200,13,2.5"]
    load("replacements", *rows)
    assert load("replacements", *reversed(rows)).added == 0
    close("2026-02-11")
    assert [row for row in report("charges", "trade_id kind amount") if row.startswith("T2")] == [
        "T2 buy_in_difference 250.000",  # 500 × 0.500
        "T2 buy_in_costs 7.500",
        "T2 damages 18.205",  # 6,250 × 14.98% × 7/360
    ]


def test_a_fail_contradicts_a_confirmation(busy_market):
    load("settlements", "2026-02-05,T4,settled")
    with pytest.raises(BadInput, match="which has “settled”"):
        load("settlements", "2026-02-05,T4,securities_fail")


def test_a_replaced_security_leaves_the_amounts_of_its_settled_trades(write):
    load("securities", "TN8000000045,AM,Amortising,debt,percent,100")
    load("trades", "T1,2026-02-02,TN8000000045,B02,B01,10,99")
    close("2026-02-04")
    path = write("securities", "TN8000000045,AM,Amortising,debt,percent,80")
    assert "1 replaced" in run("load", "securities", path, "--replace")
    load("trades", "T2,2026-02-05,TN8000000045,B02,B01,10,99")
    assert report("trades", "amount") == ["990.000", "792.000"]


def test_a_traded_security_keeps_the_way_it_is_quoted():
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,10,99")
    with pytest.raises(BadInput, match=r"column quote.*cannot change"):
        load("securities", f"{SHARE},PALM,Palmeraie,equity,percent,100", replace=True)


def test_a_shorter_brokers_file_contradicts_nothing():
    assert load("brokers", "B01,Broker 1").held == 1
    assert Broker.objects.get(code="B01").email == "b01@broker.example"


def test_a_quotation_file_with_short_codes_two_digit_years_and_commas(tmp_path):
    path = tmp_path / "quotations.txt"
    path.write_text(
        "SEANCE   CODE_VAL LIB_VAL       CLOTURE\n"
        "-------- -------- ---------- ----------\n"
        "02/01/19 000001   PALME RAIE      27,75\n"
        "02/01/19 999999   UNLISTED          4,8\n"
    )
    assert "1 added, 0 already held, 1 skipped" in run("load", "prices", path)
    price = Price.objects.get()
    assert (price.security.isin, price.date, str(price.price)) == (SHARE, day("2019-01-02"), "27.750")


@pytest.mark.skipif(not SHARED.exists(), reason="the exchange's quotation files are not beside the checkout")
@pytest.mark.parametrize(
    ("file", "isin", "date", "closing"),
    [
        ("data/histo_cotation_2019-excerpt.txt", "TN0003400058", "2019-01-02", "27.750"),
        ("data/histo_cotation_2021-excerpt.txt", "TN0006610406", "2021-05-11", "100.020"),
        ("scenarios/09-a-real-week/prices.csv", "TN0001800457", "2022-10-03", "82.000"),
    ],
)
def test_the_exchanges_own_quotation_files(file, isin, date, closing):
    load("securities", f"{isin},X,X,equity")
    run("load", "prices", SHARED / file)
    assert str(Price.objects.get(security=Security.objects.get(isin=isin), date=date).price) == closing


def test_a_bad_settlements_file_declares_nothing(busy_market, write):
    with pytest.raises(CommandError):
        run(
            "load", "settlements", write("settlements", "2026-02-05,T99,cash_fail"), "--through", "2026-02-05"
        )
    with pytest.raises(CommandError, match="not been declared complete"):
        run("close_day", "2026-02-05")
    run("load", "settlements", write("settlements"), "--through", "2026-02-05")
    assert "2026-02-05 closed. Trades due: 2, failed: 0" in run("close_day", "2026-02-05")
    assert Trade.objects.count() == 5
