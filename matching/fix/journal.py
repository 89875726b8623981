"""Keeping each FIX message once, under the trade that it is about."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from datetime import date
from pathlib import PurePath

from django.utils.translation import gettext as _

from market import bulk
from market.exchange import CURRENCY
from market.intake import Intake
from market.models import Security
from matching.fix.pairing import Agreed
from matching.fix.reports import Report
from matching.fix.tags import Tag
from matching.models import EngineMessage, Trade
from rulebook.money import PRICE_PLACES

Action = EngineMessage.Action
Key = tuple[str, date, int]  # trade id, trade date, security

NAME_FIELDS = {Tag.TradeID: "engine_trade_id", Tag.ExecID: "execution_id", Tag.TradeReportID: "report_id"}
TERMS = ("buyer_id", "seller_id", "quantity", "price")


def key_of(row: EngineMessage | Trade) -> Key:
    return row.trade_id, row.trade_date, row.security_id


def among(keys: Collection[Key]) -> dict[str, object]:
    """A filter that finds these trades, and perhaps a few more."""
    return {"trade_id__in": {key[0] for key in keys}, "trade_date__in": {key[1] for key in keys}}


def histories(keys: Collection[Key]) -> dict[Key, list[EngineMessage]]:
    found = defaultdict(list)
    for message in EngineMessage.objects.filter(**among(keys)).order_by("id"):
        found[key_of(message)].append(message)
    return found


def differing_term(new: EngineMessage | Agreed, old: EngineMessage | Trade) -> str | None:
    """The first term that both give, and give differently."""
    pairs = ((name, getattr(new, name), getattr(old, name)) for name in TERMS)
    return next((name for name, ours, theirs in pairs if ours and theirs and ours != theirs), None)


class Journal:
    def __init__(self, intake: Intake) -> None:
        self.intake = intake
        self.source = PurePath(intake.problems.source).name[-100:]
        self.broker_codes = {broker.pk: code for code, broker in intake.brokers.items()}
        self.by_code: dict[str, list[Security]] = defaultdict(list)
        for security in intake.securities.values():
            self.by_code[security.code.upper()].append(security)

    def message(self, report: Report) -> EngineMessage | None:
        """The report as it would be stored, or None with the problem recorded."""
        intake, line, before = self.intake, report.line, self.intake.problems.count
        coded = [] if report.security in intake.securities else self.by_code.get(report.security, [])
        security = coded[0] if len(coded) == 1 else intake.security(line, report.security)
        buyer = intake.broker(line, "buyer", report.buyer) if report.buyer else None
        seller = intake.broker(line, "seller", report.seller) if report.seller else None
        if report.currency not in ("", CURRENCY.code):
            cause = _("this market trades in %(currency)s") % {"currency": CURRENCY.code}
            intake.problems.add(line, Tag.Currency.label, report.currency, cause)
        if report.price and report.price != round(report.price, PRICE_PLACES):
            cause = _("a price has at most %(places)d decimals") % {"places": PRICE_PLACES}
            intake.problems.add(line, "price", report.price, cause)
        elif report.price and security:
            intake.price_fits(line, security, report.price)
        if security is None or intake.problems.count > before:
            return None
        return EngineMessage(
            trade_id=report.trade_id,
            trade_date=report.trade_date,
            security_id=security.pk,
            action=report.action.value,
            time=report.time,
            buyer_id=buyer.pk if buyer else None,
            seller_id=seller.pk if seller else None,
            quantity=report.quantity,
            price=report.price,
            block=report.block,
            fixing=report.fixing,
            source=self.source,
            line=line,
            **{NAME_FIELDS[tag]: value for tag, value in report.names},
        )

    def record(self, messages: Collection[EngineMessage]) -> list[EngineMessage]:
        """Stores and returns those that bring news. A resend is counted as already held."""
        held = histories([key_of(message) for message in messages])
        kept, news = [], []
        for message in messages:
            history = held[key_of(message)]
            alike = [old for old in history if old.action == message.action]
            if any(_identical(message, old) for old in alike):
                self.intake.tally.held += 1
                continue
            if message.action == Action.NEW and self._contradicts(message, alike):
                continue
            history.append(message)
            # A resend under a new name is kept too, since a cancellation may point to that name.
            kept.append(message)
            if message.action == Action.NEW and _sides(message) <= set().union(*map(_sides, alike)):
                self.intake.tally.held += 1
                message.fixing = None  # A resend changes nothing, not even who may ask to cancel.
            else:
                news.append(message)
        bulk.insert(kept)
        return news

    def _contradicts(self, message: EngineMessage, executions: Iterable[EngineMessage]) -> bool:
        for old in executions:
            if name := differing_term(message, old):
                self.contradiction(message.line, name, message, old, 0 if old.pk else old.line)
                return True
        return False

    def contradiction(self, line: int, name: str, new: object, old: object, earlier_line: int = 0) -> None:
        ours, theirs = getattr(new, name), getattr(old, name)
        if name.endswith("_id"):
            ours, theirs = self.broker_codes[ours], self.broker_codes[theirs]
        self.intake.contradiction(line, name.removesuffix("_id"), ours, theirs, earlier_line)


def amended_trade_ids(report: Report, message: EngineMessage) -> set[str]:
    """The trades that a correction or cancellation may mean: one, if all is well."""
    that_day = {"trade_date": message.trade_date, "security": message.security_id}
    earlier = EngineMessage.objects.filter(**that_day)
    trades = Trade.objects.filter(**that_day)

    def named(tag: Tag, value: str) -> set[str]:
        found = earlier.filter(**{NAME_FIELDS[tag]: value})
        if tag is Tag.TradeID:
            # An execution's TradeID is the trade's id; only a correction can bring another.
            found = found.filter(action=Action.REPLACE)
        return set(found.values_list("trade_id", flat=True))

    def known(trade_id: str) -> bool:
        return earlier.filter(trade_id=trade_id).exists() or trades.filter(trade_id=trade_id).exists()

    for tag, value in report.amends:
        if tag is Tag.TradeID and known(value):
            return {value}
        if found := named(tag, value):
            return {report.trade_id} if report.trade_id in found else found
    if report.trade_id and known(report.trade_id):
        return {report.trade_id}
    for tag, value in report.names:
        if value == report.trade_id and (found := named(tag, value)):
            return found
    # A trade that came in a table has no names but its id.
    for _tag, value in report.amends:
        if (
            trades.filter(trade_id=value).exists()
            and not earlier.filter(trade_id=value, action="new").exists()
        ):
            return {value}
    return set()


def _identical(new: EngineMessage, old: EngineMessage) -> bool:
    return all(getattr(new, name) == getattr(old, name) for name in (*TERMS, *NAME_FIELDS.values(), "time"))


def _sides(message: EngineMessage) -> set[str]:
    return {side for side in ("buyer_id", "seller_id") if getattr(message, side)}
