"""One security's orders and state during a day."""

from datetime import datetime
from decimal import ROUND_HALF_UP, Decimal
from itertools import count
from typing import NamedTuple

from matching.book.chance import draw
from matching.book.orders import Order, OrderType, Side
from matching.book.queues import Queue, StopQueue, Waiting
from matching.book.results import Cause, Execution, Party, Pricing, Removal, Results
from matching.book.rules import Day, Listing, Phase, TradingRules, tick_of
from matching.book.thresholds import Band, band_around, static_percent, thresholds_move, to_tick
from matching.book.timetable import closing_step, group_of

LARGEST_LOT = 2**62


class Freeze(NamedTuple):
    order: Order
    price: Decimal  # at which it would trade
    until: datetime


class Book:
    def __init__(self, listing: Listing, rules: TradingRules, day: Day, results: Results) -> None:
        self.listing, self.rules, self.day, self.results = listing, rules, day, results
        self.group = group_of(listing, rules)
        self.tick = tick_of(listing, rules)
        self.centre, self.percent = listing.reference, static_percent(listing, self.group, rules, day.on)
        self.static = band_around(self.centre, self.percent, self.tick)
        self.thresholds_move = thresholds_move(listing, self.group)

        self.sides = {side: Queue() for side in Side}
        self.stops = {side: StopQueue() for side in Side}
        self.triggered = Waiting()
        self.for_closing = Waiting()
        self.set_aside = Waiting()
        self.orders: dict[tuple[str, str], tuple[Order, Queue]] = {}
        self.keys_used: set[tuple[str, str]] = set()
        self.deducted: set[tuple[str, str]] = set()
        self._sequence = count(1)

        self.scheduled = Phase.ACCUMULATION if day.by_box else Phase.CLOSED
        self.steps = self.group.timetables[day.season]
        self.closing_step = closing_step(self.steps)
        self.closing_begun = False
        self.closing_done = False
        self.reserved = False
        self.reopenings: list[datetime] = []
        self.suspended = False
        self.forbidden = False
        self.frozen: Freeze | None = None
        self.may_reduce = not day.reduction_by_decision

        self.last_price = max(to_tick(listing.reference, self.tick, ROUND_HALF_UP), self.tick)
        self.volume = 0
        self.indicative: Decimal | None = None
        self.dynamic_reference = listing.reference

    @property
    def phase(self) -> Phase:
        """A reserved or suspended security only collects orders, whatever the timetable says."""
        if (self.reserved or self.suspended) and self.scheduled in (Phase.CONTINUOUS, Phase.AT_LAST):
            return Phase.ACCUMULATION
        return self.scheduled

    def band(self, *, widened: bool = False) -> Band:
        percent = self.group.widened if widened else self.group.dynamic
        if percent is None:
            return self.static
        return band_around(self.dynamic_reference, percent, self.tick).within(self.static)

    def move_thresholds(self, at: datetime, centre: Decimal, percent: Decimal | None) -> None:
        """Tunis before 2023, 8.4.2 and 8.5. They never pass the day's maximum, which None stands for."""
        self.centre, self.percent = centre, percent
        maximum = band_around(self.listing.reference, self.group.maximum, self.tick)
        before, self.static = self.static, band_around(centre, percent, self.tick).within(maximum)
        if self.static != before:
            cause, isin = Cause.THRESHOLDS_MOVED, self.listing.isin
            moved = Pricing(at, isin, cause, self.rules.article(cause), thresholds=self.static)
            self.results.pricings.append(moved)

    @property
    def thresholds_at_first_step(self) -> bool:
        return self.thresholds_move and self.percent == self.group.static

    def stamp(self, order: Order, at: datetime) -> None:
        order.stamped, order.sequence = at, next(self._sequence)
        if self.day.by_box:  # BRVM II-D 8: time gives no priority, so a lot settles what is left to settle
            order.sequence = draw(LARGEST_LOT, self.day.seed, self.day.on, order.isin, *order.key)

    def put(self, order: Order, queue: Queue) -> None:
        queue.add(order)
        self.orders[order.key] = order, queue

    def take(self, order: Order) -> None:
        if held := self.orders.pop(order.key, None):
            held[1].remove(order)
            if self.frozen and self.frozen.order is order:
                self.frozen = None

    def rest(self, order: Order) -> None:
        order.shown = min(order.quantity, order.disclosed_quantity or order.quantity)
        self.put(order, self.sides[order.side])

    def remove(self, order: Order, at: datetime, cause: Cause) -> None:
        self.take(order)
        self.results.removals.append(Removal(at, order, cause, self.rules.article(cause)))

    def remove_all(self, at: datetime, cause: Cause) -> None:
        for order in self.by_age():
            self.remove(order, at, cause)

    def by_age(self) -> list[Order]:
        return sorted((order for order, _ in self.orders.values()), key=lambda order: order.sequence)

    def trade(self, buy: Order, sell: Order, quantity: int, price: Decimal, at: datetime, phase: str) -> None:
        buy.quantity -= quantity
        sell.quantity -= quantity
        buyer = Party(buy.broker, buy.order_id, buy.stamped, buy.quantity)
        seller = Party(sell.broker, sell.order_id, sell.stamped, sell.quantity)
        self.results.executions.append(
            Execution(at, self.listing.isin, quantity, price, buyer, seller, phase)
        )
        self.last_price, self.indicative = price, None
        self.volume += quantity
        self.trigger_stops(at)

    def after_fill(self, resting: Order, quantity: int, at: datetime) -> None:
        """An iceberg whose shown part is used up shows a new one, at the back of its price (Tunis 5.6.1)."""
        resting.shown -= quantity
        if not resting.quantity:
            self.take(resting)
        elif resting.shown <= 0 and resting.disclosed_quantity:
            self.take(resting)
            self.stamp(resting, at)
            self.rest(resting)
            if resting.random_disclosure:
                most = resting.disclosed_quantity * self.rules.random_disclosure_percent // 100
                extra = draw(most, self.day.seed, resting.isin, *resting.key, resting.quantity)
                resting.shown = min(resting.quantity, resting.shown + extra)

    def trigger_stops(self, at: datetime) -> None:
        """Tunis 5.5.4. Only a price of the day triggers."""
        if not self.volume:
            return
        for side, stops in self.stops.items():
            while (order := stops.first()) and order.stop_price is not None:
                gap = self.last_price - order.stop_price
                if gap < 0 if side is Side.BUY else gap > 0:
                    break
                self.take(order)
                order.type = OrderType.MARKET if order.price is None else OrderType.LIMIT
                order.stop_price = None
                self.stamp(order, at)
                self.put(order, self.triggered)

    def reserve(self, price: Decimal, volume: int, at: datetime) -> None:
        """Stops trading because `price` lies beyond a threshold (Tunis 8.5.1, BRVM II-B)."""
        beyond_static = not self.static.holds(price)
        self.await_fixing(at)
        self.indicative = self.static.nearest(price) if beyond_static else None
        self.note(at, Cause.STATIC_THRESHOLD if beyond_static else Cause.DYNAMIC_THRESHOLD, price, volume)
        if self.thresholds_at_first_step and not self.closing_done:
            self.move_thresholds(at, self.centre, self.group.after_reservation)

    def await_fixing(self, at: datetime) -> None:
        """Reserves the security, until a reopening if it was in continuous trading."""
        self.reserved = True
        if self.scheduled is Phase.CONTINUOUS and self.group.reservation:
            self.reopenings = [at + self.group.reservation]

    def freeze(self, order: Order, price: Decimal, at: datetime) -> None:
        """Tunis before 2023, 4.3.2: what is left of the order waits, unseen, for its broker's word."""
        assert self.rules.freeze is not None
        self.put(order, self.set_aside)
        self.frozen = Freeze(order, price, at + self.rules.freeze)
        self.note(at, Cause.ORDER_FROZEN, price)

    def note(
        self,
        at: datetime,
        cause: Cause,
        price: Decimal | None = None,
        volume: int = 0,
        served_percent: Decimal | None = None,
    ) -> None:
        bid, offer = (self._quote(side) for side in Side)
        article = self.rules.article(cause)
        self.results.pricings.append(
            Pricing(at, self.listing.isin, cause, article, price, volume, served_percent, bid, offer)
        )

    def _quote(self, side: Side) -> Decimal | None:
        queue = self.sides[side]
        if self.rules.quotes_clients_first:
            for order in queue:
                if order.is_client and order.price is not None:
                    return order.price
        return queue.best_limit()
