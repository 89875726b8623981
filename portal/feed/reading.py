"""Finding what changed after a cursor. Reading writes nothing.

A round covers the time between two moments, in passes: the new rows of each kind, by their ids; the trades
that fell due, whose status follows from the calendar with no write; then the rows that a trigger marked.
A row with a later mark is left to that mark, in this round or the next, so that no pass repeats another.
"""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import Any, NamedTuple

from django.db.models import Exists, F, OuterRef, Q, QuerySet

from market.models import Broker
from matching.models import Trade
from portal.feed.cursors import BEGINNING, Cursor, Place, moment_after
from portal.feed.kinds import ROWS_OF
from portal.feed.models import Mark
from portal.feed.watches import TABLES


class Change(NamedTuple):
    """A row to show as it now stands, or to remove if it is no longer the broker's."""

    kind: str
    row_id: int
    # A trade is shown as of this close. If another has come since, the next round shows it again.
    closed: date


@dataclass(frozen=True)
class Page:
    changes: list[Change]
    cursor: Cursor
    more: bool


Found = list[tuple[Place, str, int]]


def changes_after(broker: Broker, cursor: Cursor, limit: int) -> Page:
    """Call it, and read the rows that it names, within one `books_as_they_stand()`."""
    now = moment_after(cursor.until)
    found: list[tuple[Change, Cursor]] = []
    for start in (cursor, Cursor(cursor.until, now)):
        for stage in range(start.stage, len(PASSES)):
            here = start if stage == start.stage else start.at(stage, (0, 0))
            for place, kind, row_id in PASSES[stage](broker, here, limit + 1 - len(found)):
                found.append((Change(kind, row_id, here.until.closed), here.at(stage, place)))
            if len(found) > limit:
                return Page([change for change, _after in found[:limit]], found[limit - 1][1], more=True)
    return Page([change for change, _after in found], Cursor(now, now), more=False)


def _new_rows(kind: str, broker: Broker, cursor: Cursor, most: int) -> Found:
    first, last = cursor.since.last_id(kind), cursor.until.last_id(kind)
    if first == last:
        return []
    rows = ROWS_OF[kind](broker)
    if kind == "trade":
        if not first:
            return _by_due_date(Trade.objects.filter(id__lte=last), date.min, date.max, broker, cursor, most)
        # Adding nothing keeps the database to the new ids, and off its index of all the broker's trades.
        sides = Trade.objects.alias(buys=F("buyer") + 0, sells=F("seller") + 0)
        rows = sides.filter(Q(buys=broker.pk) | Q(sells=broker.pk))
    new = _unmarked(rows, kind, broker, cursor).filter(id__gt=max(first, cursor.place[1]), id__lte=last)
    return [((0, pk), kind, pk) for pk in new.order_by("id").values_list("id", flat=True)[:most]]


def _trades_fallen_due(broker: Broker, cursor: Cursor, most: int) -> Found:
    since, until = cursor.since, cursor.until
    if since.closed == until.closed or not since.last_id("trade"):
        return []
    known = Trade.objects.standing().filter(id__lte=since.last_id("trade"))
    return _by_due_date(known, since.closed, until.closed, broker, cursor, most)


def _by_due_date(
    trades: QuerySet[Trade], after: date, through: date, broker: Broker, cursor: Cursor, most: int
) -> Found:
    """Each side and each stretch is one range of an index, as for the list of trades."""
    trades = _unmarked(trades, "trade", broker, cursor).order_by("settlement_date", "id")
    ordinal, last_id = cursor.place
    stretches = []
    if ordinal:
        after = date.fromordinal(ordinal)
        stretches.append(Q(settlement_date=after, id__gt=last_id))
    stretches.append(Q(settlement_date__gt=after, settlement_date__lte=through))
    found: set[tuple[date, int]] = set()
    for stretch in stretches:
        for side in (Q(buyer=broker), Q(seller=broker)) if len(found) < most else ():
            found.update(trades.filter(side, stretch).values_list("settlement_date", "id")[:most])
    return [((day.toordinal(), pk), "trade", pk) for day, pk in sorted(found)[:most]]


def _marked_rows(broker: Broker, cursor: Cursor, most: int) -> Found:
    first, last = max(_marks_follow(cursor), cursor.place[1]), cursor.until.last_mark
    if first == last:
        return []
    marks = Mark.objects.filter(broker_id=broker.pk, id__gt=first, id__lte=last).order_by("id")
    return [((0, mark.pk), mark.kind, mark.row_id) for mark in marks[:most]]


def _unmarked(rows: QuerySet[Any], kind: str, broker: Broker, cursor: Cursor) -> QuerySet[Any]:
    mark = Mark.objects.filter(broker_id=broker.pk, kind=kind, row_id=OuterRef("pk"))
    return rows.exclude(Exists(mark.filter(id__gt=_marks_follow(cursor))))


def _marks_follow(cursor: Cursor) -> int:
    """Whoever starts from nothing is given every row, and has no use for the marks made before."""
    return (cursor.until if cursor.since == BEGINNING else cursor.since).last_mark


PASSES: list[Callable[[Broker, Cursor, int], Found]] = [
    *(partial(_new_rows, kind) for kind in TABLES),
    _trades_fallen_due,
    _marked_rows,
]
