import json
from decimal import Decimal
from random import Random

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from clearing.models import Charge, Notice
from tests.api.callers import Caller, problems
from tests.shared_stories import example_closed
from tests.story import OTHER_SHARE, SHARE, close, load, worked_example

pytestmark = pytest.mark.usefixtures("market")


def content(answer):
    return b"".join(answer.streaming_content)


def test_a_trade_shows_its_amounts_as_strings_and_what_became_of_it():
    worked_example()
    buyer = Caller("B02")
    (trade,) = buyer.rows("trades/")
    assert (trade["price"], trade["amount"], trade["quantity"]) == ("12.500", "12500.000", 1000)
    assert (trade["settlement_date"], trade["status"], trade["case"]) == ("2026-02-04", "pending", None)
    close("2026-02-05")
    assert [(trade["status"], trade["case"]) for trade in buyer.rows("trades/")] == [("failing", 1)]
    assert Caller("B04").rows("trades/") == []


@pytest.mark.parametrize("limit", [1, 7, 1000])
def test_paging_gives_each_of_my_trades_once_and_in_order(limit):
    random = Random(4)
    made = [
        (f"T{n}", f"2026-02-0{random.randint(2, 4)}", random.choice("123"), random.choice("123"))
        for n in range(60)
    ]
    for name, day, buyer, seller in made:
        load("trades", f"{name},{day},{SHARE},B0{buyer},B0{seller},10,12.500")
    mine = [name for name, _day, *sides in sorted(made, key=lambda trade: trade[1]) if "1" in sides]
    caller = Caller("B01")
    assert [trade["trade_id"] for trade in caller.rows("trades/", limit=limit)] == mine
    thursday = {"settlement_date_from": "2026-02-05", "settlement_date_to": "2026-02-05"}
    of_tuesday = [name for name, day, *sides in made if "1" in sides and day == "2026-02-03"]
    for query in (thursday, {"trade_date": "2026-02-03"}):
        assert [trade["trade_id"] for trade in caller.rows("trades/", limit=limit, **query)] == of_tuesday


def test_a_page_neither_counts_nor_skips_nor_asks_row_by_row():
    load("trades", *(f"T{n},2026-02-02,{SHARE},B02,B01,10,12.500" for n in range(120)))
    caller = Caller("B01")
    following = caller.get("trades/", limit=50).json()["next"]
    with CaptureQueriesContext(connection) as queries:
        assert len(caller.client.get(following).json()["results"]) == 50
    assert len(queries) <= 12
    assert not [query for query in queries if "COUNT(" in query["sql"] or "OFFSET" in query["sql"]]


@pytest.mark.skipif(connection.vendor != "sqlite", reason="PostgreSQL plans from the table's statistics")
@pytest.mark.parametrize(
    "query",
    [
        {},
        {"trade_date": "2026-02-02"},
        dict.fromkeys(["settlement_date_from", "settlement_date_to"], "2026-02-04"),
    ],
)
def test_a_later_page_starts_in_the_index_where_the_last_one_ended(query):
    load("trades", *(f"T{n},2026-02-02,{SHARE},B02,B01,10,12.500" for n in range(3)))
    caller = Caller("B01")
    following = caller.get("trades/", limit=1, **query).json()["next"]
    with CaptureQueriesContext(connection) as queries:
        assert caller.client.get(following).json()["results"][0]["trade_id"] == "T1"
    searches = [each["sql"] for each in queries if 'FROM "matching_trade"' in each["sql"]]
    plans = [str(connection.cursor().execute(f"EXPLAIN QUERY PLAN {sql}").fetchall()) for sql in searches]
    assert "settlement_date=? AND rowid>?" in plans[0]
    assert not [plan for plan in plans if "TEMP B-TREE" in plan or "SCAN" in plan]


