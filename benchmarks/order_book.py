"""Orders a second in continuous trading, on a shallow and a deep book.

    python -m benchmarks.order_book

Exits 1 if the deep book is more than twice as slow.
"""

import random
import sys
import time
from collections.abc import Iterator
from datetime import date, datetime
from decimal import Decimal

from matching.book import tunis
from matching.book.orders import Action, Instruction, Origin, Side
from matching.book.rules import Day, Listing
from matching.book.session import Session

DEPTHS = (1_000, 100_000)
ROUNDS = 10_000
RUNS = 3
SLOWEST_RATIO = 2
AT = datetime(2026, 2, 2, 10)
REFERENCE = Decimal(100)
DAY = Day(AT.date(), date(2026, 2, 3), {"X": Listing("X", REFERENCE, "11")}, frozenset("A"))


def passive(chance: random.Random, order_id: str, side: Side, ticks: int) -> Instruction:
    away = Decimal(chance.randint(1, ticks)) / 100
    price = REFERENCE - away if side is Side.BUY else REFERENCE + away
    origin = chance.choice((Origin.CLIENT, Origin.HOUSE))
    return Instruction(AT, Action.NEW, "X", "A", order_id, side, quantity=100, price=price, origin=origin)


def flow(chance: random.Random) -> Iterator[Instruction]:
    """Each round enters three orders, changes one, cancels one and makes one trade, so the depth holds."""
    for number in range(ROUNDS):
        side = chance.choice(list(Side))
        yield passive(chance, f"a{number}", side, 500)
        moved = passive(chance, "", side, 500).price
        yield Instruction(AT, Action.CHANGE, "X", "A", f"a{number}", price=moved)
        yield Instruction(AT, Action.CANCEL, "X", "A", f"a{number}")
        yield passive(chance, f"b{number}", side, 100)
        yield Instruction(AT, Action.NEW, "X", "A", f"c{number}", side.opposite, quantity=100)


def orders_a_second(depth: int) -> float:
    chance = random.Random(depth)
    session = Session(tunis.RULES, DAY)
    for number in range(depth):
        session.apply(passive(chance, str(number), list(Side)[number % 2], 500))
    rows = list(flow(chance))
    started = time.process_time()
    for row in rows:
        session.apply(row)
    seconds = time.process_time() - started
    results = session.results
    assert not results.rejections and len(results.executions) == ROUNDS
    assert len(session.books["X"].orders) == depth
    return len(rows) / seconds


def main() -> int:
    shallow, deep = rates = [max(orders_a_second(depth) for _ in range(RUNS)) for depth in DEPTHS]
    for depth, rate in zip(DEPTHS, rates, strict=True):
        print(f"{depth:>7,} resting orders: {rate:>7,.0f} orders a second")
    print(f"the deep book is {shallow / deep:.2f} times as slow (at most {SLOWEST_RATIO})")
    return int(shallow / deep > SLOWEST_RATIO)


if __name__ == "__main__":
    sys.exit(main())
