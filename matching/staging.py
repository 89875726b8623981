"""Storing trades as a set. Those that may repeat another are compared with it in a temporary table."""

from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date
from itertools import chain
from operator import itemgetter
from typing import Any

from django.db import connection
from django.utils.translation import gettext as _

from market.bulk import batches, copy_rows, copying
from market.fields import ScaledField
from market.intake import Intake, Row
from market.models import Doubt
from matching.fix.journal import note_corrections
from matching.models import Trade
from matching.storing_ahead import StoringAhead, storing_ahead
from rulebook.money import PRICE_PLACES, from_units

KEY = {"trade_id": "varchar(64)", "trade_date": "date", "security_id": "bigint"}
GIVEN = {
    "time": "time",
    "buyer_id": "bigint",
    "seller_id": "bigint",
    "quantity": "bigint",
    "price": "bigint",
    "venue": "varchar(10)",
}
DERIVED = {
    "settlement_date": "date",
    "nominal": "bigint",
    "accrued": "bigint",
    "amount": "bigint",
    "access_closed": "boolean",
    "valuation_id": "bigint",
}
STORED = KEY | GIVEN | DERIVED
STAGED = {"position": "integer", "line": "integer"} | STORED
BATCH_ROWS = 20_000
FEW_ROWS = 1_000  # Fewer are not worth storing ahead.
MANY_ROWS = 50_000  # PostgreSQL must be told of so many, or it would sort them on disk to add them up.

_line, _day, _stored_part = itemgetter(1), itemgetter(3), itemgetter(slice(2, None))


def _listed(names: Iterable[str]) -> str:
    return ", ".join(f'"{name}"' for name in names)


INSERT = f"INSERT INTO matching_trade ({_listed(STORED)}) SELECT {_listed(STORED)} FROM staged_trade"
# Each of these joins a staged row, `new`, to an older row of the same trade, `old`.
SAME_TRADE = " AND ".join(f"new.{name} = old.{name}" for name in KEY)
REPEATED_IN_FILE = f"""
    (SELECT MIN(position) AS position FROM staged_trade GROUP BY {_listed(KEY)} HAVING COUNT(*) > 1) head
    JOIN staged_trade old ON old.position = head.position
    JOIN staged_trade new ON {SAME_TRADE} AND new.position > old.position"""
ALREADY_HELD = f"staged_trade new JOIN matching_trade old ON {SAME_TRADE}"
# Apart, so that each is one step in an index on SQLite too.
NEW_IDS = "SELECT (SELECT MIN(id) FROM matching_trade WHERE id > %s), (SELECT MAX(id) FROM matching_trade)"
FLAGGED = 'SELECT COUNT(*) FROM matching_trade WHERE "access_closed" AND id > %s'
ANALYZE = """
    ANALYZE (SKIP_LOCKED) matching_trade
    (id, trade_date, settlement_date, security_id, buyer_id, seller_id, venue, cancelled_on, access_closed)"""
# What the depository's rows about a trade were checked against.
REPORTED_ON = {"buyer_id", "seller_id", "quantity", "venue"}


def store_staged(rows: Iterable[Row], intake: Intake, *, into_closed_days: bool = False) -> None:
    """`rows` hold the columns of STAGED, as the database stores them, in order of position."""
    with connection.cursor() as cursor:
        definitions = ", ".join(f'"{name}" {kind}' for name, kind in STAGED.items())
        # On SQLite this key is the row's own number, and costs nothing.
        key = ", PRIMARY KEY (position)" if connection.vendor == "sqlite" else ""
        cursor.execute(f"CREATE TEMPORARY TABLE IF NOT EXISTS staged_trade ({definitions}{key})")
        last_held = last_trade_id()
        remaining, lines = batches(rows, BATCH_ROWS), array("q")
        with storing_ahead(INSERT) as ahead:
            left = _store_ahead(remaining, lines, ahead, intake)
        added = ahead.count
        if left:
            for batch in chain(left, remaining):
                copy_rows("staged_trade", list(STAGED), batch)
            _keep_the_new(cursor, last_held, lines[:added], intake)
            if not into_closed_days:
                _refuse_closed_days(cursor, intake)
            if not intake.problems:
                cursor.execute(f"{INSERT} ORDER BY position")
                added += cursor.rowcount
        if not intake.problems:
            note_added(added, last_held, intake)
        # SQLite keeps the table, since any change of schema makes it compile every statement again.
        cursor.execute(f"{'DELETE FROM' if connection.vendor == 'sqlite' else 'DROP TABLE'} staged_trade")


