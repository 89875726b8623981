import json
import re
from decimal import Decimal

from django.core.cache import cache
from django.db import connection
from django.test.utils import CaptureQueriesContext

from auctions import filing, review, sessions
from auctions.models import Bulletin
from clearing.corrections import record_late_trade
from market.models import Security
from matching.cancelling import cancel_trade
from matching.models import Trade
from tests.auctions.story import CLIENT, FRIDAY, SETTLEMENT, announced, file, go_to, sell, start, text_of
from tests.story import BOND, OTHER_SHARE, SHARE, close, day, load, worked_example

# The auction table of 9 July 2008, under invented names: nominal, last price and its date, price proposed,
# quantity, validity, date of the sale.
WITH_BUYER = [
    ("5", "8.500", "2008-06-06", "9.000", 86, "2008-07-30", "2008-07-11"),
    ("5", "18.000", "2008-06-27", "18.000", 99, "2008-07-30", "2008-07-11"),
    ("10", "10.080", "2008-04-25", "10.260", 5000, "2008-07-31", "2008-07-11"),
    ("10", "10.000", "2008-07-04", "10.000", 1406, "2008-08-08", "2008-07-11"),
    ("100", "110.000", "2008-06-20", "110.000", 50, "2008-08-08", "2008-07-11"),
    ("5", "13.000", "2008-02-01", "13.000", 87, None, "2008-07-18"),
]
WITHOUT_BUYER = [
    ("100", None, None, "293.000", 6299, "2008-07-12", "2008-07-11"),
    ("100", None, None, "112.000", 200, "2008-07-13", "2008-07-11"),
]
COLUMNS = "nominal last_price last_date minimum_price quantity valid_until sale_date"


def table(text, name, columns):
    return [
        tuple(line.get(key) for key in columns.split())
        for line in Bulletin.objects.get(date=text).content[name]
    ]


def test_the_auction_table_of_9_july_2008(market, client):
    start("2008-07-03")
    close("2008-07-03")
    rows = [*WITH_BUYER, *WITHOUT_BUYER]
    for number, (nominal, price, traded, *_rest) in enumerate(rows, 1):
        identifier = f"LOCAL-{number:06d}"
        Security.objects.create(
            isin=identifier, name=f"Société {number}", kind="equity", nominal=Decimal(nominal)
        )
        if price:
            last = {"trade_id": "A", "trade_date": traded, "isin": identifier, "quantity": 10, "price": price}
            record_late_trade(
                last | {"buyer": "B02", "seller": "B01", "venue": "off_market"}, "History", None
            )
    load("trades", f"T1,2008-07-09,{BOND},B02,B01,10,100.700")
    sales = [
        announced(
            buyer="B02" if last else None,
            issuer=f"Société {number}",
            nominal=Decimal(nominal),
            minimum_price=Decimal(price),
            quantity=quantity,
            valid_until=valid and day(valid),
            sale_date=day(held),
        )
        for number, (nominal, last, _traded, price, quantity, valid, held) in enumerate(rows, 1)
    ]
    close("2008-07-10")

    for name, published in (("sales_with_buyer", WITH_BUYER), ("sales_without_buyer", WITHOUT_BUYER)):
        assert table("2008-07-09", name, COLUMNS) == [(f"{row[0]}.000", *row[1:]) for row in published]
    assert table("2008-07-09", "quotations", "isin close accrued")[0] == (BOND, "100.700", "22.438")
    french = text_of(client.get("/bulletin/2008-07-09.pdf", headers={"accept-language": "fr"}))
    assert "10,000 10,080 25/04/2008 10,260 5 000 31/07/2008 11/07/2008" in french

    sell(sales[2], price="10.260")
    close("2008-07-14")
    assert table("2008-07-11", "results", "price amount settlement_date") == [
        ("10.260", "51300.000", "2008-07-16")
    ]
    assert [len(table(f"2008-07-{n}", "sales_without_buyer", "sale")) for n in (11, 14)] == [2, 0]


