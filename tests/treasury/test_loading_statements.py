import itertools
from dataclasses import replace
from decimal import Decimal
from random import Random

import pytest

from bonnefin.watching import Watcher, kind_of
from clearing.models import Payment
from documents.columns import ReadOptions
from documents.problems import BadInput
from market.models import AuditEntry
from tests import story
from tests.treasury import banking
from tests.treasury.bank_files import camt, mt940, table
from tests.treasury.banking import EXCHANGE, FUND, IBANS, feb, line, load, load_bytes, standing, statuses
from treasury.lines.balances import gaps
from treasury.models import BankLine, BankStatement
from treasury.reconciliation import reconcile

WRITERS = (camt, mt940, table)


@pytest.fixture(autouse=True)
def accounts(market):
    banking.open_accounts()


def amounts():
    return [
        int(amount) for amount in BankLine.objects.order_by("date", "id").values_list("amount", flat=True)
    ]


def bare_table(*rows):
    return "\n".join(["account,date,amount,text,reference", *(f"{EXCHANGE},{row}" for row in rows)]).encode()


@pytest.mark.parametrize(("first", "second"), [(camt, camt), (camt, mt940), (mt940, table), (table, camt)])
def test_a_statement_loads_once_in_whatever_form_and_before_any_trade(first, second):
    lines = [line(2, "50", standing("B01")), line(2, "50", standing("B01")), line(3, "-7", "FEES")]
    assert load(lines, writer=first).counts["added"] == 3
    again = load(lines, writer=second, number=9)
    assert (again.added, again.held) == (0, 3)
    assert statuses() == ["50.000 matched", "50.000 matched", "-7.000 unmatched"]
    assert banking.payments() == ["2 B01 charges 50.000"] * 2
    assert gaps() == []


def test_a_statement_that_follows_on_the_same_day_may_repeat_a_transfer():
    for number in range(3):
        load([line(2, "100", "SAME")], opening=100 * number, number=number)
    load([line(2, "100", "SAME")] * 4, number=7)
    assert amounts() == [100] * 4
    assert gaps() == []


def test_without_balances_the_references_and_texts_tell_lines_apart():
    load_bytes(bare_table("2026-02-02,10,FROM A,", "2026-02-02,20,VIR,X1"))
    load_bytes(bare_table("2026-02-02,10,from a,", "2026-02-02,10,FROM B,", "2026-02-02,20,VIR,X2"))
    assert amounts() == [10, 20, 10, 20]
    found = reconcile("EXCHANGE", feb(2))
    assert (found.balance, found.difference, found.is_stated) == (60, 0, False)


@pytest.mark.parametrize("seed", (1, 7, 8))
def test_however_a_month_is_cut_overlapped_and_shuffled_each_line_is_held_once(seed):
    random = Random(seed)
    days = sorted(random.choices(range(2, 12), k=14))
    lines = [
        line(day, random.choice((100, 100, 40, -7)), "VIR", reference=f"R{n}") for n, day in enumerate(days)
    ]
    balances = [500, *(500 + total for total in itertools.accumulate(each.amount for each in lines))]
    cuts = [0, *sorted(random.sample(range(1, 14), 4)), 14]
    spans = [*itertools.pairwise(cuts), *(sorted(random.sample(range(15), 2)) for _ in range(2))]
    random.shuffle(spans)
    for start, end in spans:
        load(lines[start:end], balances[start], writer=random.choice(WRITERS))
    assert sorted(BankLine.objects.values_list("bank_reference", flat=True)) == sorted(
        f"R{n}" for n in range(14)
    )
    assert gaps() == []
    assert reconcile("EXCHANGE", feb(12)).balance == balances[-1]


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        ({"closing": "99"}, "does not add up"),
        ({"account": IBANS["B01"]}, "not an account of the exchange or of the fund"),
        ({"currency": "EUR"}, "the books are kept in TND"),
        ({"day": feb(2).replace(year=2062)}, "too far from today"),
    ],
)
def test_a_bad_statement_stores_nothing(more, cause):
    with pytest.raises(BadInput, match=cause):
        load([line(2, "100", standing("B01"))], **more)
    assert not BankStatement.objects.exists() and not Payment.objects.exists()


