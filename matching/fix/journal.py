"""Keeping each FIX message once, under the trade that it is about."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import date
from fractions import Fraction
from functools import cache
from pathlib import PurePath

from django.utils.translation import gettext as _

from market import bulk
from market.calendar import unknown_year_message
from market.exchange import CURRENCY
from market.intake import Intake
from market.models import Security
from matching.fix.amending import Amendment
from matching.fix.history import (
    NAME_FIELDS,
    OWN_NAMES,
    SHARED_NAMES,
    TERMS,
    Key,
    all_messages,
    among,
    differ_in,
    differing_term,
    histories,
    identical,
    key_of,
)
from matching.fix.meanings import Fault
from matching.fix.quantities import FaceOrUnits, Unit, securities_in
from matching.fix.reports import Report
from matching.fix.tags import Tag
from matching.fix.unpaired import forget_unpaired
from matching.models import EngineMessage, Trade
from matching.pricing import TradePricer
from rulebook.calendar import UnknownYear
from rulebook.money import PRICE_PLACES

__all__ = [
    "NAME_FIELDS",
    "TERMS",
    "Journal",
    "Key",
    "amended_trade_ids",
    "among",
    "differing_term",
    "histories",
    "key_of",
    "note_corrections",
    "release_trades",
]

Action = EngineMessage.Action


class Journal:
    def __init__(self, intake: Intake) -> None:
        self.intake = intake
        self.pricer = TradePricer(intake)
        self.source = PurePath(intake.problems.source).name[-100:]
        self.make_message = bulk.maker(EngineMessage(block=False, source=self.source))
        self.broker_codes = {broker.pk: code for code, broker in intake.brokers.items()}
        self.isins = {security.pk: isin for isin, security in intake.securities.items()}
        self.by_code: dict[str, list[Security]] = defaultdict(list)
        for security in intake.securities.values():
            self.by_code[security.code.upper()].append(security)
        self.unit = cache(self._unit)
        # The histories that `record` has added to, which spares reading them back.
        self.touched: dict[Key, list[EngineMessage]] = {}

    def message(self, report: Report) -> EngineMessage | None:
        """The report as it would be stored, or None with the problem recorded."""
        intake, line, before = self.intake, report.line, self.intake.problems.count
        security = self._security(report) or intake.security(line, report.security)
        buyer = intake.broker(line, "buyer", report.buyer) if report.buyer else None
        seller = intake.broker(line, "seller", report.seller) if report.seller else None
        for tag, currency in dict.fromkeys(((Tag.Currency, report.currency), *report.other_currencies)):
            if currency not in ("", CURRENCY.code):
                cause = _("this market trades in %(currency)s") % {"currency": CURRENCY.code}
                intake.problems.add(line, tag.label, currency, cause)
        price = None if report.action.value == Action.CANCEL else report.price
        if price and price != round(price, PRICE_PLACES):
            cause = _("a price has at most %(places)d decimals") % {"places": PRICE_PLACES}
            intake.problems.add(line, "price", price, cause)
        elif price and security:
            intake.price_fits(line, security, price)
        if security is None or intake.problems.count > before:
            return None
        message = self._named(report, security, report.action.value)
        message.block, message.fixing, message.resent = report.block, report.fixing, report.resent
        if price:
            vars(message).update(buyer_id=buyer and buyer.id, seller_id=seller and seller.id)
            message.side, message.order_ids, message.price = report.side, report.orders, price
            try:
                message.quantity = self._quantity(report, message)
                message.settlement_date = self._settlement_date(report)
            except Fault as fault:
                intake.problems.add(line, fault.column, fault.value, fault.cause)
                return None
        return message

    def unagreed(self, report: Report) -> EngineMessage | None:
        """A skipped report as it would be stored: its names alone. Its faults are nobody's problem."""
        security = self._security(report)
        return self._named(report, security, Action.UNAGREED) if security else None

    def _security(self, report: Report) -> Security | None:
        coded = self.by_code.get(report.security, ())
        return self.intake.securities.get(report.security) or (coded[0] if len(coded) == 1 else None)

    def _named(self, report: Report, security: Security, action: str) -> EngineMessage:
        return self.make_message(
            trade_id=report.trade_id,
            trade_date=report.trade_date,
            security_id=security.pk,
            action=action,
            time=report.time,
            line=report.line,
            **{NAME_FIELDS[tag]: value for tag, value in report.names},
        )

    def _unit(self, day: date, security_id: int) -> Unit | str:
        """Or why it cannot be valued that day."""
        security = self.intake.securities[self.isins[security_id]]
        if isinstance(session := self.pricer.session(day), str):
            return session
        valuation = self.pricer.valuation(day, security.isin)
        if valuation is None or isinstance(valuation, str):
            return valuation or Unit()
        return _unit_of(valuation.nominal, security, valuation.accrued)

    def nominals_of(self, message: EngineMessage) -> Unit:
        """Enough to read a cancellation's quantity, with no valuation made for its day."""
        security = self.intake.securities[self.isins[message.security_id]]
        if not security.in_percent or isinstance(self.pricer.session(message.trade_date), str):
            return Unit()
        return _unit_of(self.pricer.bonds.quoted_nominal(security, message.trade_date), security)

    def _quantity(self, report: Report, message: EngineMessage) -> int | None:
        if not (report.sizing and report.quantity and report.price):
            return report.quantity
        if isinstance(unit := self.unit(report.trade_date, message.security_id), str):
            raise Fault(unit, report.dated_by, str(report.trade_date))
        try:
            return securities_in(report.quantity, report.price, report.sizing, unit)
        except FaceOrUnits:
            # The first release took it for units, and its logs must load again.
            same = {
                name: getattr(message, name) for name in (*OWN_NAMES.values(), "trade_date", "security_id")
            }
            if EngineMessage.objects.filter(quantity=report.quantity, **same).exists():
                return report.quantity
            raise

    def _settlement_date(self, report: Report) -> date | None:
        if not isinstance(report.settles, int):
            return report.settles
        try:
            return self.intake.calendar.shift(report.trade_date, report.settles)
        except UnknownYear as error:
            raise Fault(unknown_year_message(error), report.dated_by, str(report.trade_date)) from error
        except OverflowError:
            return None  # The trade date itself is refused.

    def record(self, messages: Collection[EngineMessage]) -> list[EngineMessage]:
        """Stores and returns those that bring news. A resend is counted as already held."""
        held = histories([key_of(message) for message in messages])
        kept, news = [], []
        for message in messages:
            key = key_of(message)
            history = self.touched[key] = held[key]
            if same := [old for old in history if _repeats(message, old)]:
                self.intake.tally.held += 1
                if not _adds_a_name(message, same):
                    continue
            elif message.action != Action.NEW or not history:
                news.append(message)
            elif self._contradicts(message, history):
                continue
            elif _sides(message) <= {
                side for old in history if old.action == Action.NEW for side in _sides(old)
            }:
                self.intake.tally.held += 1
                message.fixing = None  # A resend changes nothing, not even who may ask to cancel.
            else:
                news.append(message)
            # A resend under a new name is kept too, since a cancellation may point to that name.
            history.append(message)
            kept.append(message)
        bulk.insert_as(EngineMessage, kept)
        return news

    def keep_dormant(self, messages: Collection[EngineMessage]) -> None:
        """Stores, once each, messages that do nothing."""
        held, kept = all_messages([key_of(message) for message in messages]), []
        for message in messages:
            earlier = held[key_of(message)]
            if not any(old.action == message.action and identical(message, old) for old in earlier):
                earlier.append(message)
                kept.append(message)
        bulk.insert(kept)

    def _contradicts(self, message: EngineMessage, history: Sequence[EngineMessage]) -> bool:
        # It may repeat the trade as it has since been corrected.
        corrected = any(
            old.action == Action.REPLACE
            and _sides(old) >= _sides(message)
            and not differing_term(message, old)
            for old in history
        )
        for old in history:
            if old.action != Action.NEW:
                continue
            earlier_line = 0 if old.pk else old.line
            if not corrected and (name := differing_term(message, old)):
                self.contradiction(message.line, name, message, old, earlier_line)
            elif differ_in(message, old, "match_id"):
                self.intake.contradiction(
                    message.line, Tag.TrdMatchID.label, message.match_id, old.match_id, earlier_line
                )
            elif _is_second_fill(message, old):
                self.intake.contradiction(
                    message.line, Tag.ExecID.label, message.execution_id, old.execution_id, earlier_line
                )
            else:
                continue
            return True
        return False

    def contradiction(self, line: int, name: str, new: object, old: object, earlier_line: int = 0) -> None:
        ours, theirs = getattr(new, name), getattr(old, name)
        if name.endswith("_id"):
            ours, theirs = self.broker_codes[ours], self.broker_codes[theirs]
        self.intake.contradiction(line, name.removesuffix("_id"), ours, theirs, earlier_line)


