"""Living through six weeks of the sample market, by the same code as a real one."""

from collections.abc import Callable
from datetime import date
from random import Random

from bonnefin.demo import (
    auctions,
    bank,
    bonds,
    cast,
    contests,
    corrected_facts,
    doubts,
    fails,
    floor,
    fund,
    groups,
    indices,
    layouts,
    other_markets,
    proposals,
    surveillance,
    trading,
)
from bonnefin.demo.identity import give_identity
from bonnefin.demo.stage import Stage
from bonnefin.demo.users import create_users
from bonnefin.mail.collecting import as_history
from bonnefin.models import CloseRun
from bonnefin.regulator.job import store_due_reports
from bonnefin.runs import carry_out
from clearing.completeness import declare_reports_complete
from documents.problems import Refused
from market.audit import audit
from market.books import books_locked
from market.calendar import load_calendar
from market.exchange import EXCHANGE
from portal.statements.announcing import pass_over_history

SEED = 1969
TRADING_DAYS = 30
BUILT = "build_demo"

# What happens in each day before its close, in order.
STORIES: tuple[Callable[[Stage, date], None], ...] = (
    surveillance.live_the_day,
    trading.trade,
    indices.live_the_day,
    groups.live_the_day,
    doubts.slip,
    fund.pay_contributions,
    fails.plant_trades,
    fails.play_plots,
    fails.everyday_fails,
    fails.make_offers,
    fails.pay_charges,
    fund.liquidate,
    proposals.propose_and_approve,
    corrected_facts.correct_a_price,
    contests.contest_charges,
    contests.acknowledge_notices,
    auctions.live_the_day,
    floor.blocks_and_cancellations,
    layouts.save_depository_layout,
)


def build_demo(
    today: date, trades_a_day: int = 1500, progress: Callable[[str], None] = lambda _: None
) -> Stage:
    """In one transaction, on an empty database. The last trading day is left open, ready to close."""
    random = Random(SEED)
    with books_locked() as books, as_history():
        books.is_demo = True
        books.save()
        calendar = load_calendar()
        last = calendar.on_or_before(today)
        days = list(calendar.open_days(calendar.shift(last, 1 - TRADING_DAYS), last))
        brokers = cast.brokers()
        codes = [str(broker["code"]) for broker in brokers]
        stage = Stage(random, days, trades_a_day, codes, cast.listings(random, today.year), {})
        stage.load("brokers", brokers)
        bonds.give_terms(stage)
        stage.load("securities", (listing.record for listing in stage.listings))
        stage.users = create_users()
        give_identity(stage.users["supervisor"])
        bank.open_accounts(stage)
        if EXCHANGE.uses_rates:
            trading.publish_rates(stage)
        for number, day in enumerate(days, start=1):
            progress(f"{day} ({number}/{len(days)})")
            bonds.live_the_day(stage, day)
            for story in other_markets.STORIES if EXCHANGE.weeks else STORIES:
                story(stage, day)
            bank.live_the_day(stage, day)
            declare_reports_complete(day)
            if day != last and (
                cause := carry_out(CloseRun(through=day, origin=CloseRun.Origin.SCHEDULE)).cause
            ):
                raise Refused(cause)
            store_due_reports()
        pass_over_history()
        audit(None, BUILT, str(today))
    return stage
