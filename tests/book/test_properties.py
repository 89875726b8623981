"""What must hold on any day, checked after every row of seeded, disorderly days."""

import random
from collections import Counter
from dataclasses import replace
from datetime import date, datetime, timedelta
from decimal import Decimal
from itertools import chain

import pytest

from matching.book.orders import Action, Condition, Instruction, OrderType, Origin, Side, Validity
from matching.book.rules import Day, Listing, Phase, Season
from matching.book.session import Session, replay
from tests.book.script import RULES

# market, group, tick, static threshold in percent, first minute, minutes
MARKETS = [
    ("tunis", "11", "0.01", "6", 505, 355),
    ("tunis", "12", "0.01", "4.5", 505, 355),
    ("tunis", "21", "0.01", "10", 505, 355),
    ("brvm", "", "5", "7.5", 538, 125),
    ("algiers", "", "1", None, 568, 65),
    *[
        (version, group, "0.01", maximum, 505, 355)
        for version in ("2007", "2017")
        for group, maximum in (("11", "6.09"), ("12", "6.09"), ("13", "6.09"), ("21", "4.5"))
    ],
]
EARLIER = ("2007", "2017")
TUNIS = ("tunis", *EARLIER)
CONDITIONS = [Condition.NONE, Condition.IMMEDIATE_OR_CANCEL, Condition.FILL_OR_KILL, Condition.ALL_OR_NONE]
EARLIER_TERMS = [
    {"price": None, "type": OrderType.AT_OPENING},
    {"condition": Condition.PRE_OPENING},
    {"condition": Condition.IMMEDIATE_OR_CANCEL},
    {"confirmed": False},
]
EARLIER_ACTIONS = [*[Action.CONFIRM] * 40, *[Action.REFUTE] * 80, Action.WIDEN, Action.EXCEPTIONAL_OPENING]


def disorderly_day(chance, market, tick, start, minutes):
    moments = sorted(chance.randrange(minutes * 60) for _ in range(300 if market in TUNIS else 25))
    middle = 200
    rows = [Instruction(datetime(2026, 2, 2), Action.INDEX_CLOSE, level=Decimal(1000))]
    for number, second in enumerate(moments):
        at = datetime(2026, 2, 2) + timedelta(minutes=start, seconds=second)
        middle += chance.choice([-1, 0, 0, 0, 1])
        if market in EARLIER:  # whose narrow thresholds would soon be left behind for the day
            middle = min(max(middle, 194), 206)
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
                    {"condition": chance.choice(CONDITIONS)},
                    {"condition": Condition.ALL_OR_NONE},
                    {"minimum_quantity": quantity // 2 + 1},
                    {"disclosed_quantity": 100, "random_disclosure": chance.random() < 0.5},
                    *(EARLIER_TERMS if market in EARLIER else ()),
                ]
            )
            rows.append(
                Instruction(at, Action.CROSS if roll < 0.28 else Action.NEW, "X", "A", str(number), **terms)
            )
            if market in EARLIER and chance.random() < 0.5:
                rows.append(Instruction(at, chance.choice(EARLIER_ACTIONS), "X", "A", str(number)))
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


def is_only_for_a_fixing(order):
    return order.type is OrderType.AT_OPENING or order.condition is Condition.IMMEDIATE_OR_CANCEL


def check_depth(depth, market):
    bids, offers = ([shown for shown in depth.by_limit if shown.side is side] for side in Side)
    for limits, side in zip((bids, offers), Side, strict=True):
        prices = [shown.price for shown in limits if shown.price]
        assert prices == sorted(set(prices), reverse=side is Side.BUY)
        orders = [shown.quantity for shown in depth.by_order if shown.side is side]
        counted = sum(shown.orders for shown in limits)
        assert sum(shown.quantity for shown in limits) == sum(orders[:counted])
        assert len(limits) <= 5 or market == "tunis"
        assert counted == len(orders) or (market in EARLIER and len(limits) == 5)
    if depth.theoretical_price:
        assert bids[0].price == offers[0].price == depth.theoretical_price


@pytest.mark.parametrize(("market", "group", "tick", "static", "start", "minutes"), MARKETS)
def test_no_crossed_book_no_trade_beyond_a_limit_or_threshold_and_nothing_lost(
    market, group, tick, static, start, minutes
):
    reference, rules, phases = 200 * Decimal(tick), RULES[market], Counter()
    for seed in range(40 if market == "tunis" else 20 if market in EARLIER else 200):
        rows = disorderly_day(random.Random(seed), market, Decimal(tick), start, minutes)
        listings = {"X": Listing("X", reference, group)}
        day = Day(date(2026, 2, 2), date(2026, 2, 3), listings, frozenset("A"), seed=seed)
        if market in EARLIER and seed % 2:
            day = replace(day, season=Season.SUMMER)
        session = Session(rules, day)
        book, results = session.books["X"], session.results
        ledger = Ledger(results)
        for row in rows:
            session.advance(row.at)
            ledger.catch_up()
            rejections, before = len(results.rejections), len(results.executions)
            last = results.executions[-1].price if before else reference
            no_stops = not any(book.stops.values()) and row.stop_price is None
            frozen, band = book.frozen, book.static
            session.apply(row)
            if len(results.rejections) == rejections:
                ledger.accept(row)
            ledger.catch_up()
            assert ledger.agrees_with(book.by_age()), (seed, row)
            assert not (book.phase is Phase.CONTINUOUS and is_crossed(book)), (seed, row)
            if row.action in (Action.NEW, Action.CHANGE, Action.CROSS):
                assert not frozen or len(results.rejections) > rejections, (seed, row)
                assert all(band.holds(each.price) for each in results.executions[before:]), (seed, row)
            assert book.phase is Phase.CONTINUOUS or not book.frozen, (seed, row)
            if book.phase in (Phase.CONTINUOUS, Phase.AT_LAST):
                assert not any(map(is_only_for_a_fixing, chain(*book.sides.values()))), (seed, row)
            if (
                (market, group) == ("tunis", "11")
                and no_stops
                and not book.reserved
                and row.action is Action.NEW
            ):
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
        for depth in results.depths:
            check_depth(depth, market)
        phases.update(each.cause for each in (*results.pricings, *results.removals))
        assert replay(rules, day, rows).executions == results.executions
    assert phases["fixing"] > 100
    assert group != "11" or min(phases["continuous"], phases["cross"]) > (2 if market in EARLIER else 10)
    if market in EARLIER and group in ("11", "21"):
        assert all(
            phases[cause] for cause in ("order_frozen", "refuted", "freeze_lapsed", "static_threshold")
        )


def test_by_box_the_order_of_arrival_changes_nothing():
    listings = {"X": Listing("X", Decimal(1000))}
    day = Day(date(2026, 2, 2), date(2026, 2, 4), listings, frozenset("A"), by_box=True)
    priced = 0
    for seed in range(100):
        chance = random.Random(seed)
        forms = [
            row for row in disorderly_day(chance, "brvm", Decimal(5), 538, 60) if row.action is Action.NEW
        ]
        shuffled = zip(forms, chance.sample(forms, len(forms)), strict=True)
        first, second = (
            [
                (each.buy.order_id, each.sell.order_id, each.quantity, each.price)
                for each in replay(RULES["brvm"], day, rows).executions
            ]
            for rows in (forms, [replace(row, at=other.at) for row, other in shuffled])
        )
        assert first == second, seed
        priced += bool(first)
    assert priced > 50
