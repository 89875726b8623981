from datetime import date
from decimal import Decimal
from random import Random

import pytest

from bonnefin.start.pairing import Entry, pair_charges


def entries(text, trade="T1"):
    """Each word is a day of February and an amount, as in 4:100."""
    cells = (word.split(":") for word in text.split())
    return [
        Entry(date(2026, 2, int(day)), "damages", "B01", "B02", trade, Decimal(amount), (str(line),))
        for line, (day, amount) in enumerate(cells)
    ]


def told(pairs):
    def side(entry):
        return f"{entry.date.day}:{entry.amount}" if entry else "-"

    return [f"{pair.outcome} {side(pair.here)} {side(pair.there)}" for pair in pairs]


@pytest.mark.parametrize(
    ("here", "there", "expected"),
    [
        ("4:100", "4:100", ["matched 4:100 4:100"]),
        ("4:100", "4:100.001", ["different 4:100 4:100.001"]),
        ("4:100", "5:100", ["different 4:100 5:100"]),
        ("4:100", "5:90", ["different 4:100 5:90"]),
        ("4:60 4:40", "4:100", ["matched 4:100 4:100"]),
        ("4:100", "4:100 4:100", ["different 4:100 4:200"]),
        ("4:100 6:-100", "", []),
        ("4:100 6:-100", "4:100", ["matched 4:100 4:100", "only_here 6:-100 -"]),
        ("4:100 5:200", "5:100 6:200", ["different 4:100 5:100", "different 5:200 6:200"]),
        ("", "4:100", ["only_there - 4:100"]),
    ],
)
def test_charges_of_one_trade(here, there, expected):
    assert told(pair_charges(entries(here), entries(there))) == expected


def test_penalties_that_share_neither_day_nor_amount_are_strangers():
    pairs = pair_charges(entries("4:100", ""), entries("9:50", ""))
    assert told(pairs) == ["only_here 4:100 -", "only_there - 9:50"]


def test_a_trade_id_may_have_lost_its_zeros():
    assert told(pair_charges(entries("4:1", "0012"), entries("4:1", "12"))) == ["matched 4:1 4:1"]
    assert len(pair_charges(entries("4:1", "000"), entries("4:1", ""))) == 2


@pytest.mark.parametrize("seed", range(30))
def test_no_amount_is_lost_and_a_list_agrees_with_itself(seed):
    random = Random(seed)

    def some():
        words = [f"{random.randint(1, 6)}:{random.choice([-2, -1, 1, 2, 3])}" for _ in range(12)]
        return entries(" ".join(words[:6])) + entries(" ".join(words[6:]), "")

    here, there = some(), some()
    pairs = pair_charges(here, there)
    assert sum(pair.here.amount for pair in pairs if pair.here) == sum(entry.amount for entry in here)
    assert sum(pair.there.amount for pair in pairs if pair.there) == sum(entry.amount for entry in there)
    assert {pair.outcome for pair in pair_charges(here, random.sample(here, len(here)))} <= {"matched"}
