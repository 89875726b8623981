"""A single trade has a shorter way into the books than a file, and must come out the same."""

from collections import Counter
from random import Random

import pytest
from django.db import connection, transaction
from django.test.utils import CaptureQueriesContext

from documents.problems import BadInput
from market import intake
from market.models import AccessClosure, AuditEntry, Broker, Doubt, Security
from matching.doubting import judge
from matching.doubting.one_trade import FACTS
from matching.executed_orders import TRADES_WITH_ORDERS
from matching.models import ExecutedOrder, StatedPhase, Trade, Valuation
from matching.one_trade import load_one_trade
from portal.loading import KINDS, load_records
from tests.doubts.story import doubted, judged, trades
from tests.story import BOND, OTHER_SHARE, SHARE, close, day

pytestmark = pytest.mark.usefixtures("market")

# PostgreSQL does not take back the ids of what is rolled back.
UNSTEADY = {"id", "valuation_id", "first_id", "last_id", "at", "raised_at"}


def trade(trade_id, **changes):
    terms = {"trade_date": "2026-02-02", "isin": SHARE, "buyer": "B02", "seller": "B01"}
    return {"trade_id": trade_id, **terms, "quantity": 1000, "price": "12.500"} | changes


def alone(record):
    return load_records(KINDS["trades"], [record], name="API")


def as_a_set(record):
    return intake.load_records(KINDS["trades"], [record], name="API", judge=judge)


def outcome(load, record):
    try:
        tally = load(record)
        answer = {
            **tally.counts,
            "remarks": tally.remarks,
            "doubts": [each.sentence for each in tally.doubts],
        }
    except BadInput as error:
        answer = {"refused": str(error)}
    rows = [
        {name: value for name, value in row.items() if name not in UNSTEADY}
        for model in (Trade, Valuation, StatedPhase, Doubt, AuditEntry)
        for row in model.objects.order_by("-id").values()[:3]
    ]
    return answer, rows


def any_trade(random, sent):
    if sent and random.random() < 0.3:
        old = random.choice(sent)
        changes = [
            {},
            {"quantity": 7},
            {"trade_id": "00" + old["trade_id"]},
            {"trade_id": old["trade_id"][1:]},
        ]
        return old | random.choice(changes)
    isin = random.choice([SHARE, SHARE, OTHER_SHARE, BOND])
    price = (100 if isin == BOND else 12) * random.choice([1] * 8 + [0.3, 2, 4, 1000, 0.01])
    oddities = [
        *({"buyer": "B99"}, {"isin": "TN0000000000"}, {"trade_date": "2026-02-07"}, {"quantity": 0}),
        *({"buyer": "B05"}, {"venue": "block"}, {"phase": "fixing"}, {"time": "10:15:00"}),
    ]
    date = random.choice(["2026-02-02", "2026-02-03", "2026-02-03"])
    ordinary = trade(f"0{len(sent)}", isin=isin, price=f"{price:.3f}", trade_date=date)
    return ordinary | random.choice(oddities + [{}] * 16)


@pytest.mark.parametrize("seed", range(2))
def test_it_gives_the_rows_counts_doubts_and_errors_of_a_set(seed):
    random, sent, seen = Random(seed), [], Counter()
    barred = Broker.objects.get(code="B05")
    AccessClosure.objects.create(broker=barred, closed_on=day("2026-02-02"), bars_floor=False, case_number=1)
    for step in range(40):
        if step == 15:
            judged("prices", f"2026-02-03,{OTHER_SHARE},{random.choice([3, 12, 50])}")
            Trade.objects.filter(pk=Trade.objects.earliest("id").pk).update(cancelled_on=day("2026-02-02"))
        if step == 32:
            Doubt.objects.update(status="confirmed")
            close("2026-02-02")
        sent.append(record := any_trade(random, sent))
        with transaction.atomic():
            expected = outcome(as_a_set, record)
            transaction.set_rollback(True)
        assert outcome(alone, record) == expected, record
        seen.update(name for name, value in expected[0].items() if value)
    assert seen.keys() >= {"added", "held", "doubts", "refused"}


def test_an_ordinary_trade_is_spared_the_table_and_the_pass_over_its_day_even_beside_a_slip():
    trades("12.400", "12.500", "12.600", "12500")
    with CaptureQueriesContext(connection) as queries:
        assert alone(trade("N1")).added == 1
    assert sum("matching_trade" in query["sql"] for query in queries) <= 4
    assert doubted() == ["trade_price 12500.000"]


def test_a_day_of_blocks_or_of_slips_does_not_vouch_for_a_price():
    judged("prices", f"2026-01-30,{SHARE},12.500")
    intake.load_records(KINDS["trades"], [trade("BLOCK", price="125", venue="block")])
    alone(trade("N1", price="126"))
    alone(trade("N2", price="127"))
    assert doubted() == ["trade_price 126.000", "trade_price 127.000"]


def test_it_is_judged_against_the_close_of_its_day():
    trades("12.500")
    intake.load_records(KINDS["prices"], [{"date": "2026-02-02", "isin": SHARE, "price": "125"}])
    alone(trade("N1"))
    assert doubted() == ["trade_price 12.500"]


def test_a_change_of_terms_counts_from_the_next_trade():
    alone(trade("N1", isin=BOND, price="100"))
    Security.objects.filter(isin=BOND).update(maturity=day("2026-02-04"))
    assert [doubt.kind for doubt in alone(trade("N2", isin=BOND, price="100")).doubts] == ["matured_bond"]


def test_on_a_market_that_keeps_orders_they_are_stored_and_checked():
    def post(record):
        return load_one_trade(TRADES_WITH_ORDERS, record, None, name="API", dry_run=False)

    post(trade("N1", sell_order="S1"))
    post(trade("N2", buy_left=0))
    post(trade("N3", buy_order="opening"))
    orders = ExecutedOrder.objects.order_by("id").values_list("side", "order_id", "left")
    assert list(orders) == [("sell", "S1", None), ("buy", "", 0), ("buy", "opening", None)]
    with pytest.raises(BadInput, match="cannot be negative"):
        post(trade("N4", sell_left=-1))


@pytest.mark.parametrize(("held", "posted"), [("123", "000123"), ("0" * 63 + "7", "7"), ("0", "00")])
def test_an_id_that_differs_by_its_zeros_is_a_twin(held, posted):
    alone(trade(held))
    alone(trade(posted))
    assert doubted() == [f"twin_trade {posted}"]


@pytest.mark.skipif(connection.vendor != "sqlite", reason="PostgreSQL reads so small a table whole.")
def test_the_trades_of_its_day_are_neither_scanned_nor_sorted():
    with connection.cursor() as cursor:
        cursor.execute(f"EXPLAIN QUERY PLAN {FACTS.format(rows='(0, 0, 1, 1, 1), (1, 0, 2, 1, 1)')}")
        steps = [row[-1] for row in cursor.fetchall()]
    assert [step.split()[0] for step in steps if "matching_trade" in step] == ["SEARCH"] * 4
    assert not any("ORDER BY" in step for step in steps)
