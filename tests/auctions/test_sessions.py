import pytest
from django.db import IntegrityError, transaction

from auctions import minutes, sessions
from auctions.models import Certificate, ClearingSession, FrozenMinutes, Minutes, Signature
from clearing.corrections import record_late_fail
from clearing.models import SettlementReport
from clearing.withdrawing import withdraw_row
from documents.problems import Refused
from market.models import Broker, Security
from matching.models import Trade
from tests.auctions.story import FRIDAY, JUDICIAL, SETTLEMENT, announced, broker, desk, go_to, sell, text_of
from tests.remembering import remembered
from tests.story import day, load, report


@remembered
def _sell_two():
    first, second = announced(), announced("B03", None, issuer="Tissages", **JUDICIAL)
    go_to(FRIDAY)
    trades = sell(first), sell(second, "B04")
    go_to(SETTLEMENT)
    return [trade.pk for trade in trades]


@pytest.fixture
def due(week_before):
    """B01 sells to B02, and B03 to B04 by court order: 1,000 shares at 12.500 each time."""
    return tuple(Trade.objects.get(pk=pk) for pk in _sell_two())


def record(trade, outcome, quantity=None, on=SETTLEMENT):
    sessions.record_outcome(on, trade, outcome, quantity, None)


def held(due, *outcomes):
    for trade, outcome in zip(due, outcomes, strict=True):
        record(trade, outcome)
    return minutes.end_session(SETTLEMENT, None)


def sign(session, *codes, revision=1):
    for code in codes:
        minutes.sign(session, revision, broker(code), "Back office", Signature.Method.PAPER, None)
    return ClearingSession.objects.get(pk=session.pk)


def certified():
    return list(Certificate.objects.valid().order_by("number").values_list("trade__trade_id", "judicial"))


def test_neither_the_day_nor_the_session_ends_without_every_outcome(due):
    record(due[0], "settled")
    with pytest.raises(Refused, match="no outcome from the clearing session: 1"):
        go_to("2026-02-18")
    with pytest.raises(Refused, match="still need an outcome: 1"):
        minutes.end_session(SETTLEMENT, None)
    record(due[1], "settled")
    go_to("2026-02-18")
    assert ClearingSession.objects.get().status == "signing"
    assert certified() == [("LOT-000001", False), ("LOT-000002", True)]


def test_outcomes_feed_the_ladders_and_suspended_trades_return_to_the_agenda(due):
    record(due[0], "cash_fail")
    record(due[0], "securities_fail", 400)
    with pytest.raises(Refused, match="more than the trade's 1000"):
        record(due[0], "securities_fail", 1001)
    record(due[1], "cash_fail")
    assert minutes.end_session(SETTLEMENT, None) == minutes.end_session(SETTLEMENT, None)
    assert certified() == []

    next_day = day("2026-02-18")
    go_to(next_day)
    assert report("steps", "defaulter fail venue step") == [
        "B01 securities off_market suspended",
        "B04 cash off_market suspended",
    ]
    assert [item.presented for item in sessions.agenda(next_day)] == [400, 1000]
    with pytest.raises(Refused, match="business date has changed"):
        record(due[0], "settled")
    record(due[0], "settled", on=next_day)
    record(due[1], "settled", 250, on=next_day)
    lines = minutes.content_of(minutes.end_session(next_day, None))["lines"]
    assert [(each["outcome"], each["settled"], each["missing"]) for each in lines] == [
        ("settled", 400, 0),
        ("cash_fail", 250, 750),
    ]
    go_to("2026-02-19")
    assert certified() == [("LOT-000001", False)]
    # 400 × 12.500 × 14.98% × 1/360, and 250 of them.
    assert sorted(report("charges", "kind payer amount")) == [
        "damages B01 2.081",
        "damages B04 1.300",
        "penalty B01 100.000",
    ]


def test_when_both_sides_fail_the_securities_fail_governs(due):
    held(due, "both_fail", "settled")
    go_to("2026-02-18")
    assert report("steps", "defaulter fail") == ["B01 securities"]


