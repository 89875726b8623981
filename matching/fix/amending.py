"""Finding the trade that a correction or a cancellation is about."""

from collections.abc import Iterable
from datetime import date, timedelta
from functools import reduce
from operator import or_

from django.db.models import Q

from matching.fix.history import NAME_FIELDS, Key, acting, all_messages, identical, key_of
from matching.fix.quantities import Unit
from matching.fix.reports import Names, Report
from matching.fix.tags import Tag
from matching.models import EngineMessage, Trade

Action = EngineMessage.Action
# Longer than any settlement cycle with its holidays.
LOOK_BACK = timedelta(days=14)
# Some engines put the day of the cancellation in TradeDate. These names seldom start again each day.
LASTING_NAMES = (Tag.ExecID, Tag.TradeReportID)


class Amendment:
    """One correction or cancellation, with all that is held under any name that it gives."""

    def __init__(self, report: Report, message: EngineMessage, unit: Unit | None = None) -> None:
        self.report, self.message, self.unit = report, message, unit or Unit()
        self.day, self.cancels = report.trade_date, message.action == Action.CANCEL
        first = (
            self.day
            if report.dated_by is Tag.OrigTradeDate
            else max(self.day, date.min + LOOK_BACK) - LOOK_BACK
        )
        nearby = Q(trade_date__range=(first, self.day), security=message.security_id)
        names = (*report.amends, *report.names)
        ids = {value for _tag, value in names}
        # Each is whole by itself, so that it can use its index.
        lookups = [nearby & Q(**{NAME_FIELDS[tag]: value}) for tag, value in names]
        named = EngineMessage.objects.filter(reduce(or_, lookups, nearby & Q(trade_id__in=ids)))
        keys = set(named.values_list("trade_id", "trade_date", "security"))
        self.kept = {key: kept for key, kept in all_messages(keys).items() if key in keys}
        self.histories = {key: history for key, kept in self.kept.items() if (history := acting(kept))}
        trades = Trade.objects.filter(nearby, trade_id__in=ids | {key[0] for key in keys})
        self.trades = {key_of(trade): trade for trade in trades}

    def meant(self, closed_through: date = date.min) -> set[Key]:
        """The trades that it may mean: one, if all is well. Ids start again, so the day matters."""
        report, day = self.report, self.day
        pointed = self._pointed_to(day, report.amends)
        today = pointed or self._by_own_id(day)
        if report.dated_by is Tag.OrigTradeDate:
            return today
        if taken := {key for key in self.histories if self._was_taken_for(key, today)}:
            return taken
        unsettled = {key for key, trade in self.trades.items() if key[1] < day <= trade.settlement_date}
        days = {key[1] for key in unsettled}
        earlier = unsettled & {
            key for d in days for key in self._pointed_to(d, report.amends) or self._by_own_id(d)
        }
        if not earlier or (not today and self.dormant()):
            return today
        if report.dated_by is Tag.TransactTime:
            return self._likeliest(today | earlier, closed_through)
        # A cancellation that names two days, by its trade date and by its settlement date.
        if self.cancels and today and not any(map(self._settles_as_said, today)):
            today |= set(filter(self._settles_as_said, earlier))
        if pointed or self.dormant():
            return today
        lasting = tuple(name for name in report.amends if name[0] in LASTING_NAMES)
        earlier &= {key for d in days for key in self._named(d, lasting)}
        if report.trade_id:
            earlier &= {key for d in days for key in self._by_own_id(d)}
        if self.cancels and report.quantity and all(key in self.histories for key in today):
            return set(filter(self.has_terms_of, earlier)) or today
        return today and today | earlier

    def days_with_its_id(self) -> list[date]:
        """The other days on which a trade bears one of its names."""
        return sorted({key[1] for key in self.trades} - {self.day})

    def dormant(self) -> list[EngineMessage]:
        """The messages that it names and that count for nothing: not agreed, or withdrawn by staff."""
        report = self.report
        names = report.amends or report.names
        return [
            old
            for key, kept in self.kept.items()
            if key[1] == self.day
            for old in kept
            if old not in self.histories.get(key, ())
            and (
                key[0] == report.trade_id
                or any(getattr(old, NAME_FIELDS[tag]) == value for tag, value in names)
            )
        ]

    def has_terms_of(self, key: Key) -> bool:
        """Whether a cancellation that gives terms gives some that this trade has had."""
        report, history = self.report, self.histories.get(key, [])
        actions = {old.action for old in history}
        # A corrected trade that came in a table has lost its first terms.
        if not report.quantity or (Action.REPLACE in actions and Action.NEW not in actions):
            return True
        rows: list[EngineMessage | Trade] = [*history, *([self.trades[key]] if key in self.trades else [])]
        readings = self.unit.readings(report.quantity)
        return any(row.quantity in readings and row.price == report.price for row in rows)

    def _pointed_to(self, day: date, pointers: Names) -> set[Key]:
        found = [keys for pointer in pointers if (keys := self._named(day, [pointer]))]
        if not found:
            return set()
        if not (common := set.intersection(*found)):
            return set.union(*found)
        return {key for key in common if key[0] == self.report.trade_id} or common

    def _by_own_id(self, day: date) -> set[Key]:
        report = self.report
        # Beside OrigTradeID, the message's own ids are new ones.
        if dict(report.amends).get(Tag.TradeID, report.trade_id) == report.trade_id:
            if found := self._known(day, report.trade_id):
                return found
            for tag, value in report.names:
                shared = tag not in (Tag.ExecID, Tag.TradeReportID) and (
                    self.cancels or not self.message.engine_trade_id
                )
                if (shared or value == report.trade_id) and (found := self._named(day, [(tag, value)])):
                    return found
        # A trade that came in a table has no names but its id.
        for _tag, value in report.amends:
            for key in self._known(day, value):
                if all(old.action != Action.NEW for old in self.histories.get(key, ())):
                    return {key}
        # It may point to a report that was skipped, of a trade that has come since.
        for old in self.dormant() if day == self.day else ():
            if found := self._known(day, old.trade_id) or self._named(day, [(Tag.TradeID, old.trade_id)]):
                return found
        return set()

    def _known(self, day: date, trade_id: str) -> set[Key]:
        key = (trade_id, day, self.message.security_id)
        return {key} if key in self.histories or key in self.trades else set()

    def _named(self, day: date, names: Iterable[tuple[Tag, str]]) -> set[Key]:
        found: set[Key] = set()
        for tag, value in names:
            field = NAME_FIELDS[tag]
            found |= (self._known(day, value) if tag is Tag.TradeID else set()) or {
                key
                for key, history in self.histories.items()
                if key[1] == day and any(getattr(old, field) == value for old in history)
            }
        return found

    def _was_taken_for(self, key: Key, today: set[Key]) -> bool:
        """Whether an earlier load filed this very message there."""
        return any(
            (old.sent_on == self.day if old.sent_on else key in today)
            and old.action == self.message.action
            and identical(self.message, old)
            for old in self.histories[key]
        )

    def _settles_as_said(self, key: Key) -> bool:
        return key in self.trades and self.trades[key].settlement_date == self.report.settles

    def _likeliest(self, keys: set[Key], closed_through: date) -> set[Key]:
        """Among the trades of several days, for a message that gives no trade date."""
        keys = {key for key in keys if key in self._pointed_to(key[1], self.report.amends)} or keys
        keys = set(filter(self._settles_as_said, keys)) or keys
        if self.cancels:
            return set(filter(self.has_terms_of, keys)) or keys
        return {key for key in keys if key[1] > closed_through} or keys
