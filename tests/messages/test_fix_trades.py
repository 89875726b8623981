"""One trade for each that the engine made, at its size, and on its day."""

from contextlib import suppress
from datetime import date
from decimal import Decimal
from itertools import permutations
from random import Random

import pytest
from django.db import transaction

from clearing.deciding_doubts import withdraw_doubts
from documents.problems import BadInput, Refused
from market.models import Doubt, Security
from matching.fix.journal import note_corrections, release_trades
from matching.fix.tags import Tag
from matching.fix.unpaired import unpaired_executions
from matching.models import EngineMessage, Trade
from tests.messages.samples import ISIN, capture, execution, fix, side, terms
from tests.story import BOND, close, load, report, run

MONDAY, TUESDAY = "20260202-09:30:00", "20260203-09:30:00"


def trades(columns="buyer seller quantity"):
    return sorted(report("trades", columns))


def one_side(code, ids, quantity=1000, contra=None):
    """A capture report from B1 the buyer or B2 the seller, which names the other."""
    parties = f"552=1 {side(code, f'B{code}')} 448={contra or f'B{3 - code}'} 452=17"
    return fix("AE", f"{ids} {terms(quantity, '12.5', ISIN, MONDAY)} {parties}")


def undated(ids, quantity=1000):
    return fix("8", f"{ids} 48={ISIN} 22=4 32={quantity} 31=12.5 60={TUESDAY}")


def refusal(send, *messages):
    with pytest.raises(BadInput) as refused:
        send("trades", *messages)
    return str(refused.value)


# The bond's nominal is 1,000, so 50 of them at 99.5% are worth 49,750.
# From 10 March to 4 February each has earned 65 × 331/365 = 58.945 of interest.
@pytest.mark.parametrize(
    ("fields", "quantity", "bonds"),
    [
        ("423=1 381=49750", 50_000, 50),
        ("381=49750.00 854=0", 50_000, 50),
        ("381=52697.250", 50_000, 50),
        ("423=1 118=52700", 50_000, 50),
        ("423=1 381=49750", 50, 50),
        ("423=1 854=0", 50, 50),
        ("423=1 381=995000", 1000, 1000),
        ("423=1 854=1 231=1000", 1000, 1000),
        ("570=N", 1000, 1000),
    ],
)
def test_a_bond_in_face_amount_or_in_units(send, fields, quantity, bonds):
    send("trades", capture(f"571=R1 {fields}", quantity, "99.5", isin=BOND))
    assert trades("quantity") == [str(bonds)]


@pytest.mark.parametrize(
    ("message", "named"),
    [
        (capture("571=R1 423=1", 50_000, "99.5", isin=BOND), "GrossTradeAmt (381)"),
        (capture("571=R1 854=0", 50_000, "99.5", isin=BOND), "QtyType (854)"),
        (capture("571=R1 381=50247.5", 50_500, "99.5", isin=BOND), "GrossTradeAmt (381)"),
        (capture("571=R1 423=2", 50, "995", isin=BOND), "PriceType (423)"),
        (capture("571=R1 423=1"), "PriceType (423)"),
        (capture("571=R1 381=12500.020"), "come to 12500.000"),
        (capture("571=R1 854=1 231=100"), "ContractMultiplier (231)"),
        (capture("571=R1 15=TND 120=EUR"), "SettlCurrency (120)"),
    ],
)
def test_figures_that_disagree_or_leave_the_size_open_are_refused(send, message, named):
    assert named in refusal(send, message)


def test_a_fill_may_give_the_gross_amount_of_its_whole_order(send):
    buy = execution(1, "B1", "150=F 17=T1 14=1500 6=12.4667 381=18700")
    send("trades", buy, execution(2, "B2", "150=F 17=T1 14=1000 6=12.5 381=12500"))
    assert trades() == ["B1 B2 1000"]


def test_a_bond_in_face_amount_is_corrected_and_cancelled_so(send):
    send("trades", capture("571=R1 381=50000", 50_000, "100", isin=BOND))
    send("trades", capture("571=R2 572=R1 487=2 381=40000", 40_000, "100", isin=BOND))
    send("trades", capture("571=R3 572=R2 487=1", 40_000, "100", isin=BOND))
    assert trades("quantity status") == ["40 cancelled"]


BOTH_SIDES = {
    "second execution id": [execution(n, f"B{n}", f"150=F 17=E{n} 527=M1") for n in (1, 2)],
    "match id": [one_side(n, f"571=R{n} 1003=T{n} 880=M1") for n in (1, 2)],
    "second trade id": [one_side(n, f"571=R{n} 1003=T{n} 1040=M1") for n in (1, 2)],
    "one has no trade id": [one_side(1, "571=R1 1003=T1 880=M1"), one_side(2, "571=R2 880=M1")],
    "whole copies": [capture(f"571=R{n} 1003=T{n} 880=M1") for n in (1, 2)],
    "report and drop copy": [capture("571=R1 1003=T1 527=M1"), execution(2, "B2", "150=F 17=E2 527=M1")],
}


