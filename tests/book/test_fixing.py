"""The fixing price against a search of every price, and against worked cases."""

import random
from datetime import datetime
from decimal import Decimal

import pytest

from matching.book.fixing import fixing_price
from matching.book.orders import Order, OrderType, Side

HIGHEST = 40  # above every limit and reference price below, so it stands for "no end"


def orders(side, pairs):
    return [
        Order("X", "A", "", side, OrderType.LIMIT, quantity, limit and Decimal(limit), datetime.min)
        for quantity, limit in pairs
    ]


def price_of(buys, sells, reference, pressure=True):
    found = fixing_price(
        orders(Side.BUY, buys),
        orders(Side.SELL, sells),
        Decimal(reference),
        Decimal(1),
        market_pressure=pressure,
    )
    return found and tuple(found)


def search(buys, sells, reference, pressure):
    table = []
    for price in range(1, HIGHEST + 1):
        demand = sum(quantity for quantity, limit in buys if limit is None or limit >= price)
        supply = sum(quantity for quantity, limit in sells if limit is None or limit <= price)
        table.append((price, min(demand, supply), demand - supply))
    volume = max(row[1] for row in table)
    if not volume:
        return None
    table = [row for row in table if row[1] == volume]
    least = min(abs(row[2]) for row in table)
    table = [row for row in table if abs(row[2]) == least]
    prices = [row[0] for row in table]
    if pressure:
        up = [price for price, _, surplus in table if surplus > 0]
        down = [price for price, _, surplus in table if surplus < 0]
        if up and HIGHEST not in up:
            prices = [price for price in prices if price >= max(up)]
        if down and 1 not in down:
            prices = [price for price in prices if price <= min(down)]
    return min(prices, key=lambda price: abs(price - reference)), volume


@pytest.mark.parametrize("pressure", [True, False])
def test_agrees_with_a_search_of_every_price(pressure):
    chance = random.Random(1)

    def side():
        limits = [None, *chance.sample(range(2, 30), 4), 14, 15]
        return [(chance.choice([1, 1, 2, 3, 50]), chance.choice(limits)) for _ in range(chance.randrange(6))]

    priced = 0
    for _ in range(3000):
        case = side(), side(), chance.randrange(1, 35), pressure
        assert price_of(*case) == search(*case), case
        priced += search(*case) is not None
    assert priced > 1000


@pytest.mark.parametrize(
    ("buys", "sells", "reference", "expected"),
    [
        pytest.param([(100, 12), (100, 11)], [(100, 10), (100, 11)], 5, (11, 200), id="volume"),
        pytest.param([(100, 12), (50, 11)], [(100, 10)], 5, (12, 100), id="surplus"),
        pytest.param([(200, 14)], [(100, 10)], 11, (14, 100), id="buyers press"),
        pytest.param([(100, 14)], [(200, 10)], 13, (10, 100), id="sellers press"),
        pytest.param([(100, 14)], [(100, 10)], 12, (12, 100), id="the reference itself"),
        pytest.param([(100, 14)], [(100, 10)], 20, (14, 100), id="nearest the reference"),
        pytest.param([(100, None)], [(70, None)], 12, (12, 70), id="market orders alone"),
        pytest.param([(200, None)], [(100, 10)], 12, (12, 100), id="pressure without end"),
        pytest.param([(100, 15), (50, 12)], [(100, 10), (50, 13)], 5, (12, 100), id="pressure both ways"),
        pytest.param([(100, 9)], [(100, 10)], 10, None, id="no match"),
    ],
)
def test_criteria_of_tunis_6_1_1(buys, sells, reference, expected):
    assert price_of(buys, sells, reference) == expected


def test_abidjan_and_algiers_ignore_market_pressure():
    assert price_of([(200, 14)], [(100, 10)], 11, pressure=False) == (11, 100)
