"""Blocks, cancellations, securities and the calendar, for a broker's program."""

from datetime import date, datetime, time

import pytest
from django.utils import timezone

from clearing.rescheduling import set_day
from market.models import Broker, Security
from matching.cancellation_requests import grant_request
from matching.hours import ZONE
from matching.models import CancellationRequest, Trade
from tests.api.callers import Caller, problems
from tests.api.following import Follower
from tests.shared_stories import example_closed
from tests.story import BOND, OTHER_SHARE, SHARE, close, day, load

BLOCK = {"side": "buyer", "counterparty": "B02", "isin": SHARE, "quantity": 100_000, "price": "10.100"}
BLOCK |= {"order_id": "MINE", "order_origin": "Client", "client_agrees": True}
CONFIRM = {"answer": "confirm", "order_id": "THEIRS", "order_origin": "Client", "client_agrees": True}
ASK = {"trade_id": "T1", "trade_date": "2026-02-02", "isin": SHARE, "reason": "Wrong side", "signed": True}


@pytest.fixture
def clock(market, monkeypatch):
    def set_to(text):
        now = datetime.combine(date(2026, 2, 2), time.fromisoformat(text), ZONE)
        monkeypatch.setattr(timezone, "now", lambda: now)

    Security.objects.filter(isin=SHARE).update(group="11")
    load("prices", f"2026-01-30,{SHARE},10")
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,100,10.000,central,10:00:00")
    set_to("10:02")
    return set_to


def test_a_block_is_declared_confirmed_and_cancelled(clock):
    clock("14:20")
    buyer, seller, other = map(Follower, ("B01", "B02", "B03"))
    declared = buyer.caller.post("blocks/", BLOCK)
    assert declared.status_code == 201, declared.text
    assert (declared.json()["amount"], declared.json()["answers"]) == ("1010000.000", ["withdraw"])
    assert buyer.caller.post("blocks/", BLOCK).status_code == 422
    assert seller.news("block", "status", "order_id") == ["awaiting_consent "]
    assert other.caller.post("blocks/1/answer/", CONFIRM).status_code == 404
    assert buyer.caller.post("blocks/1/answer/", CONFIRM).status_code == 422

    assert seller.caller.post("blocks/1/answer/", CONFIRM).json()["answers"] == ["cancel"]
    assert seller.news("block", "status", "order_id") == ["confirmed THEIRS"]
    assert buyer.news("block", "status", "order_id") == ["confirmed MINE"]
    (published,) = other.caller.rows("published-blocks/")
    assert published["quantity"] == 100_000 and "B0" not in str(published)

    # Since 2023 either party cancels alone (9.4).
    cancelled = seller.caller.post("blocks/1/answer/", {"answer": "cancel", "reason": "Wrong client"})
    assert cancelled.json()["status"] == "cancelled"
    assert buyer.news("trade", "venue", "cancellation_ground") == ["block block"]
    buyer.assert_in_step()
    assert other.catch_up() == []


def test_a_block_with_a_fault_names_it(clock):
    clock("14:20")
    buyer, seller = Caller("B01"), Caller("B02")
    for name, value in {"counterparty": "B99", "isin": "X", "price": "0", "client_agrees": False}.items():
        assert problems(buyer.post("blocks/", BLOCK | {name: value})) == [(None, name)]
    assert buyer.post("blocks/", BLOCK | {"price": "20"}).status_code == 422
    buyer.post("blocks/", BLOCK)
    missing = problems(seller.post("blocks/1/answer/", {"answer": "confirm", "reason": "Yes"}))
    assert [field for _row, field in missing] == ["order_id", "client_agrees", "reason"]
    clock("23:00")
    assert seller.get("blocks/1/").json()["status"] == "expired"


