"""Storing trades as a set: through a temporary table, in the same few statements for any file size."""

from collections.abc import Iterable
from typing import Any

from django.db import connection
from django.utils.translation import gettext as _

from market.bulk import batches, copy_rows
from market.intake import Intake, Row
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


def _listed(names: Iterable[str]) -> str:
    return ", ".join(f'"{name}"' for name in names)


# Each of these joins a staged row, `new`, to an older row of the same trade, `old`.
SAME_TRADE = " AND ".join(f"new.{name} = old.{name}" for name in KEY)
REPEATED_IN_FILE = f"""
    (SELECT MIN(position) AS position FROM staged_trade GROUP BY {_listed(KEY)} HAVING COUNT(*) > 1) head
    JOIN staged_trade old ON old.position = head.position
    JOIN staged_trade new ON {SAME_TRADE} AND new.position > old.position"""
ALREADY_HELD = f"staged_trade new JOIN matching_trade old ON {SAME_TRADE}"


def store_staged(rows: Iterable[Row], intake: Intake, *, into_closed_days: bool = False) -> None:
    """`rows` hold the columns of STAGED, as the database stores them."""
    with connection.cursor() as cursor:
        definitions = ", ".join(f'"{name}" {kind}' for name, kind in STAGED.items())
        cursor.execute(f"CREATE TEMPORARY TABLE IF NOT EXISTS staged_trade ({definitions})")
        for batch in batches(rows, 20_000):
            copy_rows("staged_trade", list(STAGED), batch)
        if connection.vendor == "postgresql":
            cursor.execute(f"ANALYZE staged_trade (position, {_listed(KEY)})")

        _drop_known(cursor, REPEATED_IN_FILE, "old.line", intake)
        _drop_known(cursor, ALREADY_HELD, "0", intake)
        if not into_closed_days:
            cursor.execute(
                "SELECT line, trade_date FROM staged_trade WHERE trade_date <= %s", [intake.closed_through]
            )
            for line, day in cursor:
                intake.day_is_open(line, "trade_date", day)

        if not intake.problems:
            names = _listed(STORED)
            cursor.execute(f"INSERT INTO matching_trade ({names}) SELECT {names} FROM staged_trade")
            intake.tally.added += cursor.rowcount
            cursor.execute("SELECT COUNT(*) FROM staged_trade WHERE access_closed")
            if flagged := cursor.fetchone()[0]:
                remark = _("Trades flagged because a broker's access is closed: %(count)d.")
                intake.tally.remarks.append(remark % {"count": flagged})
        # SQLite keeps the table, since any change of schema makes it compile every statement again.
        cursor.execute(f"{'DELETE FROM' if connection.vendor == 'sqlite' else 'DROP TABLE'} staged_trade")


def _drop_known(cursor: Any, pairs: str, earlier_line: str, intake: Intake) -> None:
    """Takes out the staged rows that repeat an older one, and reports those that contradict it."""
    cursor.execute(f"SELECT COUNT(*) FROM {pairs}")
    if not cursor.fetchone()[0]:
        return
    distinct = "IS DISTINCT FROM" if connection.vendor == "postgresql" else "IS NOT"
    both = ", ".join(f"new.{name}, old.{name}" for name in GIVEN)
    differs = " OR ".join(f"new.{name} {distinct} old.{name}" for name in GIVEN)
    cursor.execute(f"SELECT new.line, {earlier_line}, {both} FROM {pairs} WHERE {differs}")
    for line, earlier, *values in cursor:
        name, new, old = next(v for v in zip(GIVEN, values[::2], values[1::2], strict=True) if v[1] != v[2])
        column = name.removesuffix("_id")
        intake.contradiction(line, column, _shown(name, new, intake), _shown(name, old, intake), earlier)
    cursor.execute(f"DELETE FROM staged_trade WHERE position IN (SELECT new.position FROM {pairs})")
    intake.tally.held += cursor.rowcount


def _shown(name: str, value: Any, intake: Intake) -> object:
    if name.endswith("_id"):
        return next(code for code, broker in intake.brokers.items() if broker.pk == value)
    return from_units(value, PRICE_PLACES) if name == "price" else value
