"""A trading day for the whole market: instructions and the timetable, in order of time."""

from collections.abc import Callable, Iterable
from datetime import datetime, time
from decimal import Decimal
from functools import partial
from heapq import heappop, heappush
from itertools import accumulate, count

from matching.book import entry
from matching.book.auction import hold_fixing
from matching.book.book import Book
from matching.book.continuous import release_stops
from matching.book.orders import NON_CLIENTS, Action, Instruction
from matching.book.results import Cause, ClosingPrice, Halt, Rejected, Rejection, Results
from matching.book.rules import Day, HaltLevel, Phase, TradingRules
from matching.book.timetable import announced, in_window, start_of

BROKER_ACTIONS = {
    Action.NEW: entry.enter,
    Action.CHANGE: entry.change,
    Action.CANCEL: entry.cancel,
    Action.CROSS: entry.cross,
}
TRADING = (Phase.CONTINUOUS, Phase.AT_LAST)


def replay(rules: TradingRules, day: Day, instructions: Iterable[Instruction]) -> Results:
    """Rows of the same moment are taken in the order given, after what the timetable sets for it."""
    rows = sorted(instructions, key=lambda row: (row.action is not Action.INDEX_CLOSE, row.at))
    session = Session(rules, day, [row for row in rows if row.action is Action.FIXING])
    for row in rows:
        session.apply(row)
    return session.finish()


