"""Telling which of a statement's lines for one day are already held.

Neither a bank's reference nor its text identifies a line: banks repeat the one and reword the other.
Balances say whether two statements overlap or follow each other, and equal amounts are then counted.
"""

import re
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal

from rulebook import references
from treasury.lines.wording import bare
from treasury.models import BankLine

Run = Sequence[BankLine]


@dataclass
class Comparison:
    new: list[BankLine]
    # Held lines that the statement does not show.
    absent: list[BankLine] = field(default_factory=list)
    # New lines that may repeat a held one, where the balances neither overlap nor meet.
    doubtful: list[BankLine] = field(default_factory=list)


def compare(lines: Run, held: Run, *, whole_day: bool) -> Comparison:
    """`whole_day` says that either side is known to show every line of the day."""
    if not lines or not held:
        return Comparison(list(lines), list(held))
    if whole_day:
        return _pair(lines, held, lambda _line, _other: True)
    if lines[0].balance is None:
        return Comparison(_pair(lines, held, _may_be_same).new)
    if _named_alike(lines, held):
        return Comparison(_pair(lines, held, lambda a, b: a.bank_reference == b.bank_reference).new)
    nested, crossing, apart = _by_balance(lines, _runs(held))
    rest = _pair(lines, crossing, _same_step).new
    rest = _pair(rest, nested, lambda _line, _other: True).new
    rest = _pair(rest, (line for line in held if line.balance is None), _may_be_same).new
    by_amount: dict[Decimal, set[str]] = defaultdict(set)
    for line in apart:
        by_amount[line.amount].add(line.bank_reference)
    doubtful = [
        line
        for line in rest
        if (seen := by_amount.get(line.amount))
        and (not line.bank_reference or line.bank_reference in seen or "" in seen)
    ]
    return Comparison(rest, doubtful=doubtful)


def _named_alike(lines: Run, held: Run) -> bool:
    """Whether both sides give references of one series, so that another reference is another line."""
    if not all(line.bank_reference and line.balance is not None for line in (*lines, *held)):
        return False
    if _repeats(held, lines):
        return True
    # Some banks number the lines of each file afresh, so the balances must also say that it adjoins.
    shapes = {re.sub(r"[0-9]+", "0", line.bank_reference) for line in (*lines, *held)}
    (start, end), ends = _ends(lines), [_ends(run) for run in _runs(held)]
    adjoins = any(last == start or first == end for first, last in ends)
    from_dawn = start == ends[0][0] and _amounts(held) <= _amounts(lines)
    return len(shapes) == 1 and adjoins and not from_dawn


def _runs(held: Run) -> list[Run]:
    """The lines with a balance, cut wherever they stop following each other in one statement."""
    runs: list[list[BankLine]] = []
    for line in held:
        if line.balance is not None:
            last = runs[-1][-1] if runs else None
            if not last or (last.statement_id, last.balance) != (
                line.statement_id,
                line.balance - line.amount,
            ):
                runs.append([])
            runs[-1].append(line)
    return list(runs)


def _ends(run: Run) -> tuple[Decimal, Decimal]:
    first, last = run[0].balance, run[-1].balance
    assert first is not None and last is not None
    return first - run[0].amount, last


def _by_balance(lines: Run, runs: list[Run]) -> tuple[Run, Run, Run]:
    """The held lines in runs that hold these or lie within them, that cross them, and that are cut off.

    Those that come before or after are in none of the three. Lines are cut off only if no run meets these.
    """
    (start, end), count = _ends(lines), len(runs)
    nested: list[BankLine] = []
    amounts, reached = _amounts(lines), start
    while run := _take(runs, (r for r in runs if _ends(r)[0] == reached and _amounts(r) <= amounts)):
        nested += run
        amounts, reached = amounts - _amounts(run), _ends(run)[1]
    if amounts:  # What is left may be the start of a longer run, whatever that ends on.
        nested += _take(runs, (r for r in runs if _ends(r)[0] == reached and amounts <= _amounts(r)))
    before, after = start, end
    while run := _take(runs, (r for r in runs if _ends(r)[1] == before and not _repeats(r, lines))):
        before = _ends(run)[0]
    runs = [run for run in runs if _ends(run) != (end, end) or _repeats(run, lines)]
    while run := _take(runs, (r for r in runs if _ends(r)[0] == after and not _repeats(r, lines))):
        after = _ends(run)[1]
    steps = {(line.amount, line.balance) for line in lines}
    crossing: list[BankLine] = []
    while run := _take(runs, (r for r in runs if any((each.amount, each.balance) in steps for each in r))):
        crossing += run
    while run := _take(runs, (r for r in runs if _ends(r)[0] == start or _ends(r)[1] == end)):
        nested += run
    return nested, crossing, [line for run in runs for line in run] if len(runs) == count else []


def _same_step(line: BankLine, other: BankLine) -> bool:
    return line.balance == other.balance or line.bank_reference == other.bank_reference != ""


def _take(runs: list[Run], chosen: Iterator[Run]) -> Run:
    """Removes the first of the chosen from the runs, and returns it."""
    if run := next(chosen, ()):
        runs.remove(run)
    return run


def _amounts(run: Run) -> Counter[Decimal]:
    return Counter(line.amount for line in run)


def _repeats(run: Run, lines: Run) -> bool:
    """Whether both show a line with one reference and one balance, so that neither follows the other."""
    marks = {(line.amount, line.balance, line.bank_reference) for line in lines if line.bank_reference}
    return any((line.amount, line.balance, line.bank_reference) in marks for line in run)


def _pair(lines: Run, held: Iterable[BankLine], allowed: Callable[[BankLine, BankLine], bool]) -> Comparison:
    """Pairs equal amounts one to one, the most alike first."""
    keys: tuple[Callable[[BankLine], Hashable], ...] = (
        lambda line: (line.amount, line.balance, line.bank_reference, line.text),
        lambda line: (line.amount, line.bank_reference) if line.bank_reference else None,
        lambda line: (line.amount, line.balance, *references.find(line.text)),
        lambda line: (line.amount, *found) if (found := references.find(line.text)) else None,
        lambda line: (line.amount, bare(line.text)),
        lambda line: line.amount,
    )
    new, absent = list(lines), list(held)
    for key in keys:
        if not new or not absent:
            break
        queues: dict[Hashable, deque[BankLine]] = defaultdict(deque)
        for other in absent:
            queues[key(other)].append(other)
        queues.pop(None, None)
        paired, unpaired = set(), []
        for line in new:
            queue = queues.get(key(line))
            if queue and allowed(line, queue[0]):
                paired.add(queue.popleft().number)
            else:
                unpaired.append(line)
        new, absent = unpaired, [other for other in absent if other.number not in paired]
    return Comparison(new, absent)


def _may_be_same(line: BankLine, other: BankLine) -> bool:
    """For equal amounts on one day, with no balance to go by."""
    quoted = references.find(line.text), references.find(other.text)
    if all(quoted) and quoted[0] != quoted[1]:
        return False
    if line.balance is not None or other.balance is not None:
        return True  # Two forms of statement, each with its own wording and references.
    if line.bank_reference and other.bank_reference:
        return line.bank_reference == other.bank_reference
    return bare(line.text) in bare(other.text) or bare(other.text) in bare(line.text)