def store_new(rows: Sequence[Row], intake: Intake) -> int:
    """For rows that are known not to be held. Returns how many it stored, which `note_added` must be told."""
    closed = intake.closed_through.isoformat()
    for _position, line, _trade_id, day, *_terms in [row for row in rows if row[3] <= closed]:
        intake.day_is_open(line, "trade_date", date.fromisoformat(day))
    if intake.problems or not rows:
        return 0
    copy_rows("matching_trade", list(STORED), list(map(_stored_part, rows)))
    return len(rows)


def last_trade_id() -> int:
    with connection.cursor() as cursor:
        cursor.execute("SELECT COALESCE(MAX(id), 0) FROM matching_trade")
        return cursor.fetchone()[0]


def note_added(count: int, last_held: int, intake: Intake) -> None:
    """Tells the load of the trades that it has added, which are all those after the id `last_held`."""
    if not count:
        return
    with connection.cursor() as cursor:
        if count >= MANY_ROWS and connection.vendor == "postgresql":
            cursor.execute(ANALYZE)
        cursor.execute(f"{NEW_IDS}, ({FLAGGED})", [last_held, last_held])
        first_id, last_id, flagged = cursor.fetchone()
    intake.stored[Trade].note_added(first_id, last_id, count)
    intake.tally.added += count
    if flagged:
        remark = _("Trades flagged because a broker's access is closed: %(count)d.")
        intake.tally.remarks.append(remark % {"count": flagged})


def _store_ahead(
    remaining: Iterator[list[Row]], lines: "array[int]", ahead: StoringAhead, intake: Intake
) -> list[list[Row]]:
    """Offers batches, noting their lines, until one needs a closer look. Returns those not stored."""
    closed, doubtful = intake.closed_through.isoformat(), []
    offered: list[list[Row]] = []  # the last two, since a refusal is learnt one batch late
    for batch in remaining:
        if len(lines) + len(batch) < FEW_ROWS or intake.problems or min(map(_day, batch)) <= closed:
            doubtful = [batch]
            break
        if connection.vendor == "postgresql":
            write = copying("matching_trade", list(STORED), map(_stored_part, batch))
            ahead.wait()
            ahead.offer(write, batch[-1][0])
            ahead.check_keys()
        else:  # SQLite lets Python run meanwhile only within one statement.
            copy_rows("staged_trade", list(STAGED), batch)
            ahead.start(batch[-1][0])
            ahead.submit(lambda driver: driver.execute("DELETE FROM staged_trade"))
        lines.extend(map(_line, batch))
        offered = [*offered[-1:], batch]
        if ahead.was_refused:
            break
    ahead.wait()
    return [batch for batch in offered if batch[0][0] >= ahead.next_position] + doubtful


def _keep_the_new(cursor: Any, last_held: int, lines: Sequence[int], intake: Intake) -> None:
    """Takes out of the staged rows those that are known. `lines` are of the trades stored ahead, in order."""
    if connection.vendor == "postgresql":
        cursor.execute(f"ANALYZE staged_trade (position, {_listed(KEY)})")
    if lines:
        cursor.execute(NEW_IDS, [last_held])
        place = f"old.id - {cursor.fetchone()[0]:d}"
        _drop_known(cursor, f"{ALREADY_HELD} AND old.id > {last_held:d}", place, intake, lines.__getitem__)
    _drop_known(cursor, REPEATED_IN_FILE, "old.line", intake)
    _meet_doubts(cursor, intake)
    _drop_known(cursor, ALREADY_HELD, "0", intake)


