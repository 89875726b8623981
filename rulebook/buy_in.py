"""The buy-in of the central market (11.1.3): its price, and who sells into it."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from enum import StrEnum
from fractions import Fraction

from rulebook.money import percent, round_up_to


def buy_in_price(
    last_price: Decimal | Fraction, premium_percent: Decimal, floor: Decimal | Fraction, tick: Decimal
) -> Decimal:
    """12.870 + 20% is 15.444, announced at 15.450. `floor` is the highest missing trade's price."""
    return round_up_to(max(Fraction(last_price) * (1 + percent(premium_percent)), Fraction(floor)), tick)


class Rejection(StrEnum):
    NO_BUY_IN = "no_buy_in"
    WRONG_PRICE = "wrong_price"
    DEFAULTER = "defaulter"
    NOT_NEEDED = "not_needed"
    NO_PRICE = "no_price"
    ABOVE_MARKET = "above_market"


@dataclass(frozen=True)
class Demand:
    """One round of one security's buy-in, on the day it is held."""

    round: int
    price: Decimal
    quantity: int
    defaulters: Collection[str]


@dataclass(frozen=True)
class Supply:
    broker: str
    price: Decimal
    quantity: int


@dataclass(frozen=True)
class Answer:
    """What became of one offer: the quantity taken for each round, or why none was."""

    taken: dict[int, int]
    rejection: Rejection | None


def allocate(demands: Sequence[Demand], offers: Sequence[Supply]) -> list[Answer]:
    """First come, first served. `offers` are in order of arrival, and so are the answers."""
    wanted = {demand.round: demand.quantity for demand in demands}
    later_round_first = sorted(demands, key=lambda demand: -demand.round)
    answers = []
    for offer in offers:
        at_price = [demand for demand in later_round_first if demand.price == offer.price]
        allowed = [demand for demand in at_price if offer.broker not in demand.defaulters]
        taken: dict[int, int] = {}
        for demand in allowed:
            if quantity := min(wanted[demand.round], offer.quantity - sum(taken.values())):
                taken[demand.round] = quantity
                wanted[demand.round] -= quantity
        hurdles = (
            (demands, Rejection.NO_BUY_IN),
            (at_price, Rejection.WRONG_PRICE),
            (allowed, Rejection.DEFAULTER),
            (taken, Rejection.NOT_NEEDED),
        )
        answers.append(Answer(taken, next((reason for passed, reason in hurdles if not passed), None)))
    return answers


def allocate_at_market(demand: Demand, offers: Sequence[Supply], price: Decimal | None) -> list[Answer]:
    """BRVM 2643. An offer's price is its limit: the lowest sell first, all at the session's `price`."""
    if price is None:
        return [Answer({}, Rejection.NO_PRICE) for _ in offers]
    places = sorted(
        (n for n, offer in enumerate(offers) if offer.price <= price), key=lambda n: offers[n].price
    )
    served = allocate([replace(demand, price=price)], [replace(offers[n], price=price) for n in places])
    answers = dict(zip(places, served, strict=True))
    return [answers.get(place, Answer({}, Rejection.ABOVE_MARKET)) for place in range(len(offers))]