@pytest.mark.parametrize("case", BOTH_SIDES)
def test_both_sides_make_one_trade_in_any_order_and_files(send, case):
    for first, second in permutations(BOTH_SIDES[case]):
        for files in ([[first, second]], [[first], [second]]):
            with transaction.atomic():
                for messages in files:
                    send("trades", *messages)
                assert send("trades", second, first).held == 2
                assert trades() == ["B1 B2 1000"] and not unpaired_executions()
                transaction.set_rollback(True)


@pytest.mark.parametrize(
    ("second", "column"),
    [
        (one_side(2, "571=R2 1003=T2 880=M1", 900), "quantity"),
        (one_side(2, "571=R2 1003=T2 880=M1", contra="B3"), "buyer"),
        (one_side(2, "571=R2 1003=T1 880=M2"), "TrdMatchID"),
    ],
)
def test_sides_that_disagree_are_refused(send, second, column):
    send("trades", one_side(1, "571=R1 1003=T1 880=M1"))
    assert f"column {column}" in refusal(send, second)


def test_one_match_may_make_several_trades(send):
    sides = [(1, 500), (1, 500), (1, 300), (2, 300), (2, 500), (2, 500)]
    send("trades", *(one_side(c, f"571=R{n} 1003=T{n} 880=M1", q) for n, (c, q) in enumerate(sides)))
    other_order = f"552=2 {side(1, 'B1')} {side(2, 'B2').replace('O2', 'O3')}"
    twin = fix("AE", f"571=S2 1003=U2 880=M2 {terms(7, '12.5', ISIN, MONDAY)} {other_order}")
    send("trades", capture("571=S1 1003=U1 880=M2", 7), twin, capture("571=S3 1003=U3 880=M2", 8))
    assert trades("quantity") == ["300", "500", "500", "7", "7", "8"]


def test_two_like_fills_under_one_id_are_not_taken_for_a_resend(send):
    fills = [execution(1, "B1", f"150=F 17=E{n} 880=M1") for n in (1, 2)]
    assert "ExecID (17)" in refusal(send, *fills)
    assert send("trades", fills[0], execution(1, "B1", "150=F 17=E2 880=M1 97=Y")).held == 1


def test_an_acceptance_is_the_trade_that_it_accepts(send):
    send("trades", capture("571=R1"), capture("571=R2 572=R1 856=2"))
    assert trades("trade_id") == ["R1"]


@pytest.mark.parametrize("ids", ["1003=T2", "1003=T9 1126=T2", "572=R2", "880=M1"])
def test_either_sides_names_cancel_the_trade(send, ids):
    send("trades", *BOTH_SIDES["match id"])
    send("trades", capture(f"571=R9 487=1 {ids}"))
    assert trades("trade_id status") == ["T1 cancelled"]


@pytest.mark.parametrize("tabled", ["M1", "T2"])
def test_a_trade_from_a_table_is_known_by_any_of_its_names(send, tabled):
    load("trades", f"{tabled},2026-02-02,{ISIN},B1,B2,1000,12.500")
    assert send("trades", *BOTH_SIDES["match id"]).added == 0


def as_first_released(trade_id, **more):
    """A trade with its message, which has none of the names that were not kept then."""
    load("trades", f"{trade_id},2026-02-02,{more.pop('isin', ISIN)},B1,B2,1000,12.500,,10:30:00")
    trade = Trade.objects.get(trade_id=trade_id)
    same = ("trade_id", "trade_date", "security", "time", "buyer", "seller", "quantity", "price")
    known = {name: getattr(trade, name) for name in same}
    EngineMessage.objects.create(action="new", block=False, source="old.log", line=1, **known, **more)


@pytest.mark.parametrize("sides", [(1,), (2,), (1, 2)])
def test_a_log_that_the_first_release_loaded_adds_nothing(send, sides):
    for n in sides:
        as_first_released(f"T{n}", engine_trade_id=f"T{n}", report_id=f"R{n}")
    assert send("trades", *BOTH_SIDES["match id"]).added == 0
    assert Trade.objects.count() == len(sides)


def test_a_round_lot_of_bonds_that_the_first_release_loaded_is_still_held(send):
    as_first_released("R1", report_id="R1", isin=BOND)
    assert send("trades", capture("571=R1 423=1", isin=BOND)).held == 1


@pytest.fixture
def two_days(send):
    """T1 on Monday for 1,000, and another T1 on Tuesday for 300."""
    send("trades", capture("571=R1 1003=T1 17=E1"), capture("571=R2 1003=T1 17=E2", 300, at=TUESDAY))


