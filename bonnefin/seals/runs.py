"""Sets of ids, as runs [first, last] in rising order."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence

Runs = Sequence[Sequence[int]]


def runs_of(ids: Iterable[int]) -> list[list[int]]:
    """The ids must rise."""
    runs: list[list[int]] = []
    for each in ids:
        if runs and runs[-1][1] == each - 1:
            runs[-1][1] = each
        else:
            runs.append([each, each])
    return runs


def holds(runs: Runs, number: int) -> bool:
    index = bisect_right(runs, number, key=lambda run: run[0])
    return index > 0 and number <= runs[index - 1][1]


def gaps(first: int, last: int, runs: Runs) -> Iterator[list[int]]:
    """What these runs leave out, from `first` to `last`."""
    for start, end in runs:
        if start <= last and end >= first:
            if start > first:
                yield [first, start - 1]
            first = end + 1
    if first <= last:
        yield [first, last]


def spanning(runs: Runs) -> str | None:
    """The SQL condition for every id from the first run to the last. None for no run."""
    return f"id BETWEEN {runs[0][0]:d} AND {runs[-1][1]:d}" if runs else None
