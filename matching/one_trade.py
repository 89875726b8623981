"""Loading a single trade, as the engine posts them all day.

It is checked and priced like a file's. If it is new and ordinary, it is spared the temporary table and the
pass over its day. Anything else takes the way of a file, so that each refusal and doubt has one source.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from django.db import connection

from market.audit import Actor
from market.intake import InputKind, Intake, Row, Tally, load_records
from market.models import Security
from matching.doubting import judge
from matching.doubting.one_trade import is_beyond_doubt
from matching.models import Trade
from matching.phases import noting_phases
from matching.pricing import TradePricer
from matching.staging import KEY, STAGED, STORED, store_staged
from matching.surveillance.flagging import remarks_about

ONE_SECURITY = "SELECT * FROM market_security WHERE isin = %s"
INSERT_IF_NEW = f"""
    INSERT INTO matching_trade ({", ".join(f'"{name}"' for name in STORED)})
    VALUES ({", ".join(f"%({name})s" for name in STORED)})
    ON CONFLICT ({", ".join(KEY)}) DO NOTHING"""


def load_one_trade(
    kind: InputKind, record: Mapping[str, object], actor: Actor, *, name: str, dry_run: bool
) -> Tally:
    """It can neither move nor cancel a held trade, so nothing else follows from it."""
    one = _OneTrade()
    kind = replace(kind, store=one.store)
    return load_records(kind, [record], actor, name=name, dry_run=dry_run, judge=one.judge)


class _OneTrade:
    """The two stages of the load. Only a trade that the first has inserted itself can be cleared quickly."""

    def __init__(self) -> None:
        self._is_beyond_doubt: Callable[[], bool] = lambda: False

    def store(self, rows: Iterable[Row], intake: Intake) -> None:
        for row in rows:
            _line, _trade_id, day, _time, isin, *_terms = row
            intake.securities = {each.isin: each for each in Security.objects.raw(ONE_SECURITY, [isin])}
            pricer = TradePricer(intake)
            for priced in list(pricer.finished_rows(noting_phases([row], intake))):
                trade = dict(zip(STAGED, priced, strict=True))
                is_ordinary = day > intake.closed_through and not (trade["access_closed"] or intake.problems)
                if is_ordinary and (pk := _insert_if_new(trade)):
                    intake.stored[Trade].note_added(pk, pk, 1)
                    intake.tally.added += 1
                    facts = trade | {"id": pk}, intake.securities[isin], pricer.bonds, intake
                    self._is_beyond_doubt = partial(is_beyond_doubt, *facts)
                else:
                    store_staged([priced], intake)

    def judge(self, intake: Intake) -> None:
        if self._is_beyond_doubt():
            intake.tally.remarks += remarks_about(intake.stored[Trade])
        else:
            judge(intake)


def _insert_if_new(trade: dict[str, Any]) -> int | None:
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            cursor.execute(f"{INSERT_IF_NEW} RETURNING id", trade)
            return cursor.fetchone()[0] if cursor.rowcount else None
        cursor.execute(INSERT_IF_NEW, trade)
        return cursor.lastrowid if cursor.rowcount else None