@pytest.mark.usefixtures("two_days")
@pytest.mark.parametrize(
    ("message", "day"),
    [
        (capture("571=R9 487=1 1126=T1 1125=20260202", at=TUESDAY), 2),
        (capture("571=R9 487=1 1003=T1 572=R1", at=TUESDAY), 2),
        (capture("571=R9 487=1 1126=T1", 300, at=TUESDAY), 3),
        (undated("150=H 17=X 19=E1"), 2),
        (undated("150=H 17=X 1003=T1"), 2),
        (undated("150=H 17=X 1003=T1 64=20260205", 0), 3),
    ],
)
def test_a_cancellation_finds_its_day(send, message, day):
    assert send("trades", message).cancelled == 1
    assert send("trades", message).held == 1
    assert Trade.objects.exclude(cancelled_on=None).get().trade_date == date(2026, 2, day)


@pytest.mark.usefixtures("two_days")
def test_a_correction_finds_its_day(send):
    send("trades", capture("571=R9 487=2 1126=T1 1125=20260202", 900, at=TUESDAY))
    assert trades("trade_date quantity") == ["2026-02-02 900", "2026-02-03 300"]


@pytest.mark.usefixtures("two_days")
@pytest.mark.parametrize(
    ("message", "cause"),
    [
        (undated("150=H 17=X 1003=T1", 0), "trades of several days"),
        (capture("571=R9 487=2 1003=T1 572=R1", 900, at=TUESDAY), "trades of several days"),
        (capture("571=R9 487=1 1126=T1 64=20260204", 300, at=TUESDAY), "trades of several days"),
        (capture("571=R9 487=1 1126=T1", at=TUESDAY), "another quantity or price"),
        (capture("571=R9 487=1 1126=T1", 400), "another quantity or price"),
        (capture("571=R9 487=1 1126=T1", at="20260204-09:00:00"), "if it is that of 2026-02-02, 2026-02-03"),
        (capture("571=R9 487=1 1126=T1 1125=20260130"), "load the earlier log first"),
        (capture("571=R9 487=1 1126=T7 1003=T1"), "load the earlier log first"),
        (capture("571=R9 487=2 1126=T1 828=1"), "cannot make a block"),
    ],
)
def test_an_amendment_that_may_mean_another_trade_is_refused(send, message, cause):
    assert cause in refusal(send, message)


@pytest.mark.parametrize("ids", ["571=R2 1003=T1 573=0", "571=R2 572=R1 487=2 573=0", "571=R1 1003=T1"])
@pytest.mark.parametrize("together", [True, False])
def test_an_unmatched_report_is_skipped_and_its_match_loads(send, ids, together):
    log = [capture("571=R1 1003=T1 573=1", 900), capture(ids)]
    if not together:
        assert (send("trades", log[0]).skipped, trades()) == (1, [])
    assert send("trades", *log[0 if together else 1 :]).added == 1
    assert send("trades", *log).counts == {"added": 0, "held": 1, "replaced": 0, "skipped": 1}
    assert trades("trade_id quantity") == ["T1 1000"]


def test_two_unmatched_sides_that_then_match_are_one_trade(send):
    send("trades", *(one_side(n, f"571=R{n} 1003=T{n} 573=1") for n in (1, 2)))
    log = [one_side(n, f"571=S{n} 572=R{n} 487=2 1003=T{n} 880=M1 573=0") for n in (1, 2)]
    assert [send("trades", *log).added for _ in range(2)] == [1, 0]
    assert trades() == ["B1 B2 1000"]


def test_cancelling_an_unmatched_report_does_not_cancel_the_next(send):
    log = [capture("571=R1 17=T1 573=1"), capture("571=R2 572=R1 17=T1 487=1"), capture("571=R3 17=T1")]
    assert [send("trades", *log).skipped for _ in range(2)] == [2, 2]
    assert trades("trade_id status") == ["T1 pending"]


def test_a_report_that_its_log_rejects_is_refused(send):
    assert "line 2 rejects this report" in refusal(send, capture(), fix("AR", "571=R1 939=1"))
    assert send("trades", capture(), fix("AR", "571=R1 939=0")).added == 1


@pytest.mark.parametrize(
    ("fields", "doubted"),
    [
        ("64=20260209", ["2026-02-09"]),
        ("63=1", ["2026-02-02"]),
        ("63=9", ["2026-02-09"]),
        ("63=6 64=20260302", ["2026-03-02"]),
        ("64=20260204", []),
        ("63=3", []),
        ("63=0", []),
    ],
)
def test_another_settlement_date_is_doubted_once(send, fields, doubted):
    for _ in range(2):
        send("trades", capture(f"571=R1 17=T1 {fields}"))
    assert [(d.subject, d.value, d.facts) for d in Doubt.objects.filter(kind="settlement_date")] == [
        (f"T1 (2026-02-02) {ISIN}", day, {"ruled": "2026-02-04"}) for day in doubted
    ]


