"""Loading a FIX log: its messages are recorded, then each trade is brought into line with its own."""

from collections.abc import Collection, Iterable
from pathlib import Path

from django.db.models import Max
from django.utils.translation import gettext as _

from market import bulk
from market.audit import audit
from market.exchange import CURRENCY
from market.intake import Intake, Row
from matching.cancellation_requests import lapse_request_about
from matching.cancelling import cancel_trades
from matching.fix.amending import Amendment
from matching.fix.history import (
    ACTING,
    TERMS,
    Key,
    differing_term,
    histories,
    identical,
    key_of,
    trades_among,
)
from matching.fix.joining import join_sides
from matching.fix.journal import Journal
from matching.fix.pairing import Agreed, Pairing, pair
from matching.fix.reports import Report, ReportReader
from matching.fix.settlement_dates import doubt_other_dates, has_doubted_date
from matching.fix.tags import Tag
from matching.fix.unpaired import forget_unpaired, unpaired_executions
from matching.hours import ZONE
from matching.models import Cancellation, EngineMessage, Trade, UnpairedExecution
from matching.staging import STAGED, last_trade_id, note_added, store_new
from rulebook.money import PRICE_PLACES, from_units
from rulebook.terms import Venue

Action = EngineMessage.Action


def load_fix(path: Path, intake: Intake) -> None:
    reader = ReportReader(path, ZONE, intake.problems)
    load = _Load(intake, reader)
    with bulk.copying_behind() as behind:
        for reports in bulk.batches(reader):
            load.take(reports)
            if len(reports) == bulk.BATCH:
                behind.check_keys()
    if reader.unagreed:
        load.take([])
    load.take_early_amendments()
    load.refuse_rejected()
    note_added(load.added, load.last_trade, intake)
    doubt_other_dates(load.oddly_dated, intake, load.last_trade, load.last_message)

    tally = intake.tally
    tally.skipped += reader.skipped
    tally.cancelled += len(load.amended)
    if load.copies:
        remark = _("Reports taken for second copies of a trade, under another id: %(count)d.")
        tally.remarks.append(remark % {"count": load.copies})
    if load.cancelled:
        tally.remarks.append(_("Trades cancelled: %(count)d.") % {"count": load.cancelled})
    if unpaired := unpaired_executions().count():
        tally.remarks.append(_("Executions waiting for their other side: %(count)d.") % {"count": unpaired})
    if load.recorded and not (tally.added or tally.replaced or tally.doubts):
        # The log changed the books although its counts do not show it.
        counts = {"messages": load.recorded} | intake.problems.unread.names
        audit(intake.actor, "load_trades", intake.problems.source, after=counts)