def test_a_cancellation_is_asked_agreed_and_announced(clock):
    asker, counterparty, other = map(Follower, ("B01", "B02", "B03"))
    assert problems(other.caller.post("cancellation-requests/", ASK)) == [(None, "trade_id")]
    assert problems(asker.caller.post("cancellation-requests/", ASK | {"signed": False})) == [
        (None, "signed")
    ]
    address = f"cancellation-requests/{asker.caller.post('cancellation-requests/', ASK).json()['id']}/answer/"
    assert counterparty.news("cancellation_request", "status") == ["awaiting_consent"]
    answers = [each.caller.post(address, {"consents": True}) for each in (other, asker, counterparty)]
    assert [answer.status_code for answer in answers] == [404, 422, 200]
    grant_request(CancellationRequest.objects.get(), "Agreed", None)
    assert counterparty.news("cancellation_request", "status") == ["granted"]
    counterparty.assert_in_step()
    trade = {"isin": SHARE, "time": "10:00:00", "quantity": 100, "price": "10.000"}
    announced = {"date": "2026-02-02", "ground": "broker_request", "reason": None, "trade": trade}
    assert other.caller.rows("cancellations/") == [announced]


def test_a_late_request_is_refused_by_its_article(clock):
    clock("11:00")
    answer = Caller("B01").post("cancellation-requests/", ASK)
    assert answer.status_code == 422 and "minutes of the trade" in answer.text


def test_a_request_leaves_the_feed_of_a_broker_that_loses_the_trade(clock):
    Caller("B01").post("cancellation-requests/", ASK)
    former = Follower("B02")
    former.catch_up()
    Trade.objects.update(buyer=Broker.objects.get(code="B03"))
    assert former.news("cancellation_request", "status") == [None]
    Trade.objects.update(buyer=Broker.objects.get(code="B04"))
    assert former.catch_up() == []


def test_securities_are_listed_for_every_role(market):
    Security.objects.create(isin="LOCAL-000001", code="L", name="Filed for sale", kind="equity")
    assert [row["isin"] for row in Caller("engine").rows("securities/", limit=2)] == [
        SHARE,
        OTHER_SHARE,
        BOND,
    ]
    bond = Caller("B01").get(f"securities/{BOND}/").json()
    assert (bond["quote"], float(bond["coupon_rate"]), bond["line"]) == ("percent", 6.5, None)


def test_the_calendar_gives_every_day_and_how_sure_it_is(clock):
    close("2026-02-05")
    set_day(day("2026-02-06"), False)
    broker = Caller("B01")
    days = broker.rows("calendar/", date_from="2026-02-05", date_to="2026-02-09")
    assert [each["open"] for each in days] == [True, False, False, False, True]
    assert [each["final"] for each in days] == [True, False, False, False, False]
    # Labour Day is fixed; Eid al-Adha waits for the moon.
    may = broker.rows("calendar/", date_from="2026-05-01", date_to="2026-05-31")
    assert [(each["open"], each["provisional"]) for each in (may[0], may[26])] == [
        (False, False),
        (False, True),
    ]
    for first, last in (("2026-01-01", "2027-01-02"), ("2026-01-02", "2026-01-01")):
        assert problems(broker.get("calendar/", date_from=first, date_to=last)) == [(None, "date_to")]
    for first, last in (("9999-12-30", "9999-12-31"), ("0001-01-01", "0001-01-02")):
        assert broker.get("calendar/", date_from=first, date_to=last).status_code == 422


def test_a_receipt_gives_the_doubts_and_what_was_not_read(clock):
    file = (
        f"trade_id,trade_date,isin,buyer,seller,quantity,price,desk\nT2,2026-02-02,{SHARE},B02,B01,5,10000,A"
    )
    for address in ("trades/file/?dry_run=true", "trades/file/"):
        receipt = Caller("engine").post(address, file, "text/csv").json()
        assert receipt["unread"] == {"columns": ["desk"], "sheets": [], "messages": {}, "lines": {}}
        assert [(doubt["kind"], "T2" in doubt["subject"]) for doubt in receipt["doubts"]] == [
            ("trade_price", True)
        ]
        assert receipt["doubt_count"] == 1


def test_an_offer_out_of_proportion_is_taken_with_a_warning(market):
    example_closed("2026-02-09")
    broker = Caller("B04")
    (buy_in,) = broker.rows("buy-ins/")
    offers = [{"key": str(size), "buy_in": buy_in["id"], "quantity": size} for size in (800, 10**9)]
    modest, huge = (broker.post("offers/", offer).json()["warning"] for offer in offers)
    assert modest is None and "seeks only 800" in huge
