"""A trading day for the whole market: instructions and the timetable, in order of time."""

from collections.abc import Callable, Iterable
from datetime import datetime, time
from decimal import Decimal
from functools import partial
from heapq import heappop, heappush
from itertools import accumulate, count

from matching.book import entry
from matching.book.auction import hold_fixing, kill_remainders
from matching.book.book import Book
from matching.book.box import as_a_form
from matching.book.continuous import release_stops
from matching.book.depth import record_depth
from matching.book.orders import NON_CLIENTS, Action, Instruction, Side
from matching.book.results import Cause, ClosingPrice, Halt, Rejected, Rejection, Results
from matching.book.rules import Day, HaltLevel, Phase, TradingRules
from matching.book.timetable import announced, is_fixing_time, starts_of

BROKER_ACTIONS = {
    Action.NEW: entry.enter,
    Action.CHANGE: entry.change,
    Action.CANCEL: entry.cancel,
    Action.CROSS: entry.cross,
}
MARKET_ACTIONS = {Action.INDEX, Action.INDEX_CLOSE, Action.PERMIT, Action.CLOSE_ACCESS, Action.REOPEN_ACCESS}
TRADING = (Phase.CONTINUOUS, Phase.AT_LAST)
Watch = Callable[[Book, datetime], None]


def replay(
    rules: TradingRules, day: Day, instructions: Iterable[Instruction], watch: Watch | None = None
) -> Results:
    """Rows of the same moment are taken in the order given, after what the timetable sets for it.

    `watch` is shown a book after each row or step of the timetable that may have changed it.
    """
    rows = sorted(instructions, key=lambda row: (row.action is not Action.INDEX_CLOSE, row.at))
    session = Session(rules, day, [row for row in rows if row.action is Action.FIXING], watch)
    for row in rows:
        # The exchange decides on a reduction once it has seen the closed book, so its row may come later.
        if row.action is Action.REDUCE and row.isin in session.books:
            session.books[row.isin].may_reduce = True
    for row in rows:
        session.apply(row)
    return session.finish()