def test_filters_narrow_a_list_and_a_wrong_one_is_refused():
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,1,1", f"T2,2026-02-03,{OTHER_SHARE},B01,B03,1,1,block")
    caller = Caller("B01")
    for query in (
        {"trade_date": "2026-02-03"},
        {"settlement_date_from": "2026-02-05"},
        {"isin": OTHER_SHARE},
        {"venue": "block"},
        {"trade_id": "T2"},
    ):
        assert [trade["trade_id"] for trade in caller.rows("trades/", **query)] == ["T2"]
    cursor = caller.get("trades/", limit=1).json()["next"].partition("cursor=")[2].partition("&")[0]
    for path, name, value in (
        ("trades/", "trade_date", "03/02/2026"),
        ("trades/", "trade_date", ""),
        ("trades/", "broker", "B02"),
        ("trades/", "isin", [SHARE, OTHER_SHARE]),
        ("trades/", "limit", 1001),
        ("charges/", "cursor", cursor),
        ("notices/", "acknowledged", "maybe"),
    ):
        assert problems(caller.get(path, **{name: value})) == [(None, name)]
    assert problems(caller.get("trades/", cursor=cursor, settlement_date_from="2026-03-02")) == [
        (None, "cursor")
    ]


def test_obligations_net_cash_but_not_off_market_trades():
    load(
        "trades",
        f"T1,2026-02-02,{SHARE},B02,B01,1000,12.500",
        f"T2,2026-02-02,{SHARE},B01,B03,100,12.000",
        f"M1,2026-02-02,{OTHER_SHARE},B01,B03,10,5.000,off_market",
    )
    caller = Caller("B01")
    (coming,) = caller.rows("obligations/")
    assert coming["netted"] == {"to_pay": "1200.000", "to_collect": "12500.000", "net": "11300.000"}
    assert (coming["date"], coming["off_market"]["net"]) == ("2026-02-04", "-50.000")
    before = caller.get("obligations/2026-02-04/").json()
    assert (before["securities"][0]["to_deliver"], before["securities"][0]["to_receive"]) == (1000, 100)
    close("2026-02-04")
    assert caller.get("obligations/2026-02-04/").json() == before | {"closed": True}
    assert caller.rows("obligations/") == []
    assert caller.get("obligations/2026-02-30/").status_code == 400


def test_a_counterparty_learns_nothing_of_the_defaulters_other_trades():
    load(
        "trades",
        f"MINE,2026-02-02,{SHARE},B02,B01,100,12.500",
        f"OTHER,2026-02-02,{SHARE},B04,B01,777,12.500",
    )
    load("settlements", "2026-02-04,MINE,securities_fail", "2026-02-04,OTHER,securities_fail")
    load("settlements", "2026-02-05,MINE,settled")
    close("2026-02-06")
    defaulter, served = Caller("B01"), Caller("B02")
    assert defaulter.get("cases/1/").json()["next_deadline"]
    assert [len(caller.rows("cases/", open="true")) for caller in (defaulter, served, Caller("B04"))] == [
        1,
        0,
        1,
    ]
    assert len(served.rows("cases/", open="false")) == 1
    assert served.get("cases/1/").json()["next_deadline"] is None
    (fail,) = served.rows("fails/", case=1)
    assert (fail["status"], fail["missing"], fail["next_deadline"]) == ("settled_late", 0, None)
    seen = [served.rows(path) for path in ("trades/", "cases/", "fails/", "charges/")]
    seen += [served.get(f"notices/{notice['number']}/").json() for notice in served.rows("notices/")]
    assert "MINE" in json.dumps(seen)
    assert not [secret for secret in ("OTHER", "B04", "777") if secret in json.dumps(seen)]


def test_charges_add_up_to_the_statements_closing_balance():
    example_closed("2026-02-27")
    caller = Caller("B01")
    charges = caller.rows("charges/", limit=2)
    # 500 bought in at 15.450, having been sold at 12.500.
    assert [each["amount"] for each in caller.rows("charges/", kind="buy_in_difference")] == ["1475.000"]
    assert caller.get(f"charges/{charges[0]['number']}/").json() == charges[0]
    (month,) = caller.rows("statements/months/")
    assert month == {"date_from": "2026-02-01", "date_to": "2026-02-28"}
    statement = json.loads(content(caller.get("statements/penalties/", **month)))
    assert Decimal(statement["entries"][-1]["balance"]) == sum(Decimal(each["amount"]) for each in charges)
    assert statement["statement"][0]["status"] == "final"