def _refuse_closed_days(cursor: Any, intake: Intake) -> None:
    cursor.execute(
        "SELECT line, trade_date FROM staged_trade WHERE trade_date <= %s", [intake.closed_through]
    )
    for line, day in cursor:
        intake.day_is_open(line, "trade_date", day)


def _meet_doubts(cursor: Any, intake: Intake) -> None:
    """Notes the doubted trades that the file gives again. With `replace`, corrects those that differ."""
    doubts = Doubt.objects.changeable().filter(object_type=Trade._meta.label_lower)
    if not (spans := list(doubts.values_list("first_id", "last_id"))):
        return
    singly = {first for first, last in spans if first == last}
    files = {(first, last) for first, last in spans if first != last}
    names = [*GIVEN, *DERIVED]
    cursor.execute(
        f"SELECT old.id, new.position, {_differs()}, {', '.join(f'new.{name}' for name in names)} "
        f"FROM {ALREADY_HELD} WHERE old.id BETWEEN %s AND %s",
        [min(span[0] for span in spans), max(span[1] for span in spans)],
    )
    for pk, position, different, *values in cursor.fetchall():
        if not (pk in singly or any(first <= pk <= last for first, last in files)):
            continue
        intake.stored[Trade].repeated.add(pk)
        if different and _correct(pk, dict(zip(names, values, strict=True)), intake):
            cursor.execute("DELETE FROM staged_trade WHERE position = %s", [position])


def _correct(pk: int, staged: dict[str, Any], intake: Intake) -> bool:
    trade = Trade.objects.get(pk=pk)
    fields: dict[str, Any] = {name: Trade._meta.get_field(name) for name in staged}
    given = {
        name: field.from_db_value(staged[name])
        if isinstance(field, ScaledField)
        else field.to_python(staged[name])
        for name, field in fields.items()
    }
    changes = {name: value for name, value in given.items() if value != getattr(trade, name)}
    is_reported = Trade.objects.filter(pk=pk, reports__isnull=False).exists()
    if trade.cancelled_on or (is_reported and REPORTED_ON & changes.keys()):
        return False
    if not intake.replace:
        intake.hint_at_replacing()
        return False
    intake.overwrite(trade, changes)
    note_corrections([pk])
    return True


def _differs() -> str:
    distinct = "IS DISTINCT FROM" if connection.vendor == "postgresql" else "IS NOT"
    return " OR ".join(f"new.{name} {distinct} old.{name}" for name in GIVEN)


def _drop_known(
    cursor: Any, pairs: str, earlier_line: str, intake: Intake, line_of: Callable[[int], int] = int
) -> None:
    """Takes out the staged rows that repeat an older one, and reports those that contradict it."""
    cursor.execute(f"SELECT COUNT(*) FROM {pairs}")
    if not cursor.fetchone()[0]:
        return
    both = ", ".join(f"new.{name}, old.{name}" for name in GIVEN)
    cursor.execute(f"SELECT new.line, {earlier_line}, {both} FROM {pairs} WHERE {_differs()}")
    for line, earlier, *values in cursor:
        name, new, old = next(v for v in zip(GIVEN, values[::2], values[1::2], strict=True) if v[1] != v[2])
        column = name.removesuffix("_id")
        ours, theirs = _shown(name, new, intake), _shown(name, old, intake)
        intake.contradiction(line, column, ours, theirs, line_of(earlier))
    cursor.execute(f"DELETE FROM staged_trade WHERE position IN (SELECT new.position FROM {pairs})")
    intake.tally.held += cursor.rowcount


def _shown(name: str, value: Any, intake: Intake) -> object:
    if name.endswith("_id"):
        return next(code for code, broker in intake.brokers.items() if broker.pk == value)
    return from_units(value, PRICE_PLACES) if name == "price" else value
