import io
import json
from decimal import Decimal

import pytest
from openpyxl import Workbook

from market.models import AuditEntry
from matching.models import Trade
from tests.api.callers import Caller, problems
from tests.messages.samples import capture
from tests.story import BOND, SHARE, close, load

CSV = f"trade_id,trade_date,isin,buyer,seller,quantity,price\nT1,2026-02-02,{SHARE},B02,B01,1000,12.500\n"


@pytest.fixture
def engine(market):
    return Caller("engine")


def trade(trade_id="T1", **changes):
    terms = {"trade_date": "2026-02-02", "isin": SHARE, "buyer": "B02", "seller": "B01"}
    return {"trade_id": trade_id, **terms, "quantity": 1000, "price": "12.500"} | changes


def test_the_same_trade_again_is_fine_even_after_the_close(engine):
    first = engine.post("trades/", trade())
    assert (first.status_code, first.json()["added"]) == (201, 1)
    close("2026-02-04")
    again = engine.post("trades/", trade(price="12.5"))
    assert (again.status_code, again.json()["added"], again.json()["held"]) == (200, 0, 1)
    assert Trade.objects.get().amount == Decimal("12500.000")
    assert AuditEntry.objects.get(action="load_trades").user.username == "api-engine"


def test_a_contradiction_is_a_409_and_stores_none_of_its_batch(engine):
    engine.post("trades/", trade())
    answer = engine.post("trades/", [trade("T2"), trade(quantity=999)])
    assert (answer.status_code, answer.json()["error"]["code"]) == (409, "conflict")
    (problem,) = answer.json()["error"]["problems"]
    assert (problem["row"], problem["field"], problem["value"]) == (2, "quantity", "999")
    assert "1000" in problem["cause"]
    assert Trade.objects.count() == 1


def test_every_fault_of_a_batch_is_named(engine):
    batch = [trade(), trade("T2", buyer="B99"), trade("T3", price="12,5"), trade("T4", quantity=True), 5]
    answer = engine.post("trades/", batch)
    assert answer.status_code == 400
    assert problems(answer) == [(2, "buyer"), (3, "price"), (4, "quantity"), (5, None)]
    assert problems(engine.post("trades/", [trade(), trade("T2", venu="block")])) == [(2, "venu")]
    assert not Trade.objects.exists()


def test_a_json_number_is_read_exactly(engine):
    def with_price(number):
        return engine.post("trades/", json.dumps(trade(price="@")).replace('"@"', number))

    # As a float this is 12.5, and would be taken.
    assert problems(with_price("12.50000000000000000001")) == [(1, "price")]
    assert with_price("1.005").status_code == 201
    assert Trade.objects.get().amount == Decimal("1005.000")


@pytest.mark.parametrize(
    "body",
    [
        "",
        "{",
        "null",
        b"\xff\xfe{}",
        "[" * 100_000,
        '{"quantity": 1, "quantity": 2}',
        '{"\\ud800": 1}',
        *(
            json.dumps(trade(price="@")).replace('"@"', n)
            for n in ("NaN", "1e999999", "1e" + "9" * 30, "9" * 5000)
        ),
        *(json.dumps(trade(trade_id=text)) for text in ("a\0b", "\ud800", "x" * 65)),
    ],
    ids=lambda body: repr(body[-25:]),
)
def test_a_malformed_body_is_a_400(engine, body):
    answer = engine.post("trades/", body)
    assert (answer.status_code, answer.json()["error"]["code"]) == (400, "invalid")


def test_the_stated_sizes_hold(engine, settings):
    settings.API_BATCH_ROWS, settings.API_JSON_MEGABYTES, settings.API_FILE_MEGABYTES = 2, 1, 1
    assert engine.post("trades/", [trade()] * 3).status_code == 413
    assert engine.post("trades/", json.dumps(trade()) + " " * 10**6).status_code == 413
    assert engine.post("trades/file/", CSV + "\n" * 10**6, "text/csv").status_code == 413
    assert engine.post("trades/", [trade()] * 2).status_code == 201


def test_a_full_batch_fits_in_the_stated_body(engine, settings):
    batch = [
        trade(f"{n:064d}", time="10:15:00.123456", venue="central") for n in range(settings.API_BATCH_ROWS)
    ]
    assert engine.post("trades/", json.dumps(batch, indent=2)).json()["added"] == 20_000


def test_a_dry_run_stores_nothing_and_neither_does_a_misspelt_one(engine):
    assert engine.post("trades/?dry_run=true", trade()).json()["added"] == 1
    assert engine.post("trades/file/?dry_run=true", CSV, "text/csv").json()["added"] == 1
    for query in ("dryrun=true", "dry_run=", "dry_run=maybe"):
        assert engine.post(f"trades/?{query}", trade()).status_code == 400
    assert not Trade.objects.exists()


def test_files_are_known_by_their_content(engine):
    book, saved = Workbook(), io.BytesIO()
    book.active.append(list(trade()))
    book.active.append(list(trade("T2", isin=BOND).values()))
    book.save(saved)
    for body in (CSV, saved.getvalue()):
        answer = engine.post("trades/file/?name=day.bin", body, "application/x-www-form-urlencoded")
        assert answer.status_code == 201
    assert AuditEntry.objects.filter(subject="day.bin").count() == 2
    assert problems(engine.post("trades/file/", CSV.replace("1000", "7"), "text/csv")) == [(2, "quantity")]


def test_a_file_cut_short_or_wrapped_in_a_form_is_refused(engine):
    cut = CSV.removesuffix(".500\n").encode()
    promised = {"CONTENT_LENGTH": str(len(CSV)), "wsgi.input": io.BytesIO(cut)}
    assert engine.post("trades/file/", cut, "text/csv", **promised).status_code == 400
    assert engine.post("trades/file/", CSV, "multipart/form-data; boundary=x").status_code == 415
    assert engine.post("trades/", trade(), headers={"Transfer-Encoding": "chunked"}).status_code == 411
    assert not Trade.objects.exists()


def test_errors_come_in_the_callers_language(engine):
    answer = engine.post("trades/", trade(buyer="B99"), headers={"Accept-Language": "fr"})
    assert answer.json()["error"]["problems"][0]["cause"] == "intermédiaire inconnu"


def test_the_engine_learns_whose_access_is_closed_and_its_trades_are_still_taken(engine):
    engine.post("trades/", trade())
    load("settlements", "2026-02-04,T1,cash_fail")
    assert engine.rows("access-closures/") == []
    close("2026-02-13")
    closure = engine.rows("access-closures/")[0]
    assert closure["broker"] == "B02"
    assert engine.rows("access-closures/", on=closure["closed_on"]) == []
    assert closure in engine.rows("access-closures/", on="2026-02-16")
    assert (
        "access is closed"
        in engine.post("trades/", trade("T2", trade_date="2026-02-16")).json()["remarks"][0]
    )


def test_a_fix_log_is_taken_as_a_file(engine):
    log = capture(isin=SHARE, buyer="B02", seller="B01") + b"\n"
    assert [engine.post("trades/file/", log, "text/plain").status_code for _ in range(2)] == [201, 200]
    assert Trade.objects.get().amount == Decimal("12500.000")
