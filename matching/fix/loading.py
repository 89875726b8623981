"""Loading a FIX log: its messages are recorded, then each trade is brought into line with its own."""

from collections.abc import Collection
from pathlib import Path

from django.db.models import Max
from django.utils.translation import gettext as _

from market import bulk
from market.audit import audit
from market.exchange import CURRENCY
from market.intake import Intake, Row
from matching.cancellation_requests import lapse_request_about
from matching.cancelling import cancel_trades
from matching.fix.journal import (
    TERMS,
    Journal,
    Key,
    amended_trade_ids,
    among,
    differing_term,
    histories,
    key_of,
)
from matching.fix.pairing import Agreed, Pairing, pair
from matching.fix.reports import Report, ReportReader
from matching.fix.unpaired import unpaired_executions
from matching.hours import ZONE
from matching.models import Cancellation, EngineMessage, Trade, UnpairedExecution
from matching.pricing import TradePricer
from matching.staging import STAGED, store_staged
from rulebook.money import PRICE_PLACES, from_units
from rulebook.terms import Venue

Action = EngineMessage.Action


def load_fix(path: Path, intake: Intake) -> None:
    reader, load = ReportReader(path, ZONE, intake.problems), _Load(intake)
    for reports in bulk.batches(reader):
        load.take(reports)
    load.take_early_amendments()

    tally = intake.tally
    tally.skipped += reader.skipped
    tally.cancelled += len(load.amended)
    if load.cancelled:
        tally.remarks.append(_("Trades cancelled: %(count)d.") % {"count": load.cancelled})
    if unpaired := unpaired_executions().count():
        tally.remarks.append(_("Executions waiting for their other side: %(count)d.") % {"count": unpaired})
    if load.recorded and not (tally.added or tally.replaced):
        # The log changed the books although its counts do not show it.
        audit(intake.actor, "load_trades", intake.problems.source, after={"messages": load.recorded})


