"""Writes a day as a few lines of text, such as `09:30 A buy 100 10.02 origin=house`."""

from dataclasses import replace
from datetime import date, datetime, time
from decimal import Decimal

from matching.book.markets import TRADING_RULES
from matching.book.orders import Action, Condition, Instruction, OrderType, Origin, Side, Validity
from matching.book.rules import Day, Listing, Season
from matching.book.session import replay
from rulebook.trading import tunis_earlier

TODAY = date(2026, 2, 2)
RULES = TRADING_RULES | {"2007": tunis_earlier.RULES_2007, "2017": tunis_earlier.RULES_2017}
QUIET = ("no_match", "thresholds_moved")
TERMS = {
    "side": Side,
    "type": OrderType,
    "quantity": int,
    "price": Decimal,
    "stop_price": Decimal,
    "origin": Origin,
    "validity": Validity,
    "expiry": date.fromisoformat,
    "condition": Condition,
    "minimum_quantity": int,
    "disclosed_quantity": int,
    "random_disclosure": bool,
    "confirmed": "yes".__eq__,
    "level": Decimal,
    "isin": str,
    "broker": str,
}


def instruction(line):
    """The second word is the order's id and its first letter the broker; `-` is the exchange."""
    when, order_id, verb, *words = line.split()
    carried = "T" in when
    at = datetime.fromisoformat(when) if carried else datetime.combine(TODAY, time.fromisoformat(when))
    terms = {"isin": "X", "broker": order_id[0], "order_id": order_id}
    if verb in ("buy", "sell"):
        terms["side"], verb = Side(verb), "carried" if carried else "new"
    unnamed = iter(("quantity", "price"))
    for word in words:
        name, value = word.split("=") if "=" in word else (next(unnamed), word)
        terms[name] = TERMS[name](value)
    return Instruction(at, Action(verb), **terms)


def play(text, market="tunis", reference="10", *, day=None, at_random=False, **listing):
    rules = RULES[market]
    listing = Listing("X", Decimal(reference), **{"group": "11"} | listing)
    facts = Day(TODAY, date(2026, 2, 3), {"X": listing}, frozenset("ABCDEFG"), season=Season.WINTER)
    rows = [instruction(line) for line in text.strip().splitlines() if line.strip()]
    return replay(rules if at_random else replace(rules, random_seconds=0), replace(facts, **day or {}), rows)


def trades(results):
    return [
        f"{each.buy.order_id}/{each.sell.order_id} {each.quantity} {each.price.normalize():f}"
        for each in results.executions
    ]


def times(results):
    return [f"{each.at:%H:%M}" for each in results.executions]


def rejected(results):
    return [f"{each.instruction.order_id} {each.cause} {each.article}" for each in results.rejections]


def removed(results):
    return [f"{each.order.order_id} {each.order.quantity} {each.cause}" for each in results.removals]


def pricings(results):
    return [f"{each.at:%H:%M} {each.cause}" for each in results.pricings if each.cause not in QUIET]


def carried(results):
    return [(order.order_id, order.type, order.quantity, order.price) for order in results.carried]


def closing(results):
    return [(each.price, "indicative" if each.indicative else "closing") for each in results.prices]


def thresholds(results):
    moves = (each for each in results.pricings if each.thresholds)
    return [f"{each.at:%H:%M} {each.thresholds[0]:.2f} {each.thresholds[1]:.2f}" for each in moves]
