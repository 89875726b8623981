from itertools import permutations

import pytest
from django.db import transaction

from documents.problems import BadInput
from market.models import AuditEntry
from matching.fix.unpaired import set_aside, unpaired_executions
from matching.models import EngineMessage, Trade
from tests.messages.samples import ISIN, capture, execution, fix, published
from tests.story import OTHER_SHARE, close, load, report

BUY, SELL = execution(1, "B1"), execution(2, "B2")
TRADE = "T1 B1 B2 1000 12500.000 pending"


def trades():
    return report("trades", "trade_id buyer seller quantity amount status")


def test_a_log_gives_the_same_trade_as_a_table(send):
    assert str(send("trades", fix("A", "98=0"), capture())) == "1 added, 0 already held, 1 skipped"
    assert load("trades", f"T1,2026-02-02,{ISIN},B1,B2,1000,12.500,,10:30:00").held == 1
    assert trades() == [TRADE]


def test_sides_pair_across_files(send):
    assert send("trades", BUY).remarks == ["Executions waiting for their other side: 1."]
    assert (trades(), unpaired_executions().get().message.buyer.code) == ([], "B1")
    assert send("trades", SELL).added == 1
    assert (trades(), unpaired_executions().count()) == ([TRADE], 0)


def test_an_unpaired_side_leaves_the_list_with_its_trade_or_by_hand(send):
    send("trades", BUY, execution(1, "B1", "150=F 17=T2"))
    load("trades", f"T1,2026-02-02,{ISIN},B1,B2,1000,12.500")
    set_aside(unpaired_executions().get(), "a test order", None)
    assert not unpaired_executions()
    assert send("trades", execution(2, "B2", "150=F 17=T2")).added == 1


def test_an_id_is_unique_only_per_security_and_day(send):
    send("trades", capture(), capture(isin=OTHER_SHARE), capture(at="20260203-09:30:00"))
    send("trades", execution(1, "B1", "150=H 17=T1", isin=OTHER_SHARE))
    assert sorted(report("trades", "trade_date isin status")) == [
        f"2026-02-02 {ISIN} pending",
        f"2026-02-02 {OTHER_SHARE} cancelled",
        f"2026-02-03 {ISIN} pending",
    ]


@pytest.mark.parametrize("ids", ["571=R2 572=R1 487=1", "571=R2 17=T1 856=6", "571=R2 17=X 19=T1 150=H"])
def test_a_cancellation_keeps_the_trade_and_survives_a_resend(send, ids):
    send("trades", capture())
    assert send("trades", capture(ids)).remarks == ["Trades cancelled: 1."]
    assert send("trades", capture(), capture(ids), capture("43=Y 571=R7 17=T1")).held == 3
    assert trades() == ["T1 B1 B2 1000 12500.000 cancelled"]


def test_a_chain_of_corrections_is_not_undone_by_the_first_log(send):
    first = [capture(), capture("571=R2 572=R1 487=2", 900)]
    send("trades", *first)
    assert send("trades", capture("571=R3 572=R2 487=2", 800, "12.6", seller="B3")).replaced == 1
    send("trades", *first)
    assert trades() == ["T1 B1 B3 800 10080.000 pending"]
    assert AuditEntry.objects.get(action="replace").before["quantity"] == 900


def test_a_one_sided_correction_waits_for_the_other(send):
    send("trades", BUY, SELL, execution(1, "B1", "150=G 17=C1 19=T1", 900))
    assert (trades(), unpaired_executions().get().message.quantity) == ([TRADE], 900)
    send("trades", execution(2, "B2", "150=G 17=C2 19=T1", 900))
    assert (trades(), unpaired_executions().count()) == (["T1 B1 B2 900 11250.000 pending"], 0)


def test_any_order_of_messages_gives_the_same_trade(send, monkeypatch):
    corrections = [execution(n, f"B{n}", f"150=G 17=C{n} 19=T1", 900) for n in (1, 2)]
    monkeypatch.setattr("matching.fix.loading.bulk.batches", lambda items, size=0: ([i] for i in items))
    for order in permutations([BUY, SELL, *corrections]):
        with transaction.atomic():
            send("trades", *order)
            assert list(Trade.objects.values_list("quantity", flat=True)) == [900]
            assert not unpaired_executions()
            transaction.set_rollback(True)