class _Load:
    def __init__(self, intake: Intake, reader: ReportReader) -> None:
        self.intake, self.reader = intake, reader
        self.journal = Journal(intake)
        self.pricer = self.journal.pricer
        # Amendments that stand before their trade, as when two sessions' logs are joined end to end.
        self.early: list[tuple[Report, EngineMessage]] = []
        self.recorded = self.added = self.cancelled = self.copies = 0
        # Trades whose messages may give another settlement date, and whether to doubt them even if held.
        self.oddly_dated: dict[Key, bool] = {}
        # Rows up to these were held before this load. Amending them takes a second person in the console.
        self.last_trade = last_trade_id()
        self.last_message = EngineMessage.objects.aggregate(last=Max("pk"))["last"] or 0
        self.amended: set[Key] = set()

    def take(self, reports: list[Report]) -> None:
        read = [(report, message) for report in reports if (message := self.journal.message(report))]
        news = self.record_executions([each for each in read if each[1].action == Action.NEW])
        unagreed = [
            (report, kept) for report in self.reader.unagreed if (kept := self.journal.unagreed(report))
        ]
        self.reader.unagreed.clear()
        self.journal.keep_dormant([kept for report, kept in unagreed if report.action.value == Action.NEW])
        amendments = [each for each in read + unagreed if each[0].action.value != Action.NEW]
        for report, message in sorted(amendments, key=lambda each: each[0].line):
            if message.action == Action.UNAGREED:
                self.keep_unagreed(Amendment(report, message))
            elif (recorded := self.amend(report, message, last_chance=False)) is None:
                self.early.append((report, message))
            else:
                news += recorded
        self.apply(news)

    def take_early_amendments(self) -> None:
        if self.intake.problems:
            return  # Their trades may be in the messages that were refused.
        for report, message in self.early:
            self.apply(self.amend(report, message, last_chance=True) or [])

    def record_executions(self, executions: list[tuple[Report, EngineMessage]]) -> list[EngineMessage]:
        self.copies += join_sides(executions)
        messages = [message for _report, message in executions]
        self.note_dates(messages)
        if self.intake.in_doubt(Trade):
            self.meet_doubted(messages)
        return self.journal.record(messages)

    def meet_doubted(self, executions: list[EngineMessage]) -> None:
        """Like a table, a log may confirm the doubted trades that it repeats, or replace them."""
        intake, trades = self.intake, trades_among([key_of(message) for message in executions])
        for message in executions:
            if (trade := trades.get(key_of(message))) and trade.pk in intake.in_doubt(Trade):
                if not differing_term(message, trade):
                    intake.stored[Trade].repeated.add(trade.pk)
                elif intake.replace:
                    message.action = Action.REPLACE
                else:
                    intake.hint_at_replacing()

    def keep_unagreed(self, amendment: Amendment) -> None:
        """A correction that was skipped, under the trade to which the next one will lead."""
        ids = {key[0] for key in amendment.meant() if key[1] == amendment.day}
        if len(ids := ids or {old.trade_id for old in amendment.dormant()}) == 1:
            amendment.message.trade_id = ids.pop()
            self.journal.keep_dormant([amendment.message])

    def amend(self, report: Report, message: EngineMessage, last_chance: bool) -> list[EngineMessage] | None:
        """Records a correction or a cancellation. Returns None if the rest of the log must be read first."""
        amendment = Amendment(report, message, self.journal.nominals_of(message))
        meant, dormant = amendment.meant(self.intake.closed_through), amendment.dormant()
        if message.action == Action.CANCEL and dormant and _cancels_no_trade(amendment, meant, dormant):
            message.action, message.trade_id, message.fixing = Action.VOID, dormant[0].trade_id, None
            self.journal.keep_dormant([message])
            self.reader.skip(_("cancellation of a report that made no trade"))
            return []
        if dormant and not meant:
            # The first agreed word about a report that was skipped or withdrawn.
            renamed = Tag.TradeID in dict(report.amends) or not report.trade_id
            message.action, message.trade_id = Action.NEW, dormant[0].trade_id if renamed else report.trade_id
            return self.record_executions([(report, message)])
        key = next(iter(meant)) if len(meant) == 1 else None
        if not last_chance and (key is None or key[1] != report.trade_date):
            return None
        if key is None:
            self.refuse(amendment, meant)
        elif message.action == Action.CANCEL and self.has_other_terms(amendment, key):
            cause = _("the trade that this cancels has another quantity or price: check its id and its date")
            self.intake.problems.add(report.line, "trade_id", key[0], cause)
        else:
            message.sent_on = report.trade_date if key[1] != report.trade_date else None
            message.trade_id, message.trade_date = key[:2]
            self.note_dates([message])
            return self.journal.record([message])
        return []

    def has_other_terms(self, cancellation: Amendment, key: Key) -> bool:
        trade = cancellation.trades.get(key)
        if trade and (trade.cancelled_on or trade.settlement_date <= self.intake.closed_through):
            return False  # It changes nothing, or is refused as too late.
        return not (trade and trade.venue == Venue.OFF_MARKET) and not cancellation.has_terms_of(key)

    def refuse(self, amendment: Amendment, meant: set[Key]) -> None:
        report, days = amendment.report, sorted({key[1] for key in meant})
        if report.unmatched and not meant:
            self.reader.skip(_("cancellation of a report that made no trade"))
            return
        if len(days) == 1:
            cause = _("several trades of that security and day have this id")
        elif days:
            cause = _("trades of several days have this id (%(days)s): say which with OrigTradeDate (1125)")
        elif days := amendment.days_with_its_id():
            cause = _(
                "no trade of that security and day has this id: load the earlier log first, "
                "or give OrigTradeDate (1125) if it is that of %(days)s"
            )
        else:
            cause = _("no trade of that security and day has this id: load the earlier log first")
        pointer = report.amends[0][1] if report.amends else report.trade_id
        self.intake.problems.add(
            report.line, "trade_id", pointer, cause % {"days": ", ".join(map(str, days))}
        )

    def refuse_rejected(self) -> None:
        """A report that its own log goes on to reject may or may not be a trade."""
        rejected = self.reader.rejected
        for names in bulk.batches(rejected):
            taken = EngineMessage.objects.filter(
                pk__gt=self.last_message, report_id__in=names, action__in=ACTING
            )
            for name, line in taken.values_list("report_id").annotate(last=Max("line")):
                if line <= rejected[name]:
                    cause = _("line %(line)d rejects this report (35=AR): take out the one that is wrong")
                    self.intake.problems.add(
                        line, Tag.TradeReportID.label, name, cause % {"line": rejected[name]}
                    )

    def note_dates(self, messages: Iterable[EngineMessage]) -> None:
        for message in messages:
            if message.settlement_date:
                session = self.pricer.session(message.trade_date)
                if isinstance(session, str) or session.settlement_date != message.settlement_date.isoformat():
                    self.oddly_dated.setdefault(key_of(message), False)

    def apply(self, news: Collection[EngineMessage]) -> None:
        held, self.journal.touched = self.journal.touched, {}
        if not news:
            return
        self.recorded += len(news)
        latest = {key_of(message): message for message in news}
        pairings = {key: pair(held[key]) for key in latest}
        # The list of unpaired executions needs their rows' ids, which storing them does not bring back.
        stored = histories(waiting := [key for key, pairing in pairings.items() if pairing.waiting])
        pairings |= {key: pair(stored[key]) for key in waiting}
        trades = trades_among(latest)
        for key in {key_of(message) for message in news if message.action != Action.NEW}:
            # One side's correction counts, as does cancelling a lone side: both act when the other comes.
            trade, first = trades.get(key), held[key][0].pk
            if (first and first <= self.last_message) or (trade and trade.pk <= self.last_trade):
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
                self.note_dates(held[key][:-1])  # The first side may have come in another file.
            elif pairing.waiting:
                self.check_date(message)
        forget_unpaired(pairings)  # first, since its query would wait for the trades to be stored
        if rows:
            self.added += store_new(list(self.pricer.finished_rows(rows)), self.intake)
        for key, pairing in pairings.items():
            if pairing.cancellation:
                self.cancel(latest[key], pairing.cancellation)
        bulk.insert([UnpairedExecution(message=m) for pairing in pairings.values() for m in pairing.waiting])

    def row(self, message: EngineMessage, pairing: Pairing, agreed: Agreed) -> Row:
        codes = self.journal.broker_codes
        return (
            message.line,
            message.trade_id,
            message.trade_date,
            pairing.executed_at,
            self.journal.isins[message.security_id],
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
        if message.action == Action.REPLACE and message.block and trade.venue != Venue.BLOCK:
            cause = _("a correction cannot make a block of a trade: cancel it and send a new one")
            self.intake.problems.add(message.line, "trade_id", trade.trade_id, cause)
        elif agreed and pairing.corrected:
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
            # A correction ends the trade's doubts, so one about its date must be raised again.
            if trade.pk in intake.in_doubt(Trade) and has_doubted_date(trade):
                self.oddly_dated[key_of(trade)] = True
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


def _cancels_no_trade(cancellation: Amendment, meant: set[Key], dormant: list[EngineMessage]) -> bool:
    """Whether it takes back a skipped report. The trade may be reported again later, and then stands."""
    message = cancellation.message
    if not meant or any(old.action == Action.VOID and identical(message, old) for old in dormant):
        return True
    comes_later = all(
        old.source == message.source and old.line > message.line
        for key in meant
        for old in cancellation.histories.get(key, ())
    )
    return comes_later and meant.isdisjoint(cancellation.trades) and dormant[0].line < message.line
