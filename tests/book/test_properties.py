"""What must hold on any day, checked after every row of seeded, disorderly days."""

import random
from collections import Counter
from datetime import date, datetime, timedelta
from decimal import Decimal

import pytest

from matching.book.markets import TRADING_RULES
from matching.book.orders import Action, Condition, Instruction, OrderType, Origin, Side, Validity
from matching.book.rules import Day, Listing, Phase
from matching.book.session import Session, replay

# market, group, tick, static threshold in percent, first minute, minutes
MARKETS = [
    ("tunis", "11", "0.01", "6", 505, 355),
    ("tunis", "12", "0.01", "4.5", 505, 355),
    ("tunis", "21", "0.01", "10", 505, 355),
    ("brvm", "", "5", "7.5", 538, 125),
    ("algiers", "", "1", None, 568, 65),
]


def disorderly_day(chance, market, tick, start, minutes):
    moments = sorted(chance.randrange(minutes * 60) for _ in range(300 if market == "tunis" else 25))
    middle = 200
    rows = [Instruction(datetime(2026, 2, 2), Action.INDEX_CLOSE, level=Decimal(1000))]
    for number, second in enumerate(moments):
        at = datetime(2026, 2, 2) + timedelta(minutes=start, seconds=second)
        middle += chance.choice([-1, 0, 0, 0, 1])
        price = tick * max(1, middle + round(chance.gauss(0, 3)))
        quantity = chance.choice([1, 7, 100, 250, 900])
        roll = chance.random()
        if roll < 0.02:
            action = chance.choice(
                [Action.SUSPEND, Action.RESUME, Action.RESUME, Action.RESUME, Action.INDEX]
            )
            rows.append(Instruction(at, action, "X", level=Decimal(chance.randrange(960, 1000))))
        elif roll < 0.25:
            terms = chance.choice([{"price": price}, {"quantity": quantity}])
            action = chance.choice([Action.CHANGE, Action.CHANGE, Action.CANCEL])
            rows.append(Instruction(at, action, "X", "A", str(max(0, number - chance.randrange(9))), **terms))
        else:
            terms = {"price": price, "quantity": quantity, "side": chance.choice(list(Side))}
            terms |= {"origin": chance.choice(list(Origin))}
            terms |= chance.choice([{}, {}, {"validity": chance.choice(list(Validity))}])
            terms |= chance.choice(
                [
                    *[{}] * 6,
                    {"price": None},
                    {"price": None, "type": OrderType.MARKET_TO_LIMIT},
                    {"price": None, "stop_price": price},
                    {"stop_price": price},
                    {"condition": chance.choice(list(Condition)[:4])},
                    {"condition": Condition.ALL_OR_NONE},
                    {"minimum_quantity": quantity // 2 + 1},
                    {"disclosed_quantity": 100, "random_disclosure": chance.random() < 0.5},
                ]
            )
            rows.append(
                Instruction(at, Action.CROSS if roll < 0.28 else Action.NEW, "X", "A", str(number), **terms)
            )
    return rows


class Ledger:
    """Follows each order from the rows and the results alone."""

    def __init__(self, results):
        self.results, self.left, self.limits, self.whole = results, Counter(), {}, set()
        self.executions = self.removals = 0

    def accept(self, row):
        sides = list(Side) if row.action is Action.CROSS else [row.side]
        if row.action in (Action.NEW, Action.CROSS):
            self.left[row.order_id] = row.quantity * len(sides)
            self.limits[row.order_id] = row.price
            if row.condition is Condition.ALL_OR_NONE:
                self.whole.add(row.order_id)
        elif row.action is Action.CHANGE:
            self.left[row.order_id] = row.quantity or self.left[row.order_id]
            self.limits[row.order_id] = row.price or self.limits[row.order_id]

    def catch_up(self):
        traded = set()
        for each in self.results.executions[self.executions :]:
            assert each.quantity > 0
            assert each.price <= (self.limits[each.buy.order_id] or each.price)
            assert each.price >= (self.limits[each.sell.order_id] or each.price)
            for party in (each.buy, each.sell):
                self.left[party.order_id] -= each.quantity
                traded.add(party.order_id)
        assert not any(self.left[order_id] for order_id in traded & self.whole)
        for each in self.results.removals[self.removals :]:
            self.left[each.order.order_id] -= each.order.quantity
        self.executions, self.removals = len(self.results.executions), len(self.results.removals)

    def agrees_with(self, orders):
        return {key: left for key, left in self.left.items() if left} == {
            o.order_id: o.quantity for o in orders
        }


def is_crossed(book):
    bid, offer = (book.sides[side].first() for side in Side)
    return bid and offer and (bid.price is None or offer.price is None or bid.price >= offer.price)


@pytest.mark.parametrize(("market", "group", "tick", "static", "start", "minutes"), MARKETS)
def test_no_crossed_book_no_trade_beyond_a_limit_or_threshold_and_nothing_lost(
    market, group, tick, static, start, minutes
):
    reference, rules, phases = 200 * Decimal(tick), TRADING_RULES[market], Counter()
    for seed in range(40 if market == "tunis" else 200):
        rows = disorderly_day(random.Random(seed), market, Decimal(tick), start, minutes)
        listings = {"X": Listing("X", reference, group)}
        day = Day(date(2026, 2, 2), date(2026, 2, 3), listings, frozenset("A"), seed=seed)
        session = Session(rules, day)
        book, results = session.books["X"], session.results
        ledger = Ledger(results)
        for row in rows:
            session.advance(row.at)
            ledger.catch_up()
            rejections, before = len(results.rejections), len(results.executions)
            last = results.executions[-1].price if before else reference
            no_stops = not any(book.stops.values()) and row.stop_price is None
            session.apply(row)
            if len(results.rejections) == rejections:
                ledger.accept(row)
            ledger.catch_up()
            assert ledger.agrees_with(book.by_age()), (seed, row)
            assert not (book.phase is Phase.CONTINUOUS and is_crossed(book)), (seed, row)
            if group == "11" and no_stops and not book.reserved and row.action is Action.NEW:
                moved = any(each.cause == "dynamic_threshold" for each in results.pricings)
                for each in results.executions[before:]:
                    assert moved or abs(each.price - last) <= last * Decimal("0.02"), (seed, row)
        session.finish()
        ledger.catch_up()
        assert ledger.agrees_with(results.carried), seed
        for each in results.executions:
            assert each.price % Decimal(tick) == 0
            assert not static or 100 * abs(each.price - reference) <= Decimal(static) * reference
            assert not any(halt.at < each.at < halt.until for halt in results.halts)
            phases[each.phase] += 1
        assert replay(rules, day, rows).executions == results.executions
    assert phases["fixing"] > 100
    assert group != "11" or min(phases["continuous"], phases["cross"]) > 10
