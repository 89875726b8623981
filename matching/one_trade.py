"""Loading a single trade, as the engine posts them all day.

Ordinary trades that are posted at the same moment share one transaction, and each is answered after its
commit. Any other takes the way of a file, so that each refusal, doubt and remark has one source.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

from django.db import connection, transaction

from documents.problems import Problems, Refused
from documents.reading import read_records
from market import bulk
from market.audit import Actor, entry_of
from market.books import books_locked
from market.intake import InputKind, Intake, Row, Tally, load_records
from market.models import Security
from market.together import Take, Together
from matching.beside_a_close import MustWait, load_beside_a_close, load_unless_it_must_wait
from matching.doubting import judge
from matching.doubting.one_trade import beyond_doubt
from matching.intake import TRADE_CELLS
from matching.models import Trade
from matching.phases import TRADES_WITH_PHASES, noting_phases
from matching.pricing import TradePricer
from matching.staging import STAGED, last_trade_id, note_added, store_new
from matching.surveillance.flagging import remarks_about


@dataclass(eq=False)
class _Post:
    row: Row
    actor: Actor
    source: str


def load_one_trade(
    kind: InputKind, record: Mapping[str, object], actor: Actor, *, name: str, dry_run: bool
) -> Tally:
    """It can neither move nor cancel a held trade, so nothing else follows from it."""
    problems = Problems(name or kind.name)
    row = None if dry_run else next(read_records([(1, record)], kind.columns, problems), None)
    # Of a market's further columns, only the phase is stored here.
    if row and (kind is TRADES_WITH_PHASES or all(cell is None for cell in row[TRADE_CELLS:])):
        post = _Post(row, actor, problems.source)
        # Within a caller's transaction, another thread's commit could not be undone with it.
        if _store_the_ordinary(lambda: [post]) if connection.in_atomic_block else _POSTS.do(post):
            return Tally(added=1)
    return load_beside_a_close(
        partial(load_records, kind, [record], actor, name=name, dry_run=dry_run, judge=judge)
    )


def _store_the_ordinary(take: Take[_Post]) -> list[_Post]:
    def load() -> list[_Post]:
        with books_locked():
            posts = take()
            while posts and (unusual := _store_all_or_none(posts)):
                posts = [post for post in posts if post not in unusual]
            if not posts:  # A caller's transaction would keep the trades locked while it waits for a close.
                raise MustWait
            return posts

    try:
        return load_unless_it_must_wait(load)
    except (MustWait, Refused):  # Each then waits, or is refused, by itself.
        return []


_POSTS = Together(_store_the_ordinary)


@transaction.atomic
def _store_all_or_none(posts: list[_Post]) -> list[_Post]:
    """Returns those that stand in the way. With none, all are stored."""
    intake = Intake(Problems(""))
    intake.is_judged = True
    rows = [(line, *post.row[1:]) for line, post in enumerate(posts)]
    isins = {row[4] for row in rows}
    named = f"SELECT * FROM market_security WHERE isin IN ({', '.join(['%s'] * len(isins))})"
    intake.securities = {security.isin: security for security in Security.objects.raw(named, list(isins))}
    pricer = TradePricer(intake)
    priced = list(pricer.finished_rows(noting_phases(rows, intake)))
    trades = [dict(zip(STAGED, row, strict=True)) for row in priced]

    unusual = {problem.line for problem in intake.problems.kept}
    for trade, is_clear in zip(trades, beyond_doubt(trades, pricer.bonds, intake), strict=True):
        if not is_clear or trade["access_closed"] or trade["trade_date"] <= str(intake.closed_through):
            unusual.add(trade["line"])
    if not unusual:
        last_held = last_trade_id()
        note_added(store_new(priced, intake), last_held, intake)
        if intake.tally.remarks or any(remarks_about(intake.stored[Trade])):
            unusual.update(range(len(posts)))
    if unusual:
        transaction.set_rollback(True)
    else:
        counts = Tally(added=1).counts
        bulk.insert([entry_of(post.actor, "load_trades", post.source, after=counts) for post in posts])
    return [posts[line] for line in unusual]