class _Load:
    def __init__(self, intake: Intake) -> None:
        self.intake = intake
        self.journal = Journal(intake)
        self.pricer = TradePricer(intake)
        self.isins = {security.pk: isin for isin, security in intake.securities.items()}
        # Amendments that stand before their trade, as when two sessions' logs are joined end to end.
        self.early: list[tuple[Report, EngineMessage]] = []
        self.recorded = self.cancelled = 0
        # Rows up to these were held before this load. Amending them takes a second person in the console.
        self.last_trade = Trade.objects.aggregate(last=Max("pk"))["last"] or 0
        self.last_message = EngineMessage.objects.aggregate(last=Max("pk"))["last"] or 0
        self.amended: set[Key] = set()

    def take(self, reports: list[Report]) -> None:
        read = [(report, message) for report in reports if (message := self.journal.message(report))]
        news = self.journal.record([message for _report, message in read if message.action == Action.NEW])
        for report, message in read:
            if message.action != Action.NEW:
                if len(found := amended_trade_ids(report, message)) == 1:
                    message.trade_id = found.pop()
                    news += self.journal.record([message])
                else:
                    self.early.append((report, message))
        self.apply(news)

    def take_early_amendments(self) -> None:
        if self.intake.problems:
            return  # Their trades may be in the messages that were refused.
        for report, message in self.early:
            if len(found := amended_trade_ids(report, message)) == 1:
                message.trade_id = found.pop()
                self.apply(self.journal.record([message]))
                continue
            if found:
                cause = _("several trades of that security and day have this id")
            else:
                cause = _("no trade of that security and day has this id: load the earlier log first")
            pointer = report.amends[0][1] if report.amends else report.trade_id
            self.intake.problems.add(report.line, "trade_id", pointer, cause)

    def apply(self, news: Collection[EngineMessage]) -> None:
        if not news:
            return
        self.recorded += len(news)
        latest = {key_of(message): message for message in news}
        held = histories(latest)
        pairings = {key: pair(held[key]) for key in latest}
        trades = {key_of(trade): trade for trade in Trade.objects.filter(**among(latest))}
        for key in {key_of(message) for message in news if message.action != Action.NEW}:
            # One side's correction counts, as does cancelling a lone side: both act when the other comes.
            trade = trades.get(key)
            if held[key][0].pk <= self.last_message or (trade and trade.pk <= self.last_trade):
                self.amended.add(key)
        rows = []
        for key, pairing in pairings.items():
            message = latest[key]
            if (trade := trades.get(key)) and trade.venue == Venue.OFF_MARKET:
                cause = _("this trade was made off the market, so the matching engine cannot change it")
                self.intake.problems.add(message.line, "trade_id", trade.trade_id, cause)
            elif trade:
                self.compare(trade, pairing, message)
            elif pairing.agreed:
                rows.append(self.row(message, pairing, pairing.agreed))
            elif pairing.waiting:
                self.check_date(message)
        if rows:
            store_staged(self.pricer.finished_rows(rows), self.intake)
        for key, pairing in pairings.items():
            if pairing.cancellation:
                self.cancel(latest[key], pairing.cancellation)
        _note_unpaired(pairings)

    def row(self, message: EngineMessage, pairing: Pairing, agreed: Agreed) -> Row:
        codes = self.journal.broker_codes
        return (
            message.line,
            message.trade_id,
            message.trade_date,
            pairing.executed_at,
            self.isins[message.security_id],
            codes[agreed.buyer_id],
            codes[agreed.seller_id],
            agreed.quantity,
            agreed.price,
            str(Venue.BLOCK if pairing.block else Venue.CENTRAL),
        )

    def check_date(self, message: EngineMessage) -> None:
        session = self.pricer.session(message.trade_date)
        if isinstance(session, str):
            self.intake.problems.add(message.line, "trade_date", message.trade_date, session)
        else:
            self.intake.day_is_open(message.line, "trade_date", message.trade_date)

    def compare(self, trade: Trade, pairing: Pairing, message: EngineMessage) -> None:
        """For a trade that is already held, from a table or from earlier messages."""
        agreed = pairing.agreed
        if agreed and pairing.corrected:
            if not trade.cancelled_on and any(getattr(agreed, n) != getattr(trade, n) for n in TERMS):
                self.replace(trade, self.row(message, pairing, agreed))
        elif message.action == Action.NEW:
            if name := differing_term(agreed or message, trade):
                self.journal.contradiction(message.line, name, agreed or message, trade)
            else:
                self.intake.tally.held += 1
        pairing.waiting = [waiting for waiting in pairing.waiting if differing_term(waiting, trade)]

    def replace(self, trade: Trade, row: Row) -> None:
        intake, line = self.intake, row[0]
        if not intake.day_is_open(line, "trade_date", trade.trade_date):
            return
        if Trade.objects.filter(pk=trade.pk, reports__isnull=False).exists():
            cause = _("a settlement report about this trade is held: withdraw it before correcting the trade")
            intake.problems.add(line, "trade_id", trade.trade_id, cause)
            return
        for finished in self.pricer.finished_rows([row]):
            stored = dict(zip(STAGED, finished, strict=True))
            changes = {name: stored[name] for name in ("buyer_id", "seller_id", "quantity", "access_closed")}
            changes["price"] = from_units(stored["price"], PRICE_PLACES)
            changes["valuation_id"] = stored["valuation_id"]
            changes["nominal"] = stored["nominal"] and from_units(stored["nominal"], PRICE_PLACES)
            changes["accrued"] = from_units(stored["accrued"], CURRENCY.places)
            changes["amount"] = from_units(stored["amount"], CURRENCY.places)
            lapse_request_about(trade, intake.actor)
            intake.overwrite(trade, {n: value for n, value in changes.items() if value != getattr(trade, n)})
            if trade.pk <= self.last_trade:
                self.amended.add(key_of(trade))
            else:
                intake.tally.replaced -= 1  # It came in this log, and counts as added.

    def cancel(self, latest: EngineMessage, cancellation: EngineMessage) -> None:
        trades = Trade.objects.standing().filter(
            trade_id=latest.trade_id, trade_date=latest.trade_date, security=latest.security_id
        )
        if (trade := trades.first()) is None:
            return
        if trade.settlement_date <= self.intake.closed_through:
            cause = _("too late to cancel: its settlement date, %(day)s, is closed")
            self.intake.problems.add(
                latest.line, "trade_id", trade.trade_id, cause % {"day": trade.settlement_date}
            )
        else:
            place = f"{cancellation.source}:{cancellation.line}"
            cancel_trades(trades, Cancellation.Ground.ENGINE, "", place, self.intake.actor)
            self.cancelled += 1


def _note_unpaired(pairings: dict[Key, Pairing]) -> None:
    touched = {f"message__{lookup}": values for lookup, values in among(pairings).items()}
    noted = UnpairedExecution.objects.filter(**touched).select_related("message")
    UnpairedExecution.objects.filter(pk__in=[u.pk for u in noted if key_of(u.message) in pairings]).delete()
    bulk.insert([UnpairedExecution(message=m) for pairing in pairings.values() for m in pairing.waiting])