def test_a_payee_is_not_told_whether_the_defaulter_has_repaid_the_fund():
    example_closed("2026-02-27")
    payer, payee = Caller("B01"), Caller("B02")
    covered = {
        each["number"] for each in payer.rows("charges/", status="paid_by_fund") if each["payee"] == "B02"
    }
    assert covered
    assert {
        each["number"] for each in payee.rows("charges/", status="paid") if each["status"] == "paid"
    } == covered
    assert payee.rows("charges/", status="paid_by_fund") == payer.rows("charges/", status="paid") == []


@pytest.mark.parametrize(("format", "mark"), [("xlsx", b"PK"), ("pdf", b"%PDF"), ("csv", b"12500.000")])
def test_statements_download_as_files(format, mark):
    example_closed("2026-02-04")
    caller = Caller("B01")
    (ready,) = caller.rows("statements/", date_from="2026-02-04")
    answer = caller.get("statements/settlement/", **ready, format=format)
    assert f"settlement_B01_2026-02-04.{format}" in answer["Content-Disposition"]
    assert mark in content(answer)
    assert (
        caller.get("statements/settlement/", date_from="2026-02-05", date_to="2026-02-04").status_code == 422
    )


def test_a_notice_is_read_downloaded_and_acknowledged_once():
    example_closed("2026-02-05")
    caller, number = Caller("B01"), Notice.objects.filter(broker__code="B01").first().number
    assert content(caller.get(f"notices/{number}/pdf/")).startswith(b"%PDF")
    assert caller.rows("notices/", acknowledged="true") == []
    first, second = (caller.post(f"notices/{number}/acknowledge/") for _ in range(2))
    assert (first.status_code, second.status_code) == (201, 200)
    assert caller.rows("notices/", acknowledged="true") == [first.json()] == [second.json()]
    assert first.json() not in caller.rows("notices/", acknowledged="false")


def test_offers_rank_by_receipt_and_a_retry_makes_no_second_one():
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,1000,12.500")
    load("settlements", "2026-02-04,T1,securities_fail")
    close("2026-02-09")
    early, late, defaulter = Caller("B05"), Caller("B03"), Caller("B01")
    (buy_in,) = early.rows("buy-ins/")
    assert (buy_in["price"], buy_in["sought"], buy_in["may_offer"]) == ("15.000", 1000, True)
    assert defaulter.rows("buy-ins/")[0]["may_offer"] is False
    offer = {"key": "A-1", "buy_in": buy_in["id"], "quantity": 700}
    assert [caller.post("offers/", offer).status_code for caller in (early, late, early)] == [201, 201, 200]
    assert early.post("offers/", offer | {"quantity": 701}).status_code == 409
    assert early.post("offers/", offer | {"key": "A-2", "price": "14.000"}).status_code == 422
    assert early.post("offers/", offer | {"key": "A-2", "time": "00:00:01"}).status_code == 400
    assert defaulter.post("offers/", offer).status_code == 422
    close("2026-02-10")
    assert [[each["filled"] for each in caller.rows("offers/")] for caller in (early, late)] == [[700], [300]]
    assert early.post("offers/", offer | {"key": "A-3"}).status_code == 409


def test_a_charge_is_contested_once_and_only_by_a_party_to_it():
    example_closed("2026-02-13")
    payer, stranger = Caller("B01"), Caller("B04")
    contest = {"charge": Charge.objects.first().number, "reason": "سُلّمت الأوراق في الأجل"}
    assert [payer.post("contests/", contest).status_code for _ in range(2)] == [201, 200]
    assert payer.post("contests/", contest | {"reason": "Another"}).status_code == 409
    assert [(each["status"], each["reason"]) for each in payer.rows("contests/")] == [
        ("open", contest["reason"])
    ]
    refused = stranger.post("contests/", contest)
    assert refused.status_code == 400
    assert refused.json() == stranger.post("contests/", contest | {"charge": 999}).json()
