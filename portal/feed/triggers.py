"""The triggers that keep the marks, so that no writer has to remember the feed."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from django.db import connections, transaction
from django.db.migrations.executor import MigrationExecutor

from market.books import TRADES_KEY
from matching.beside_a_close import IMPATIENT
from portal.feed.watches import TABLES, WATCHES, Watch

VERSIONS = {"insert": ("NEW",), "update": ("OLD", "NEW"), "delete": ("OLD",)}
# A new trade needs only its own half of the lock, so that it can come while a day closes.
TAKE_TURNS = f"""
    IF TG_TABLE_NAME <> 'matching_trade' OR TG_OP <> 'INSERT' THEN
        IF current_setting('{IMPATIENT}', true) = 'on' THEN PERFORM FROM market_books FOR UPDATE NOWAIT;
        ELSE PERFORM FROM market_books FOR UPDATE; END IF;
    END IF;
    IF TG_TABLE_NAME = 'matching_trade' THEN PERFORM pg_advisory_xact_lock({TRADES_KEY}); END IF;"""


def lift_triggers(using: str, plan: Any = None, **_: Any) -> None:
    """Before migrations run: neither database lets them alter what a trigger names."""
    if plan:
        with connections[using].cursor() as cursor:
            _drop(cursor, connections[using].vendor)


def place_triggers(using: str, **_: Any) -> None:
    """After migrations, unless they stopped short of the tables that the watches describe."""
    connection = connections[using]
    executor = MigrationExecutor(connection)
    if executor.migration_plan(executor.loader.graph.leaf_nodes()):
        return
    with transaction.atomic(using), connection.cursor() as cursor:
        _drop(cursor, connection.vendor)
        for statement in _for_sqlite() if connection.vendor == "sqlite" else _for_postgresql():
            cursor.execute(statement)


def _drop(cursor: Any, vendor: str) -> None:
    if vendor == "sqlite":
        cursor.execute("SELECT 'DROP TRIGGER ' || name FROM sqlite_master WHERE name GLOB 'feed_on_*'")
    else:
        cursor.execute(
            "SELECT 'DROP FUNCTION ' || proname || ' CASCADE' FROM pg_proc "
            "WHERE proname ~ '^feed_on_' AND pg_function_is_visible(oid)"
        )
    for (statement,) in cursor.fetchall():
        cursor.execute(statement)


def _for_sqlite() -> Iterator[str]:
    for (table, event), watches in _by_trigger().items():
        marking = "".join(
            f"REPLACE INTO {_marks(watch, event)} AND ({_changed([watch], event, 'IS NOT')}); "
            for watch in watches
        )
        yield (
            f"CREATE TRIGGER feed_on_{table}_{event} AFTER {event} ON {table} "
            f"WHEN {_changed(watches, event, 'IS NOT')} BEGIN {marking} END"
        )
    # Rebuilding a table forgets the ids of its last rows if they were withdrawn, and a cursor is past them.
    for kind, table in TABLES.items():
        withdrawn = f"SELECT COALESCE(MAX(row_id), 0) FROM feed_mark WHERE kind = '{kind}'"
        yield f"UPDATE sqlite_sequence SET seq = MAX(seq, ({withdrawn})) WHERE name = '{table}'"


def _for_postgresql() -> Iterator[str]:
    # Ids must commit in their order. So whoever draws one holds the lock on the books, if only by this.
    yield _function("feed_on_any_write", TAKE_TURNS)
    for table in sorted({*TABLES.values(), *(watch.table for watch in WATCHES)}):
        yield (
            f"CREATE TRIGGER feed_takes_turns BEFORE INSERT OR UPDATE OR DELETE ON {table} "
            "FOR EACH STATEMENT EXECUTE FUNCTION feed_on_any_write()"
        )
    for (table, event), watches in _by_trigger().items():
        name = f"feed_on_{table}_{event}"
        marking = "".join(
            f"IF {_changed([watch], event, 'IS DISTINCT FROM')} THEN INSERT INTO {_marks(watch, event)} "
            "ON CONFLICT (broker_id, kind, row_id) DO UPDATE SET id = EXCLUDED.id; END IF; "
            for watch in watches
        )
        yield _function(name, marking)
        yield (
            f"CREATE TRIGGER {name} AFTER {event} ON {table} FOR EACH ROW "
            f"WHEN ({_changed(watches, event, 'IS DISTINCT FROM')}) EXECUTE FUNCTION {name}()"
        )


def _function(name: str, body: str) -> str:
    return f"CREATE FUNCTION {name}() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN {body} RETURN NULL; END $$"


def _by_trigger() -> dict[tuple[str, str], list[Watch]]:
    found = defaultdict(list)
    for watch in WATCHES:
        for event in watch.events:
            found[watch.table, event].append(watch)
    return found


def _changed(watches: list[Watch], event: str, differs: str) -> str:
    if event != "update":
        return "TRUE"
    shown = dict.fromkeys(expression.strip() for watch in watches for expression in watch.expressions)
    return " OR ".join(
        f"({each.replace('@', 'OLD')}) {differs} ({each.replace('@', 'NEW')})" for each in shown
    )


def _marks(watch: Watch, event: str) -> str:
    source = f" FROM {watch.joined}" if watch.joined else ""
    pairs = " UNION ".join(
        f"SELECT {broker} AS broker_id, {watch.row} AS row_id{source}".replace("@", version)
        for version in VERSIONS[event]
        for broker in watch.brokers.split(";")
    )
    return (
        f"feed_mark (broker_id, kind, row_id) SELECT broker_id, '{watch.kind}', row_id "
        f"FROM ({pairs}) AS marked WHERE broker_id IS NOT NULL"
    )
