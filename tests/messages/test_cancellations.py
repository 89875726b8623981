from datetime import date, datetime, time

import pytest

from clearing.closures import cancel_day
from clearing.obligations import obligations_on
from documents.problems import Refused
from market.models import Broker, Security
from matching.cancellation_requests import answer_request, grant_request, reject_request, request_cancellation
from matching.cancelling import cancel_fixing, cancel_trade
from matching.hours import ZONE
from matching.models import ShortHours, Trade
from portal.pages.cancellations import requests_of
from tests.messages.samples import ISIN, capture
from tests.story import SHARE, close, load, report

DAY = date(2026, 2, 2)
pytestmark = pytest.mark.usefixtures("exchange")


def at(clock, day=DAY):
    return datetime.combine(day, time.fromisoformat(clock), ZONE)


def broker(code):
    return Broker.objects.get(code=code)


def trade(name="T1", clock="10:00:00", isin=ISIN, venue="", day=DAY):
    load("trades", f"{name},{day},{isin},B1,B2,100,10,{venue},{clock}")
    return Trade.objects.get(trade_id=name)


def ask(trade, clock="10:05:00", code="B1"):
    return request_cancellation(trade, broker(code), "wrong price", at(clock), None)


def test_a_cancelled_trade_stays_but_owes_nothing_and_cannot_fail():
    trade("T2")
    first = trade()
    load("settlements", "2026-02-04,T1,securities_fail")
    assert cancel_trade(first, "wrong reference price", None).article == "7.1.3"
    close("2026-02-04")
    assert sorted(report("trades", "trade_id status")) == ["T1 cancelled", "T2 settled"]
    assert [o.to_pay for o in obligations_on(date(2026, 2, 4), broker("B1"))] == [1000]
    assert report("charges", "kind") == []


def test_what_the_exchange_cannot_cancel():
    central, block = trade(), trade("T2", venue="block")
    with pytest.raises(Refused, match="needs a reason"):
        cancel_trade(central, " ", None)
    with pytest.raises(Refused, match="Only a central"):
        cancel_trade(block, "error", None)
    close("2026-02-04")
    with pytest.raises(Refused, match="too late"):
        cancel_trade(central, "error", None)


def test_a_whole_fixing_in_one_security_or_in_all():
    trade("T1", "09:00:12"), trade("T2", "09:00:12"), trade("T3", "09:00:13"), trade("T4", "09:00:12", SHARE)
    second = time(9, 0, 12)
    cancellation = cancel_fixing(DAY, second, second, Security.objects.get(isin=ISIN), "early", None)
    assert sorted(each.trade_id for each in cancellation.trades.all()) == ["T1", "T2"]
    assert cancel_fixing(DAY, time(9), time(9, 0, 30), None, "early", None).trade_count == 2


def test_a_request_needs_both_sides_and_the_exchange():
    request = ask(trade())
    with pytest.raises(Refused, match="not consented"):
        grant_request(request, "", None)
    with pytest.raises(Refused, match="Only the counterparty"):
        answer_request(request, broker("B1"), True, at("10:06"), None)
    answer_request(request, broker("B2"), True, at("10:20"), None)
    assert report("trades", "status") == ["pending"]
    grant_request(request, "", None)
    request.refresh_from_db()
    assert (request.status, report("trades", "status")) == ("granted", ["cancelled"])


def test_a_request_that_is_refused_rejected_or_left_changes_nothing():
    refused, rejected, left = (ask(trade(name)) for name in ("T1", "T2", "T3"))
    answer_request(refused, broker("B2"), False, at("10:06"), None)
    reject_request(rejected, "no error shown", None)
    close("2026-02-04")
    for request, status in [(refused, "counterparty"), (rejected, "exchange"), (left, "Lapsed")]:
        with pytest.raises(Refused, match=status):
            grant_request(request, "", None)
    assert report("trades", "status") == ["settled"] * 3


@pytest.mark.parametrize(
    ("traded", "asked", "code", "cause"),
    [
        ("10:00:00", "10:05:01", "B1", "within 5 minutes"),
        ("10:00:00", "10:01:00", "B3", "not a party"),
        ("", "10:01:00", "B1", "without its time"),
        ("09:00:17", "09:01:00", "B1", "7.3"),
        ("14:05:30", "14:06:00", "B2", "7.3"),
    ],
)
def test_requests_that_are_not_received(traded, asked, code, cause):
    with pytest.raises(Refused, match=cause):
        ask(trade(clock=traded), asked, code)


def test_fixing_trades_are_told_by_the_timetable_or_by_the_engine(send):
    trade("T1", "09:00:05")
    assert ask(trade("T2", "09:00:20"), "09:01").status == "awaiting_consent"
    assert ask(trade("T3", "12:05:00"), "12:06").status == "awaiting_consent"
    ShortHours.objects.create(first_day=DAY, last_day=DAY)
    send("trades", capture("571=T5 625=9"))
    for refused, clock in [(trade("T4", "12:05:00"), "12:06"), (Trade.objects.get(trade_id="T5"), "10:31")]:
        with pytest.raises(Refused, match="closing fixing"):
            ask(refused, clock)


def test_a_closure_declared_afterwards_cancels_the_day_and_moves_settlement():
    trade()
    close("2026-02-02")
    trade("T2", day=date(2026, 2, 3)), trade("T3", venue="block", day=date(2026, 2, 3))
    assert cancel_day(date(2026, 2, 3), "Mourning", "decree", None).trade_count == 2
    close("2026-02-06")
    assert "T1 2026-02-05 settled" in report("trades", "trade_id settlement_date status")
    assert Trade.objects.standing().count() == 1
    with pytest.raises(Refused, match="never changes"):
        cancel_day(DAY, "", "decree", None)


def test_a_consent_does_not_outlive_the_engines_correction_of_the_trade(send):
    request = ask(trade())
    answer_request(request, broker("B2"), True, at("10:06:00"), None)
    send("trades", capture("571=R2 19=T1 487=2", 500, seller="B3"))
    with pytest.raises(Refused, match="Lapsed"):
        grant_request(request, "both agree", None)
    assert report("trades", "seller status") == ["B3 pending"]
    assert (requests_of(broker("B1")).count(), requests_of(broker("B2")).count()) == (1, 0)
