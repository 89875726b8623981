"""One day's lines, cut into statements at random. Amounts repeat, and texts say nothing."""

import itertools
from decimal import Decimal
from random import Random

import pytest

from treasury.lines.overlap import compare
from treasury.models import BankLine


def held_after(amounts, spans, *, named):
    """Each line held, by its place in the day. A statement that is refused comes again after the others."""
    balances, held, numbers = list(itertools.accumulate(amounts)), [], itertools.count()
    spans = list(spans)
    for statement, (start, end) in enumerate(spans):
        assert statement < 50
        lines = [
            BankLine(amount=amounts[n], balance=balances[n], bank_reference=f"R{n}" * named, end_to_end=n)
            for n in range(start, end)
        ]
        found = compare(lines, held, whole_day=False)
        if found.doubtful:
            spans.append((start, end))
            continue
        for line in found.new:
            line.statement_id, line.number = statement, next(numbers)
        held += found.new
    return sorted(line.end_to_end for line in held)


@pytest.mark.parametrize("named", [True, False])
def test_each_line_is_held_once(named):
    for seed in range(100):
        random = Random(seed)
        amounts = [Decimal(each) for each in random.choices((100, 100, 40, -7), k=8)]
        spans = list(itertools.pairwise([0, *sorted(random.sample(range(1, 8), 3)), 8]))
        spans += [sorted(random.sample(range(9), 2)) for _ in range(2)]
        random.shuffle(spans)
        assert held_after(amounts, spans, named=named) == list(range(8)), (amounts, spans)


@pytest.mark.parametrize("named", [True, False])
def test_a_balance_that_comes_back_does_not_hide_a_line(named):
    amounts = [Decimal(each) for each in (100, -100, 100)]
    for spans in ([(0, 1), (1, 3)], [(0, 2), (0, 3)], [(0, 1), (1, 2), (0, 2), (0, 3)]):
        assert held_after(amounts, spans, named=named) == [0, 1, 2], spans
