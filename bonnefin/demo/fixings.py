"""A session in Abidjan or Algiers: invented orders, put through the reference order book."""

from collections.abc import Iterator
from datetime import date, datetime, timedelta

from bonnefin.demo.stage import Stage
from market.calendar import load_calendar
from matching.book.orders import Action, Instruction, Origin, Side
from matching.book.rules import Season
from matching.book.session import replay
from matching.replaying.facts import RULES, facts_of
from matching.replaying.tables import result_tables

ENTRY_SECONDS = 40 * 60


def hold_session(stage: Stage, day: date) -> None:
    if day == stage.days[0]:
        eve = day - timedelta(days=1)
        stage.load(
            "prices", ({"date": eve, "isin": each.isin, "price": each.price} for each in stage.listings)
        )
    if not load_calendar().sessions.is_open(day):
        return
    listings = {listing.isin: listing for listing in stage.listings}
    facts = facts_of(day, listings, {}, season=Season.WINTER, seed=0, delay=timedelta())
    results = replay(RULES, facts, _orders(stage, day))
    for table in result_tables(day, results):
        if table.key in ("trades", "prices"):
            keys = [field.key for field in table.fields]
            stage.load(table.key, (dict(zip(keys, row, strict=True)) for row in table.rows))
    for closing in results.prices:
        listings[closing.isin].price = closing.price


def _orders(stage: Stage, day: date) -> Iterator[Instruction]:
    random, brokers = stage.random, stage.brokers_with_access()
    shares = [1 / (rank + 3) for rank in range(len(brokers))]
    opening = datetime.combine(day, RULES.groups[""].timetables[Season.WINTER][0].at)
    activity = [listing.activity for listing in stage.listings]
    for listing in random.choices(stage.listings, activity, k=max(60, stage.trades_a_day // 2)):
        side = random.choice(list(Side))
        keenness = random.randint(-2, 3) * (1 if side is Side.BUY else -1)
        yield Instruction(
            opening + timedelta(seconds=random.randrange(ENTRY_SECONDS)),
            Action.NEW,
            listing.isin,
            random.choices(brokers, shares)[0],
            stage.next_id("O"),
            side,
            quantity=10 + int(random.lognormvariate(4.4, 1.1)),
            price=listing.price + keenness * listing.tick,
            origin=Origin.HOUSE if random.random() < 0.15 else Origin.CLIENT,
        )