def test_quotations_follow_the_order_of_the_session_and_leave_out_other_trades(market):
    Security.objects.filter(isin=OTHER_SHARE).update(group="G11")
    load(
        "trades",
        f"T9,2026-02-02,{SHARE},B02,B01,10,12.300,,13:00:00",
        f"T3,2026-02-02,{SHARE},B02,B01,10,12.200,,13:00:00.5",
        f"T5,2026-02-02,{SHARE},B02,B01,20,12.900,,10:00:00",
        f"T7,2026-02-02,{SHARE},B02,B01,30,12.100,,09:00:00",
        f"T8,2026-02-02,{SHARE},B02,B01,5,99.000,,14:00:00",
        f"K1,2026-02-02,{SHARE},B02,B01,90000,11.000,block,11:00:00",
        f"T1,2026-02-04,{SHARE},B02,B01,1,12.400",
    )
    load("prices", f"2026-01-30,{SHARE},12.000", f"2026-02-04,{SHARE},12.450")
    cancel_trade(Trade.objects.get(trade_id="T8"), "A private reason", None)
    close("2026-02-05")
    assert table(
        "2026-02-02", "quotations", "group reference open high low close trades quantity amount"
    ) == [
        ("11", *[None] * 8),
        ("", "12.000", "12.100", "12.900", "12.100", "12.200", 4, 70, "866.000"),
    ]
    assert [table(f"2026-02-0{n}", "quotations", "reference close")[1] for n in (3, 4, 5)] == [
        ("12.200", None),
        ("12.200", "12.450"),
        ("12.450", None),
    ]
    assert table("2026-02-02", "blocks", "quantity price") == [(90000, "11.000")]
    assert table("2026-02-02", "cancellations", "quantity ground article") == [(5, "exchange_error", "7.1.3")]
    assert "private" not in json.dumps(Bulletin.objects.first().content)


def test_a_trade_cancelled_the_next_day_is_no_longer_the_reference_price(market):
    load(
        "trades",
        f"T1,2026-02-02,{SHARE},B02,B01,10,12.300,,10:00:00",
        f"T2,2026-02-02,{SHARE},B02,B01,10,99.000,,11:00:00",
    )
    close("2026-02-02")
    cancel_trade(Trade.objects.get(trade_id="T2"), "A slip", None)
    close("2026-02-04")
    assert [table(f"2026-02-0{n}", "quotations", "reference") for n in (3, 4)] == [[("12.300",)]] * 2


def test_buy_ins_and_defaults_are_published_and_nobody_is_named(market, client):
    worked_example()
    start()
    sale, dropped = announced(), announced()
    review.refuse(file(issuer="Never announced"), "A private reason", None)
    filing.withdraw(dropped, "A private reason", None)
    go_to(FRIDAY)
    trade = sell(sale)
    go_to(SETTLEMENT)
    sessions.record_outcome(SETTLEMENT, trade, "cash_fail", None, None)
    go_to("2026-02-25")

    assert table("2026-02-09", "buy_ins", "isin held_on quantity price") == [
        (SHARE, "2026-02-10", 800, "15.450")
    ]
    assert table("2026-02-10", "buy_in_results", "filled") == [(500,)]
    assert table("2026-02-24", "cancellations", "quantity ground article") == [
        (1000, "default", "OM 3.4.1.6")
    ]
    everything = json.dumps([each.content for each in Bulletin.objects.all()])
    for secret in ("B0", "Broker", CLIENT, "private", "Never announced", "S-000", "LOCAL"):
        assert secret not in everything
    for each in Bulletin.objects.all():
        assert client.get(f"/bulletin/{each.date}/").status_code == 200


def test_an_issue_is_public_never_changes_and_reads_no_trade(monday, client):
    assert "first close" in client.get("/bulletin/").text
    announced(issuer="<b>Conserveries</b>")
    go_to("2026-02-04")
    with CaptureQueriesContext(connection) as queries:
        first = client.get("/bulletin/2026-02-02.pdf")
        page = client.get("/bulletin/2026-02-02/").text
    assert {table for query in queries for table in re.findall(r'FROM "(\w+)"', query["sql"])} <= {
        "auctions_bulletin",
        "market_books",
        # The name that the exchange had that day, and the banner of a parallel run.
        *("market_identityentry", "market_closedday", "market_parallelrun"),
    }
    assert "&lt;b&gt;Conserveries" in page
    assert "No ISIN" in page

    Security.objects.update(name="Renamed")
    load("prices", f"2026-02-02,{SHARE},50")
    go_to("2026-02-05")
    cache.clear()
    assert client.get("/bulletin/2026-02-02.pdf").getvalue() == first.getvalue()
    assert client.get("/bulletin/2026-02-02.pdf", headers={"if-none-match": first["ETag"]}).status_code == 304
    assert client.get("/bulletin/2026-02-02.xlsx").getvalue()[:2] == b"PK"
    assert client.get("/bulletin/").url == "/bulletin/2026-02-04/"
    assert client.get("/bulletin/?date=2026-02-03").url == "/bulletin/2026-02-03/"
    for path in ("2026-02-05/", "2026-02-30/", "2026-02-02.exe", "?date=soon"):
        assert client.get(f"/bulletin/{path}").status_code == 404