def test_a_statement_that_contradicts_a_day_held_whole_is_refused():
    first, middle, last = line(2, "1"), line(3, "2"), line(4, "3")
    load([first, middle, last])
    with pytest.raises(BadInput, match="lacks line BL-0000002") as refusal:
        load([first, replace(middle, amount=Decimal(9)), last])
    assert "has no such line" in str(refusal.value)
    with pytest.raises(BadInput, match="balances that do not meet"):
        load([last], opening="1000")
    assert amounts() == [1, 2, 3]


def test_a_gap_is_reported_and_puts_the_account_out_of_balance_until_it_is_filled():
    load([line(2, "10")])
    (remark, _waiting) = load([line(6, "5")], opening="40", number=3).remarks
    assert "between 2026-02-02 and 2026-02-06 the balance moves by 30.000" in remark
    assert [reconcile("EXCHANGE", feb(day)).difference for day in (5, 6)] == [0, 30]
    load([line(4, "30")], opening="10", number=2)
    assert gaps() == [] and reconcile("EXCHANGE", feb(6)).difference == 0


def test_a_skipped_number_is_a_gap_even_if_the_balances_meet():
    load([line(2, "10")], writer=mt940)
    assert "numbers skip" in load([line(6, "5")], opening="10", number=3, writer=mt940).remarks[0]


def test_entries_not_booked_are_left_out_and_an_empty_statement_is_kept():
    tally = load([], opening="25", day=feb(2), pending=[line(2, "100", standing("B01"))])
    assert (tally.skipped, amounts(), reconcile("EXCHANGE", feb(2)).balance) == (1, [], 25)
    assert AuditEntry.objects.filter(action="load_bank_statements").exists()


def test_an_account_is_known_by_its_rib_and_with_the_banks_additions():
    load([line(2, "1")], account=f"BIATTNTT/{EXCHANGE[4:]}TND", writer=mt940)
    assert BankLine.objects.get().iban == EXCHANGE


def test_a_dry_run_keeps_nothing():
    tally = load_bytes(camt(EXCHANGE, "0", [line(2, "5", standing("B01"))]), dry_run=True)
    assert tally.remarks == ["Bank lines matched: 1."]
    assert not BankLine.objects.exists() and not Payment.objects.exists()


def test_the_drop_folder_knows_a_statement_by_its_content(tmp_path):
    (tmp_path / "a.xml").write_bytes(camt(EXCHANGE, "0", [line(2, "1")]))
    (tmp_path / "b.sta").write_bytes(mt940(FUND, "0", [line(2, "2")]))
    (tmp_path / "bank statements 3.csv").write_bytes(table(EXCHANGE, "1", [line(3, "3")]))
    assert [each.loaded for each in Watcher(tmp_path, 0, ReadOptions()).look(0)] == [True] * 3
    assert sorted(amounts()) == [1, 2, 3]
    (tmp_path / "c.xml").write_text('<Document xmlns="urn:iso:std:iso:20022:tech:xsd:sese.024.001.12"/>')
    assert kind_of(tmp_path / "c.xml").name == "settlements"


def test_lines_are_not_matched_with_a_query_each(django_assert_max_num_queries):
    reference = standing("B01")
    lines = [line(2, n + 1, reference if n % 2 else "NOTHING") for n in range(400)]
    with django_assert_max_num_queries(80):
        load(lines)
    assert Payment.objects.count() == 200 == len(story.report("bank_lines", "status")) // 2


def test_a_replay_takes_statements_day_by_day_and_matches_the_orders_of_its_history(tmp_path):
    """The fund's order of the 6th for the penalty counts as executed. The bank shows it on the 9th."""
    files = {
        "trades": f"{story.HEADERS['trades']}\nT1,2026-02-02,{story.SHARE},B02,B01,10,12.500,,".encode(),
        "settlements": b"date,trade_id,status\n2026-02-04,T1,securities_fail",
        "bank_statements": table(
            FUND, "0", [line(2, "9000", standing("B03", "contribution")), line(9, "-100", "VIREMENT")]
        ),
    }
    for kind, content in files.items():
        (tmp_path / f"{kind}.csv").write_bytes(content)
    story.run("replay", tmp_path, "--through", "2026-02-09")
    assert statuses() == ["9000.000 matched", "-100.000 matched"]
    assert (banking.terms(6, "FUND"), banking.terms(9, "FUND")) == ({"orders": "100.000"}, {})