class Session:
    def __init__(self, rules: TradingRules, day: Day, known_fixings: Iterable[Instruction] = ()) -> None:
        self.rules, self.day, self.results = rules, day, Results()
        self.books = {
            isin: Book(day.listings[isin], rules, day, self.results) for isin in sorted(day.listings)
        }
        self._timers: list[tuple[datetime, int, Callable[[datetime], None]]] = []
        self._timer_numbers = count()
        self._permitted: set[str] = set()
        self._index_close: Decimal | None = None
        self._halts_left = list(rules.halts)
        self._halted_until = datetime.min
        known = list(known_fixings)
        for isin, book in self.books.items():
            moments = [row.at for row in known if row.isin == isin]
            for place, step in enumerate(book.steps):
                self._set(start_of(step, isin, day, rules, moments), partial(self._begin, book, place))

    def apply(self, row: Instruction) -> None:
        if row.action is not Action.INDEX_CLOSE:
            self.advance(row.at)
        try:
            self._dispatch(row)
        except Rejected as rejected:
            self.results.rejections.append(Rejection(row, rejected.cause, self.rules.article(rejected.cause)))

    def advance(self, until: datetime) -> None:
        while self._timers and self._timers[0][0] <= until:
            at, _, act = heappop(self._timers)
            act(at)

    def finish(self) -> Results:
        self.advance(datetime.max)
        for isin, book in self.books.items():
            for order in book.by_age():
                if order.expiry is not None and order.expiry < self.day.next_session:
                    book.remove(order, announced(book.steps[-1], self.day), Cause.EXPIRED)
            self.results.carried += book.by_age()
            indicative = None if self._halted_until == datetime.max else book.indicative
            if indicative or book.volume:
                price, reference = indicative or book.last_price, book.listing.reference
                self.results.prices.append(
                    ClosingPrice(isin, price, bool(indicative), reference, book.volume)
                )
        return self.results

    def _dispatch(self, row: Instruction) -> None:
        if row.action in (Action.INDEX, Action.INDEX_CLOSE):
            self._read_index(row)
        elif row.action is Action.PERMIT:
            if not self.rules.permits_for_defaulters:
                raise Rejected(Cause.NOT_IN_RULES)
            self._permitted.add(row.broker)
        elif (book := self.books.get(row.isin)) is None:
            raise Rejected(Cause.UNKNOWN_SECURITY)
        elif row.action is Action.CARRIED:
            self._carry_in(book, row)
        elif row.action in BROKER_ACTIONS:
            self._check_broker(row)
            self._check_open(book, row)
            was_reserved = book.reserved
            BROKER_ACTIONS[row.action](book, row)
            if book.reserved and not was_reserved:
                self._set_reopening(book)
        else:
            self._supervise(book, row)

    def _check_broker(self, row: Instruction) -> None:
        if row.broker not in self.day.brokers:
            raise Rejected(Cause.UNKNOWN_BROKER)
        if row.broker in self.day.closed_brokers and (
            row.broker not in self._permitted or row.origin in NON_CLIENTS
        ):
            raise Rejected(Cause.ACCESS_CLOSED)

    def _check_open(self, book: Book, row: Instruction) -> None:
        if book.scheduled is Phase.CLOSED:
            raise Rejected(Cause.MARKET_CLOSED)
        if book.forbidden:
            raise Rejected(Cause.ENTRY_FORBIDDEN)
        if row.action is not Action.CANCEL:
            if row.at < self._halted_until:
                raise Rejected(Cause.MARKET_HALTED)
            if book.suspended and not self.rules.entry_while_suspended:
                raise Rejected(Cause.SUSPENDED)

    def _carry_in(self, book: Book, row: Instruction) -> None:
        self._check_broker(row)
        order = entry.carry_in(book, row)
        dawn = datetime.combine(self.day.on, time())
        if order.expiry is not None and order.expiry < self.day.on:
            book.remove(order, dawn, Cause.EXPIRED)
        elif book.listing.corporate_action and self.rules.purge_on_corporate_action:
            book.remove(order, dawn, Cause.CORPORATE_ACTION)

    def _supervise(self, book: Book, row: Instruction) -> None:
        if row.action is Action.PURGE:
            book.remove_all(row.at, Cause.PURGED)
        elif row.action in (Action.FORBID, Action.ALLOW):
            book.forbidden = row.action is Action.FORBID
        elif row.action is Action.SUSPEND:
            book.suspended = True
        elif row.action is Action.RESUME and book.suspended:
            # Orders have piled up unmatched, so trading starts again only through a fixing.
            book.suspended = False
            book.reserved = book.reserved or book.scheduled in TRADING
            if book.scheduled is Phase.CONTINUOUS:
                self._fix(book, row.at)
        elif row.action is Action.FIXING and not any(
            in_window(row.at, step, self.day, self.rules) for step in book.steps
        ):
            raise Rejected(Cause.NOT_A_FIXING_TIME)

    def _set(self, at: datetime, act: Callable[[datetime], None]) -> None:
        heappush(self._timers, (at, next(self._timer_numbers), act))

    def _begin(self, book: Book, place: int, at: datetime) -> None:
        step = book.steps[place]
        self._reopen(book, at)  # the last reopening of the day falls on the close itself
        book.scheduled, book.reopenings = step.phase, []
        if place == book.closing_step:
            book.closing_done = True
            delays = accumulate(book.group.closing_reservations)
            book.reopenings = [announced(step, self.day) + delay for delay in delays]
        if step.fixing:
            self._fix(book, at)
        else:
            release_stops(book, at)
        if place + 1 == book.closing_step:
            book.closing_begun = True
            for order in list(book.for_closing):
                book.take(order)
                book.rest(order)

    def _fix(self, book: Book, at: datetime, *, reopening: bool = False) -> None:
        if book.suspended or at < self._halted_until:
            book.reserved = True
            book.note(at, Cause.SUSPENDED if book.suspended else Cause.MARKET_HALTED)
            return
        hold_fixing(book, at, reopening=reopening)
        self._set_reopening(book)

    def _set_reopening(self, book: Book) -> None:
        if book.reopenings:
            self._set(book.reopenings[0], partial(self._reopen, book))

    def _reopen(self, book: Book, at: datetime) -> None:
        if book.reopenings and book.reopenings[0] == at:  # otherwise it was called off
            del book.reopenings[0]
            self._fix(book, at, reopening=True)

    def _read_index(self, row: Instruction) -> None:
        if not self.rules.halts:
            raise Rejected(Cause.NOT_IN_RULES)
        if row.action is Action.INDEX_CLOSE and row.level:
            self._index_close = row.level
            return
        if not row.level or self._index_close is None:
            raise Rejected(Cause.INCOMPLETE)
        fall = 100 * (self._index_close - row.level)
        passed = [halt for halt in self._halts_left if fall > halt.fall_percent * self._index_close]
        if passed:
            del self._halts_left[: len(passed)]
            self._halt(passed[-1], row.at, row.level)

    def _halt(self, halt: HaltLevel, at: datetime, level: Decimal) -> None:
        """Tunis 3.7. Each level halts the market once a day."""
        until = None if halt.length is None else at + halt.length
        self._halted_until = until or datetime.max
        self.results.halts.append(Halt(at, until, level, self.rules.article(Cause.MARKET_HALTED)))
        for book in self.books.values():
            book.reopenings = []
        if until:
            self._set(until, self._end_halt)

    def _end_halt(self, at: datetime) -> None:
        for book in self.books.values():
            if book.reserved and book.scheduled in TRADING:
                book.reopenings = [at + self.rules.reopening_after_halt]
                self._set_reopening(book)