def amended_trade_ids(report: Report, message: EngineMessage) -> set[str]:
    """The ids of the trades that a correction or cancellation may mean: one, if all is well."""
    return {key[0] for key in Amendment(report, message).meant()}


def release_trades(trade_pks: Iterable[int]) -> None:
    """Call before deleting trades. Their messages stop counting, so a log can bring them again."""
    for trades in _from_the_engine(trade_pks):
        bulk.insert([_by_staff(trade, Action.WITHDRAWN) for trade in trades])
        forget_unpaired({key_of(trade) for trade in trades})


def note_corrections(trade_pks: Iterable[int]) -> None:
    """Call after staff correct trades. Neither the first log nor a corrected one then changes them."""
    for trades in _from_the_engine(trade_pks):
        bulk.insert([_by_staff(t, Action.REPLACE, **{n: getattr(t, n) for n in TERMS}) for t in trades])
        forget_unpaired({key_of(trade) for trade in trades})


def _from_the_engine(trade_pks: Iterable[int]) -> Iterator[list[Trade]]:
    for batch in bulk.batches(trade_pks):
        trades = list(Trade.objects.filter(pk__in=batch))
        held = histories([key_of(trade) for trade in trades])
        yield [trade for trade in trades if held[key_of(trade)]]


def _by_staff(trade: Trade, action: str, **terms: object) -> EngineMessage:
    identity = {"trade_id": trade.trade_id, "trade_date": trade.trade_date, "security_id": trade.security_id}
    return EngineMessage(action=action, block=False, source="", line=0, **identity, **terms)