def test_a_trade_from_a_table_can_be_corrected_and_cancelled(send):
    load("trades", f"T1,2026-02-02,{ISIN},B1,B2,1000,12.500")
    assert send("trades", capture("571=R2 19=T1 487=2", 500)).replaced == 1
    close("2026-02-02")
    send("trades", execution(2, "B2", "150=H 17=X 19=T1"))
    assert trades() == ["T1 B1 B2 500 6250.000 cancelled"]


def test_a_symbol_stands_in_for_the_isin_and_a_block_keeps_its_venue(send):
    send("trades", capture("571=R1 828=1", isin="SYM"))
    assert report("trades", "isin venue") == [f"{ISIN} block"]


@pytest.mark.parametrize(
    ("messages", "cause"),
    [
        ([BUY, execution(2, "B2", price="12.6")], "line 3, column price, value “12.6”: contradicts line 2"),
        ([BUY, execution(1, "B3")], "column buyer"),
        ([capture("571=R9 572=R8 487=1")], "load the earlier log first"),
        ([execution(1, "ZZ")], "unknown broker"),
        ([capture(price="12.5001")], "at most 3 decimals"),
        ([capture("571=R1 15=EUR")], "trades in TND"),
        ([execution(1, "B1", at="20260207-09:00:00")], "not a trading day"),
        ([capture()[:-9]], "cut short"),
    ],
)
def test_one_bad_message_stores_nothing(send, messages, cause):
    with pytest.raises(BadInput, match=cause):
        send("trades", capture("571=GOOD"), *messages)
    assert not Trade.objects.exists() and not EngineMessage.objects.exists()


def test_closed_days_take_resends_and_nothing_else(send):
    send("trades", capture())
    close("2026-02-04")
    assert send("trades", capture()).held == 1
    for ids, cause in [("17=T1 487=2", "that day is closed"), ("17=T1 487=1", "too late to cancel")]:
        with pytest.raises(BadInput, match=cause):
            send("trades", capture(ids, 900))


def test_the_published_sample_is_refused(send):
    with pytest.raises(BadInput, match="names no parties"):
        send("trades", published("trade-capture-without-sides.fix").read_bytes())


def test_a_table_that_quotes_a_message_is_still_a_table(send):
    heading = "trade_id,trade_date,isin,buyer,seller,quantity,price,raw"
    send("trades", heading, f"T7,2026-02-02,{ISIN},B1,B2,1,10,".encode() + capture().replace(b"\x01", b"|"))
    assert report("trades", "trade_id") == ["T7"]


def test_either_side_may_contradict_a_table(send):
    load("trades", f"T1,2026-02-02,{ISIN},B3,B2,1000,12.500")
    with pytest.raises(BadInput, match="column buyer"):
        send("trades", BUY, SELL)


@pytest.mark.parametrize("ids", ["571=R2 19=T1 487=1", "571=R2 19=T1 487=2"])
def test_a_log_cannot_cancel_or_correct_an_off_market_trade(send, ids):
    load("trades", f"T1,2026-02-02,{ISIN},B1,B2,1000,12.500,off_market")
    with pytest.raises(BadInput) as refusal:
        send("trades", capture(ids, 500))
    assert "made off the market" in refusal.value.problems[0].cause
    assert trades() == [TRADE]


@pytest.mark.parametrize(
    ("held", "log", "cancelled", "replaced"),
    [
        ([capture()], [capture("571=R2 572=R1 487=1")], 1, 0),
        ([capture()], [capture("571=R2 572=R1 487=2", 900)], 1, 1),
        ([BUY, SELL], [execution(1, "B1", "150=G 17=C1 19=T1", 900)], 1, 0),
        ([BUY], [execution(1, "B1", "150=H 17=C1 19=T1")], 1, 0),
        ([BUY], [SELL], 0, 0),
        ([capture(), capture("571=R2 572=R1 487=1")], [capture(), capture("571=R2 572=R1 487=1")], 0, 0),
        ([capture("571=OTHER")], [capture(), capture("571=R2 572=R1 487=2", 900)], 0, 0),
    ],
)
def test_what_a_log_does_to_held_trades_is_counted(send, held, log, cancelled, replaced):
    send("trades", *held)
    tally = send("trades", *log)
    assert (tally.cancelled, tally.replaced) == (cancelled, replaced)
