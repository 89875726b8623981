"""Article 2.2.3."""

from datetime import UTC, time

import pytest
from django.urls import reverse

from bonnefin.approvals.decisions import approve, submit
from bonnefin.verification import surveillance as checks
from clearing.interventions import reopen_access
from documents.problems import Refused
from market.access import closures_at, standing_closures
from market.models import AccessClosure, Broker, Mail
from matching.models import Trade
from matching.surveillance.protecting import lift_closure, withdraw_closure
from tests.api.callers import Caller
from tests.controls import conftest as staff
from tests.portal.helpers import broker, client_of
from tests.story import close, day, load, report, run
from tests.surveillance.conftest import at, protect, trade

pytestmark = pytest.mark.usefixtures("monday")
SESSION = [
    trade("early", "2 10:29:59"),
    trade("first", "2 10:30"),
    trade("bought", "2 11:00", buyer="B01", seller="B03"),
    trade("others", "2 11:00", seller="B03"),
    trade("noon", "2 12:00"),
    trade("untimed", "2"),
    trade("next", "3 09:00"),
]


def flagged():
    return set(Trade.objects.filter(access_closed=True).values_list("trade_id", flat=True))


def close_for_a_fail(code):
    terms = {"closed_on": day("2026-01-30"), "bars_floor": False, "article": "11.2.2", "case_number": 7}
    return AccessClosure.objects.create(broker=broker(code), **terms)


@pytest.mark.parametrize("loaded", ["before", "meanwhile", "after"])
def test_trades_are_flagged_from_its_instant_to_its_lifting_whenever_they_arrive(loaded):
    if loaded == "before":
        load("trades", *SESSION)
    closure = protect("B01", "2 10:30")
    if loaded == "meanwhile":
        load("trades", *SESSION)
    if loaded != "after":
        assert flagged() == {"first", "bought", "noon", "untimed", "next"}
    lift_closure(closure, at("2 12:00"), "Repaired.", None)
    load("trades", *SESSION)
    assert flagged() == {"first", "bought", "untimed"}
    close("2026-02-04")
    assert "agree" in run("verify")


def test_the_regulator_the_broker_and_the_engine_know_before_any_close():
    protect("B01", "2 10:30")
    told = Mail.objects.filter(status="queued", body__contains="from 2026-02-02 10:30 (article 2.2.3)")
    assert {mail.to for mail in told} == {"cmf@regulator.example", "b01@broker.example"}
    for query in ({}, {"on": "2026-02-02"}):
        rows = Caller("engine").rows("access-closures/", **query)
        assert [(row["broker"], row["closed_at"], row["bars_floor"]) for row in rows] == [
            ("B01", "10:30:00", False)
        ]
    assert "closed since 2026-02-02 10:30" in client_of("B01").get("/portal/").text
    assert "protective" not in client_of("B02").get("/portal/").text


def test_one_lifted_on_a_later_day_holds_until_that_hour():
    closure = protect("B01", "2 10:30")
    close("2026-02-03")
    lift_closure(closure, at("4 11:00"), "Repaired.", None)
    asked = ["2 10:29", "2 10:30", "3 09:00", "4 10:59", "4 11:00", "5 09:00"]
    closed = [each for each in asked if closures_at(at(each).date(), at(each).time())]
    assert closed == ["2 10:30", "3 09:00", "4 10:59"]
    assert report("access_closures", "broker closed_at reopened_on reopened_at") == [
        "B01 10:30:00 2026-02-04 11:00:00"
    ]


def test_a_slip_is_withdrawn_while_its_day_is_open_and_other_closures_keep_their_flags():
    close_for_a_fail("B03")
    load("trades", *SESSION)
    withdraw_closure(protect("B01", "2 10:30"), "Wrong broker.", None)
    load("trades", trade("late", "2"))
    assert flagged() == {"bought", "others"}
    assert Mail.objects.filter(to="cmf@regulator.example", body__contains="by mistake").count() == 1
    again = protect("B01", "2 10:00")
    close("2026-02-02")
    with pytest.raises(Refused, match="Lift it instead"):
        withdraw_closure(again, "Too late.", None)
    for refused in (
        lambda: lift_closure(again, at("2 12:00"), "Past.", None),
        lambda: protect("B02", "2 12:00"),
    ):
        with pytest.raises(Refused, match="Date it on the open day"):
            refused()
    with pytest.raises(Refused, match="overlaps"):
        protect("B01", "3 10:00")


def test_settling_a_fail_does_not_lift_it_nor_the_other_way_round(monday):
    for_a_fail, protective = close_for_a_fail("B01"), protect("B01", "2 10:30")
    arguments = {"broker": "B01", "closures": [for_a_fail.pk]}
    approve(submit("reopen_access", arguments, broker("B01"), "Paid.", monday.operator), monday.supervisor)
    assert list(standing_closures()) == [protective]
    assert Mail.objects.latest("pk").subject == "Your access stays closed"
    with pytest.raises(Refused, match="own page"):
        reopen_access(broker("B01"), "Again.", None)
    for_a_fail = close_for_a_fail("B01")
    lift_closure(protective, at("2 12:00"), "Repaired.", None)
    assert list(standing_closures()) == [for_a_fail]
    with pytest.raises(Refused, match="not a protective closure"):
        lift_closure(for_a_fail, at("2 12:00"), "Wrong page.", None)


def test_verify_finds_a_missing_flag_and_a_closure_that_the_regulator_never_heard_of():
    load("trades", *SESSION)
    protect("B01", "2 10:30")
    assert list(checks.faults()) == []
    Trade.objects.filter(trade_id="first").update(access_closed=False)
    terms = {"closed_on": day("2026-02-04"), "closed_at": time(9), "bars_floor": False, "case_number": 0}
    AccessClosure.objects.create(broker=Broker.objects.get(code="B05"), **terms)
    flag, untold = checks.faults()
    assert "first" in flag and "access_closed is False" in flag
    assert "B05" in untold and "regulator was not told" in untold


def test_one_lifted_at_the_wrong_hour_is_withdrawn_and_entered_again(monday):
    load("trades", *SESSION)
    closure = protect("B01", "2 10:30")
    lift_closure(closure, at("2 13:00"), "Repaired at 11:00.", None)
    page = staff.client_of(monday.operator).get(
        reverse("admin:market_accessclosure_change", args=[closure.pk])
    )
    assert "Withdraw a protective closure" in page.text and "Lift a protective closure" not in page.text
    withdraw_closure(closure, "Wrong hour.", None)
    assert flagged() == set()
    assert Mail.objects.filter(to="cmf@regulator.example").count() == 3
    with pytest.raises(Refused, match="not a protective closure"):
        withdraw_closure(closure, "Twice.", None)
    lift_closure(protect("B01", "2 10:30"), at("2 11:00"), "Repaired.", None)
    assert flagged() == {"first", "untimed"}
    close("2026-02-04")
    assert "agree" in run("verify")


def test_a_lifting_cannot_bear_an_hour_still_to_come(monkeypatch):
    closure = protect("B01", "2 10:30")
    monkeypatch.setattr("django.utils.timezone.now", lambda: at("2 10:00").replace(tzinfo=UTC))  # 11:00 here
    with pytest.raises(Refused, match="cannot be ahead"):
        lift_closure(closure, at("2 11:01"), "Repaired.", None)
    lift_closure(closure, at("2 11:00"), "Repaired.", None)
    assert not standing_closures().exists()