def _unit_of(nominal: Fraction | None, security: Security, accrued: Fraction = Fraction(0)) -> Unit:
    nominals = (nominal, Fraction(security.nominal or nominal)) if nominal else ()
    return Unit(tuple(dict.fromkeys(nominals)), accrued)


def _repeats(new: EngineMessage, old: EngineMessage) -> bool:
    if new.action == old.action:
        return identical(new, old)
    # The correction of a report that was skipped is kept as an execution.
    has_own_name = old.report_id or old.execution_id not in ("", old.trade_id)
    return (
        (new.action, old.action) == (Action.REPLACE, Action.NEW)
        and bool(has_own_name)
        and identical(new, old)
    )


def _adds_a_name(message: EngineMessage, same: Sequence[EngineMessage]) -> bool:
    """An execution that the first release kept lacks the names that lead its other side to it."""
    return message.action == Action.NEW and any(
        getattr(message, name) and not any(getattr(old, name) for old in same)
        for name in SHARED_NAMES.values()
    )


def _is_second_fill(new: EngineMessage, old: EngineMessage) -> bool:
    """Two like fills under one TrdMatchID and no TradeID: taking one for a resend would lose it."""
    if new.resent or old.resent or new.engine_trade_id or len(_sides(new)) == 2:
        return False
    return _sides(new) == _sides(old) and differ_in(new, old, "execution_id")


def _sides(message: EngineMessage) -> set[str]:
    return {side for side in ("buyer_id", "seller_id") if getattr(message, side)}
