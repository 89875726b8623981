"""Stored suspensions and protective closures, as the rows that an order file would have for them."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from datetime import date, datetime, time

from market.access import closed_spans, closures_on
from market.surveillance import SURVEILLANCE_RULES, suspensions_on
from matching.book.orders import Action, Instruction

Span = tuple[datetime, datetime]


def stored_decisions(day: date, isins: Collection[str]) -> tuple[Instruction, ...]:
    """In order of time. What began on an earlier day begins at midnight."""
    dawn, never = datetime.combine(day, time.min), datetime.max
    spans: dict[tuple[Action, Action, str, str], list[Span]] = defaultdict(list)
    for suspension in suspensions_on(day):
        if (isin := suspension.security.isin) in isins:
            span = max(suspension.start, dawn), suspension.end or never
            # Where every suspension bars entries (BRVM 2511), it still leaves a broker free to cancel.
            if suspension.bars_orders and not SURVEILLANCE_RULES.always_bars_orders:
                spans[Action.FORBID, Action.ALLOW, isin, ""].append(span)
            spans[Action.SUSPEND, Action.RESUME, isin, ""].append(span)
    for broker in closures_on(day).exclude(closed_at=None).values_list("broker__code", flat=True):
        spans[Action.CLOSE_ACCESS, Action.REOPEN_ACCESS, "", broker].append((dawn, never))
    for closure, since, until in closed_spans(day):
        span = datetime.combine(day, since), never if until is None else datetime.combine(day, until)
        spans[Action.CLOSE_ACCESS, Action.REOPEN_ACCESS, "", closure.broker.code].append(span)
    rows = (
        Instruction(at, action, isin, broker)
        for (begin, end, isin, broker), its_spans in spans.items()
        for span in _joined(its_spans)
        for at, action in zip(span, (begin, end), strict=True)
        if at.date() == day
    )
    return tuple(sorted(rows, key=lambda row: (row.at, row.isin, row.broker)))


def _joined(spans: Iterable[Span]) -> Iterator[Span]:
    """Spans that touch are one, or trading would resume for an instant between them."""
    (start, end), *later = sorted(spans)
    for next_start, next_end in later:
        if next_start > end:
            yield start, end
            start = next_start
        end = max(end, next_end)
    yield start, end