def test_a_date_from_the_first_side_is_doubted_when_the_second_comes(send):
    assert not send("trades", execution(1, "B1", "150=F 17=T1 64=20260209")).doubts
    assert [doubt.value for doubt in send("trades", execution(2, "B2")).doubts] == ["2026-02-09"]


def test_another_date_for_a_held_trade_is_named(send):
    send("trades", capture())
    tally = send("trades", capture("571=R2 572=R1 487=2 64=20260209"))
    assert not tally.doubts and "2026-02-09" in tally.remarks[0]


def test_doubts_cost_no_query_for_each_trade(send, django_assert_max_num_queries):
    with django_assert_max_num_queries(90):
        assert len(send("trades", *(capture(f"571=R{n} 64=20260209") for n in range(200))).doubts) == 200


@pytest.mark.parametrize(
    ("later", "left"),
    [
        (capture(price="125"), ["125.000"]),
        (capture(), ["12.500"]),
        (capture("571=R2 572=R1 487=2"), ["12.500"]),
        (capture("571=R2 572=R1 487=1"), []),
    ],
)
def test_a_withdrawn_trade_can_come_again(send, later, left):
    send("trades", capture(price="125"))
    release_trades(Trade.objects.values_list("pk", flat=True))
    Trade.objects.all().delete()
    send("trades", later)
    assert trades("price") == left


def test_a_correction_by_staff_outlives_both_logs(send):
    send("trades", capture(price="125"))
    Trade.objects.update(price=Decimal("12.5"), amount=12_500)
    note_corrections(Trade.objects.values_list("pk", flat=True))
    assert send("trades", capture(price="125"), capture()).held == 2
    close("2026-02-02")
    assert trades("price") == ["12.500"]


def test_a_log_loaded_again_confirms_or_replaces_its_doubted_trades(send):
    log = [capture("571=R1 64=20260209"), capture("571=R2 64=20260209")]
    send("trades", *log)
    send("trades", log[0], confirm=True)
    corrected = capture("571=R2 64=20260209", 900)
    assert "--replace" in refusal(send, corrected)
    tally = send("trades", corrected, replace=True)
    assert (tally.replaced, tally.cancelled, send("trades", corrected, *log).held) == (1, 1, 3)
    assert trades("trade_id quantity") == ["R1 1000", "R2 900"]
    assert [d.status for d in Doubt.objects.order_by("id")] == ["confirmed", "corrected", "open"]


@pytest.mark.parametrize("quantity", [3000, 5000, 50])
def test_a_part_repaid_bond_in_current_face_first_face_or_units(send, quantity):
    Security.objects.filter(isin=BOND).update(nominal=100, outstanding=60)
    send("trades", capture("571=R1 381=3000", quantity, "100", isin=BOND))
    assert trades("quantity") == ["50"]


def test_no_odd_value_ends_in_a_traceback_or_half_a_load(send):
    random = Random(14)
    odd = [
        "0",
        "1",
        "2",
        "-1",
        "9" * 15,
        "0." + "0" * 14 + "1",
        "00010101",
        "99991231",
        "D30",
        "%s",
        "é²",
        "R1",
    ]
    sized = [Tag.LastQty, Tag.LastPx, Tag.GrossTradeAmt, Tag.TradeDate, Tag.OrigTradeDate, Tag.SettlType]
    send("trades", capture("571=R1 17=T1", isin=BOND))
    for _ in range(60):
        tags = [*random.sample(sized, random.randrange(3)), random.choice(list(Tag))]
        fields = " ".join(f"{tag.value}={random.choice(odd)}" for tag in tags)
        kind = random.choice(["17=T2", "487=1 572=R1", "487=2 572=R1", "573=1 17=T3"])
        with suppress(BadInput):
            send("trades", capture(f"{fields} 571=R2 {kind}", isin=BOND), dry_run=True)
    assert trades("trade_id quantity status") == ["T1 1000 pending"]


@pytest.mark.usefixtures("exchange")
def test_a_doubted_correction_does_not_let_one_person_delete_the_trade(tmp_path):
    def load_log(*messages):
        (path := tmp_path / "engine.log").write_bytes(b"\n".join(messages))
        run("load", "trades", path)

    load_log(capture("571=R1"), capture("571=R5"), capture("571=R6"))
    load_log(capture("571=R2 572=R1 487=2", price="12500"))
    with pytest.raises(Refused, match="already held"):
        withdraw_doubts([Doubt.objects.get()], "In millimes", None)
    load_log(capture("571=R3 572=R2 487=2", price="12.6"))
    assert Doubt.objects.get().status == "corrected"
    assert trades("price") == ["12.500", "12.500", "12.600"]