def test_the_last_signature_freezes_the_minutes_for_good(due, client):
    session = held(due, "settled", "settled")
    with pytest.raises(Refused, match="B05 is not a party"):
        sign(session, "B05")
    assert sign(session, "B01", "B02", "B03", "B03").status == "signing"
    assert sign(session, "B04").status == "frozen"
    client.force_login(desk("B01"))
    before = client.get("/portal/clearing-sessions/1.pdf").getvalue()

    for act in (
        lambda: minutes.reopen_session(session, "No", None),
        lambda: record(due[0], "cash_fail"),
        lambda: withdraw_row(SettlementReport.objects.first(), "No", None),
    ):
        with pytest.raises(Refused, match=r"[Mm]inutes"):
            act()
    for model, change in (
        (FrozenMinutes, {"content": {}}),
        (Minutes, {"content": {}}),
        (Signature, {"signatory": ""}),
    ):
        with pytest.raises(IntegrityError, match="append-only"), transaction.atomic():
            model.objects.update(**change)
        with pytest.raises(IntegrityError, match="append-only"), transaction.atomic():
            model.objects.all()._raw_delete("default")
    Broker.objects.update(name="Renamed")
    Security.objects.update(name="Renamed")
    ClearingSession.objects.update(revision=7, date="2020-01-01")
    assert client.get("/portal/clearing-sessions/1.pdf").getvalue() == before


def test_reopening_voids_signatures_and_certificates(due):
    session = sign(held(due, "settled", "settled"), "B01", "B02", "B03")
    minutes.reopen_session(session, "The cheque was short", None)
    assert certified() == []
    held(due, "settled", "cash_fail")
    with pytest.raises(Refused, match="were reopened"):
        sign(session, "B04")
    assert sign(session, "B04", revision=2).status == "signing"
    assert certified() == [("LOT-000001", False)]
    go_to("2026-02-18")
    with pytest.raises(Refused, match="closed"):
        minutes.reopen_session(session, "Again", None)


def test_a_lot_settled_by_a_loaded_report_still_gets_its_certificate(due):
    load(
        "settlements",
        "2026-02-17,LOT-000001,settled",
        "2026-02-17,LOT-000002,cash_fail",
        "2026-02-18,LOT-000002,settled",
    )
    go_to("2026-02-18")
    assert certified() == [("LOT-000001", False)]
    go_to("2026-02-19")
    assert certified() == [("LOT-000001", False), ("LOT-000002", True)]
    assert not ClearingSession.objects.exists()


def test_a_trade_that_was_partly_replaced_gets_no_certificate(due):
    held(due, "securities_fail", "settled")
    load("replacements", "2026-02-24,LOT-000001,600,13.000")
    go_to("2026-02-24")
    assert [item.presented for item in sessions.agenda(day("2026-02-24"))] == [400]
    record(due[0], "settled", on=day("2026-02-24"))
    go_to("2026-02-25")
    assert certified() == [("LOT-000002", True)]


def test_a_fail_reported_late_voids_the_certificate(due):
    held(due, "settled", "settled")
    go_to("2026-02-18")
    record_late_fail(due[0], "cash_fail", None, "The cheque came back", None)
    assert certified() == [("LOT-000002", True)]


def test_the_judicial_certificate_names_the_decision_and_the_bailiff(due, client):
    held(due, "settled", "settled")
    client.force_login(desk("B04"))
    text = text_of(client.get("/portal/clearing-sessions/certificates/2.pdf"))
    for words in (
        "Certificate of judicial sale",
        "Ruling 90/2026",
        "Office of the Ramparts",
        "No ISIN",
        "12,500.000 TND",
    ):
        assert words in text
    assert "LOCAL" not in text


def test_a_delivery_after_the_minutes_takes_a_second_session(due):
    held(due, "securities_fail", "settled")
    next_day = day("2026-02-18")
    go_to(next_day)
    first = minutes.end_session(next_day, None)
    record(due[0], "settled", on=next_day)
    second = minutes.end_session(next_day, None)
    assert [minutes.content_of(each)["lines"][0]["missing"] for each in (first, second)] == [1000, 0]
    assert minutes.end_session(next_day, None) == second