class Session:
    def __init__(
        self,
        rules: TradingRules,
        day: Day,
        known_fixings: Iterable[Instruction] = (),
        watch: Watch | None = None,
    ) -> None:
        self.rules, self.day, self.results = rules, day, Results()
        self.books = {
            isin: Book(day.listings[isin], rules, day, self.results) for isin in sorted(day.listings)
        }
        self._timers: list[tuple[datetime, int, Callable[[datetime], None]]] = []
        self._timer_numbers = count()
        self._watch = watch
        self._permitted: set[str] = set()
        self._shut_out: set[str] = set()
        self._thaws: set[tuple[str, datetime]] = set()
        self._ends: dict[str, datetime] = {}
        self._index_close: Decimal | None = None
        self._halts_left = list(rules.halts)
        self._halted_until = datetime.min
        for decision in day.decisions:
            self._set(decision.at, partial(self._take, decision))
        known = list(known_fixings)
        for isin, book in self.books.items():
            moments = [row.at for row in known if row.isin == isin]
            starts = starts_of(book.steps, isin, day, rules, moments)
            for place, start in enumerate(starts):
                self._set(start, partial(self._begin, book, place))
            self._ends[isin] = starts[-1] if rules.fixings_may_move else announced(book.steps[-1], day)
        for asked in sorted(set(day.depth_times)):
            self._set(datetime.combine(day.on, asked), self._record_depths)

    def apply(self, row: Instruction) -> None:
        if row.action is not Action.INDEX_CLOSE:
            self.advance(row.at)
        self._take(row, row.at)

    def _take(self, row: Instruction, at: datetime) -> None:
        book = self.books.get(row.isin)
        try:
            self._dispatch(book, row)
        except Rejected as rejected:
            self.results.rejections.append(Rejection(row, rejected.cause, self.rules.article(rejected.cause)))
        if book:
            self._after(book, at)

    def _after(self, book: Book, at: datetime) -> None:
        if book.frozen and (thaw := (book.listing.isin, book.frozen.until)) not in self._thaws:
            self._thaws.add(thaw)
            self._set(book.frozen.until, partial(self._thaw, book))
        if self._watch:
            self._watch(book, at)

    def advance(self, until: datetime) -> None:
        while self._timers and self._timers[0][0] <= until:
            at, _, act = heappop(self._timers)
            act(at)

    def finish(self) -> Results:
        self.advance(datetime.max)
        for isin, book in self.books.items():
            end = self._ends[isin]
            indicative = None if self._halted_until == datetime.max else _indicative_price(book)
            record_depth(book, end, "close", accumulating=False)
            kill_remainders(book, end)
            for order in book.by_age():
                if order.expiry is not None and order.expiry < self.day.next_session:
                    book.remove(order, end, Cause.EXPIRED)
            self.results.carried += book.by_age()
            if indicative or book.volume:
                price, reference = indicative or book.last_price, book.listing.reference
                self.results.prices.append(
                    ClosingPrice(isin, price, bool(indicative), reference, book.volume)
                )
        return self.results

    def _dispatch(self, book: Book | None, row: Instruction) -> None:
        if row.action in MARKET_ACTIONS:
            self._oversee(row)
        elif book is None:
            raise Rejected(Cause.UNKNOWN_SECURITY)
        elif act := BROKER_ACTIONS.get(row.action):
            self._check_broker(row)
            if self.day.by_box:
                row = as_a_form(book, row)
            self._check_open(book, row)
            was_reserved = book.reserved
            act(book, row)
            if book.reserved and not was_reserved:
                self._set_reopening(book)
        elif row.action is Action.CARRIED:
            self._carry_in(book, row)
        else:
            self._supervise(book, row)

    def _oversee(self, row: Instruction) -> None:
        """The actions that are about no one security."""
        if row.action in (Action.INDEX, Action.INDEX_CLOSE):
            self._read_index(row)
        elif row.action is Action.PERMIT:
            if not self.rules.permits_for_defaulters:
                raise Rejected(Cause.NOT_IN_RULES)
            self._permitted.add(row.broker)
        elif row.broker not in self.day.brokers:
            raise Rejected(Cause.UNKNOWN_BROKER)
        elif row.action is Action.CLOSE_ACCESS:
            self._shut_out.add(row.broker)
        else:
            self._shut_out.discard(row.broker)

    def _check_broker(self, row: Instruction) -> None:
        if row.broker not in self.day.brokers:
            raise Rejected(Cause.UNKNOWN_BROKER)
        if row.broker in self.day.closed_brokers and (
            row.broker not in self._permitted or row.origin in NON_CLIENTS
        ):
            raise Rejected(Cause.ACCESS_CLOSED)
        if row.broker in self._shut_out:
            raise Rejected(Cause.ACCESS_SUSPENDED)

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
            if book.frozen:
                raise Rejected(Cause.FROZEN)

    def _carry_in(self, book: Book, row: Instruction) -> None:
        self._check_broker(row)
        if self.day.by_box:
            raise Rejected(Cause.NOT_PRESENTED)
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
            _end_freeze(book, row.at)
            release_stops(book, row.at)
        elif row.action is Action.RESUME and book.suspended:
            # Orders have piled up unmatched, so trading starts again only through a fixing.
            book.suspended = False
            book.reserved = book.reserved or book.scheduled in TRADING
            if book.scheduled is Phase.CONTINUOUS:
                self._fix(book, row.at)
        elif row.action is Action.FIXING and not is_fixing_time(row.at, book.steps, self.day, self.rules):
            raise Rejected(Cause.NOT_A_FIXING_TIME)
        elif row.action is Action.CONFIRM:
            entry.confirm(book, row)
            self._set_reopening(book)
        elif row.action is Action.REFUTE:
            entry.refute(book, row)
        elif row.action in (Action.WIDEN, Action.EXCEPTIONAL_OPENING):
            self._widen(book, row)
        elif row.action is Action.REDUCE:
            if self.rules.least_served_percent is None:
                raise Rejected(Cause.NOT_IN_RULES)
            book.may_reduce = True

    def _widen(self, book: Book, row: Instruction) -> None:
        """Tunis before 2023, 8.5.1 and 8.6."""
        first, second = book.group.static, book.group.after_reservation
        if not book.thresholds_move or first is None or second is None:
            raise Rejected(Cause.NOT_IN_RULES)
        if row.action is Action.WIDEN:
            book.move_thresholds(row.at, book.centre, book.percent and book.percent + second - first)
        elif book.reserved:
            book.move_thresholds(row.at, book.centre, None)
            self._fix(book, row.at)
        else:
            raise Rejected(Cause.NOT_A_FIXING_TIME)

    def _set(self, at: datetime, act: Callable[[datetime], None]) -> None:
        heappush(self._timers, (at, next(self._timer_numbers), act))

    def _begin(self, book: Book, place: int, at: datetime) -> None:
        step = book.steps[place]
        self._reopen(book, at)  # the last reopening of the day falls on the close itself
        _end_freeze(book, at)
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
        self._after(book, at)

    def _fix(self, book: Book, at: datetime, *, reopening: bool = False) -> None:
        if book.suspended or at < self._halted_until:
            book.reserved = True
            book.note(at, Cause.SUSPENDED if book.suspended else Cause.MARKET_HALTED)
            return
        record_depth(book, at, "before_fixing", accumulating=True)
        hold_fixing(book, at, reopening=reopening)
        self._set_reopening(book)

    def _set_reopening(self, book: Book) -> None:
        if book.reopenings:
            self._set(book.reopenings[0], partial(self._reopen, book))

    def _reopen(self, book: Book, at: datetime) -> None:
        if book.reopenings and book.reopenings[0] == at:  # otherwise it was called off
            del book.reopenings[0]
            self._fix(book, at, reopening=True)
            self._after(book, at)

    def _thaw(self, book: Book, at: datetime) -> None:
        if book.frozen and book.frozen.until == at:  # otherwise the broker has answered
            _end_freeze(book, at)
            release_stops(book, at)
            self._after(book, at)

    def _record_depths(self, at: datetime) -> None:
        for book in self.books.values():
            record_depth(book, at, "asked", accumulating=book.phase is Phase.ACCUMULATION)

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
            self._after(book, at)
        if until:
            self._set(until, self._end_halt)

    def _end_halt(self, at: datetime) -> None:
        for book in self.books.values():
            if book.reserved and book.scheduled in TRADING:
                book.reopenings = [at + self.rules.reopening_after_halt]
                self._set_reopening(book)
            self._after(book, at)


def _end_freeze(book: Book, at: datetime) -> None:
    if book.frozen:
        book.remove(book.frozen.order, at, Cause.FREEZE_LAPSED)


def _indicative_price(book: Book) -> Decimal | None:
    """The threshold of a reservation, or one that an unanswered limit passes (Tunis before 2023, 8.3.2)."""
    if book.indicative or book.volume or book.suspended or not book.rules.unmatched_limit_is_indicative:
        return book.indicative
    bid, offer = (book.sides[side].best_limit() for side in Side)
    if bid is not None and bid > book.static.high:
        return book.static.high
    return book.static.low if offer is not None and offer < book.static.low else None
