"""One security's orders and state during a day."""

from datetime import datetime
from decimal import ROUND_HALF_UP, Decimal
from itertools import count

from matching.book.chance import draw
from matching.book.orders import Order, OrderType, Side
from matching.book.queues import Queue, StopQueue, Waiting
from matching.book.results import Cause, Execution, Party, Pricing, Removal, Results
from matching.book.rules import Day, Listing, Phase, TradingRules, tick_of
from matching.book.thresholds import Band, band_around, static_percent, to_tick
from matching.book.timetable import closing_step, group_of


class Book:
    def __init__(self, listing: Listing, rules: TradingRules, day: Day, results: Results) -> None:
        self.listing, self.rules, self.day, self.results = listing, rules, day, results
        self.group = group_of(listing, rules)
        self.tick = tick_of(listing, rules)
        percent = static_percent(listing, self.group, rules, day.on)
        self.static = band_around(listing.reference, percent, self.tick)

        self.sides = {side: Queue() for side in Side}
        self.stops = {side: StopQueue() for side in Side}
        self.triggered = Waiting()
        self.for_closing = Waiting()
        self.orders: dict[tuple[str, str], tuple[Order, Queue]] = {}
        self.keys_used: set[tuple[str, str]] = set()
        self.deducted: set[tuple[str, str]] = set()
        self._sequence = count(1)

        self.scheduled = Phase.CLOSED
        self.steps = self.group.timetables[day.season]
        self.closing_step = closing_step(self.steps)
        self.closing_begun = False
        self.closing_done = False
        self.reserved = False
        self.reopenings: list[datetime] = []
        self.suspended = False
        self.forbidden = False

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

    def stamp(self, order: Order, at: datetime) -> None:
        order.stamped, order.sequence = at, next(self._sequence)

    def put(self, order: Order, queue: Queue) -> None:
        queue.add(order)
        self.orders[order.key] = order, queue

    def take(self, order: Order) -> None:
        if held := self.orders.pop(order.key, None):
            held[1].remove(order)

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
        self.reserved = True
        self.indicative = self.static.nearest(price) if beyond_static else None
        if self.scheduled is Phase.CONTINUOUS and self.group.reservation:
            self.reopenings = [at + self.group.reservation]
        self.note(at, Cause.STATIC_THRESHOLD if beyond_static else Cause.DYNAMIC_THRESHOLD, price, volume)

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
