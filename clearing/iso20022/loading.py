"""Turning the depository's messages into rows of the settlement report.

A table has one row per trade, day and status. Messages come once to each side, are repeated each day that a
fail lasts, and split a day's deliveries into instalments, so they are added up first.
"""

from collections import defaultdict
from datetime import date
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

from django.utils.translation import gettext as _

from clearing.inputs.report_rows import store_settlements
from clearing.inputs.trade_finder import TradeFinder
from clearing.iso20022.confirmed import FAILS, confirmed_on
from clearing.iso20022.reading import SETTLED, Advice, AdviceReader
from clearing.iso20022.references import names_trade
from clearing.models import Confirmation, SettlementReport
from market import bulk
from market.audit import audit
from market.exchange import CURRENCY
from market.intake import Intake, Row
from matching.hours import ZONE
from matching.models import Trade
from matching.schedule import open_day
from rulebook.terms import Venue


def load_iso20022(path: Path, intake: Intake) -> None:
    """Reads a file of the depository's messages, and stores the rows that they add up to."""
    reader = AdviceReader(path, ZONE, intake.problems)
    by_trade = _by_trade(list(reader), intake)
    reports: dict[int, list[SettlementReport]] = defaultdict(list)
    confirmations: dict[int, list[Confirmation]] = defaultdict(list)
    for trades in bulk.batches(by_trade):
        for report in SettlementReport.objects.filter(trade__in=trades):
            reports[report.trade_id].append(report)
        for confirmation in Confirmation.objects.filter(trade__in=trades):
            confirmations[confirmation.trade_id].append(confirmation)

    isins = {security.pk: isin for isin, security in intake.securities.items()}
    rows: list[Row] = []
    new: list[Confirmation] = []
    for trade, advices in by_trade.items():
        news = _TradeNews(trade, reports[trade.pk], confirmations[trade.pk], intake)
        news.take(advices)
        key = (trade.trade_date, isins[trade.security_id])
        rows += [(line, day, trade.trade_id, status, count, *key) for line, day, status, count in news.rows]
        new += [confirmation for confirmation in news.confirmations if not confirmation.pk]

    # The counts are of messages, not of the rows that they add up to.
    added, held = intake.tally.added, intake.tally.held
    store_settlements(rows, intake)
    intake.tally.added, intake.tally.held = added, held
    intake.tally.skipped += reader.skipped
    if failing := ", ".join(sorted(set(reader.failing_operations))):
        remark = _(
            "These instructions of the exchange or the fund are failing, and open no case: %(references)s."
        )
        intake.tally.remarks.append(remark % {"references": failing})
    bulk.insert(new)


def _by_trade(advices: list[Advice], intake: Intake) -> dict[Trade, list[tuple[Advice, int]]]:
    """Each advice with its quantity in units."""
    today = open_day(intake.calendar) or date.min
    trade_ids = [advice.trade.trade_id or _id_from_digest(advice) for advice in advices]
    finder = TradeFinder(intake, set(trade_ids), {advice.day or today for advice in advices})
    securities = {security.pk: security for security in intake.securities.values()}
    found = defaultdict(list)
    for advice, trade_id in zip(advices, trade_ids, strict=True):
        key, line = advice.trade, advice.line
        trade = finder.find(
            line, trade_id, key.trade_date, key.isin, advice.day or today, is_fail=advice.status != SETTLED
        )
        if trade is None:
            continue
        units = Fraction(trade.quantity)
        if advice.quantity:
            security = securities[trade.security_id]
            nominals = {"Unit": 1, "FaceAmt": security.nominal, "AmtsdVal": trade.exact_nominal}
            units = _in_units(advice.quantity.value, nominals[advice.quantity.measure])
        if units.denominator == 1 and 0 < units <= trade.quantity:
            found[trade].append((advice, int(units)))
        elif advice.quantity:
            cause = _("not a whole number of securities, from 1 to the trade's %(count)d")
            intake.problems.add(line, "quantity", advice.quantity.value, cause % {"count": trade.quantity})
    return found


def _in_units(amount: Decimal, nominal: Decimal | Fraction | int | None) -> Fraction:
    """A message can only give a rounded amount of a nominal such as 100/7."""
    if not nominal:
        return Fraction(0)
    units = Fraction(amount) / Fraction(nominal)
    return Fraction(round(units)) if CURRENCY.round(round(units) * nominal) == amount else units


def _id_from_digest(advice: Advice) -> str:
    trades = Trade.objects.filter(
        trade_date=advice.trade.trade_date or date.min, security__isin=advice.trade.isin
    )
    ids = trades.values_list("trade_id", flat=True)
    return next((each for each in ids if names_trade(advice.reference, each)), advice.reference)


class _TradeNews:
    """What one file adds to what is held about one trade."""

    def __init__(
        self, trade: Trade, reports: list[SettlementReport], confirmations: list[Confirmation], intake: Intake
    ) -> None:
        self.trade, self.intake = trade, intake
        self.fails = {report.status: report for report in reports if report.status in FAILS}
        self.deliveries = {report.date: report for report in reports if report.status not in FAILS}
        self.confirmations = []
        for confirmation in confirmations:
            if confirmation.date == trade.settlement_date or confirmation.date in self.deliveries:
                self.confirmations.append(confirmation)
            else:
                confirmation.delete()  # Staff withdrew the row that it had made.
        self.rows: list[tuple[int, date, str, int | None]] = []

    def take(self, advices: list[tuple[Advice, int]]) -> None:
        due = self.trade.settlement_date
        earlier_days = {confirmation.date for confirmation in self.confirmations}
        lines = {
            advice.day: advice.line
            for advice, units in advices
            if advice.status == SETTLED and advice.day and self._is_new(advice, advice.day, units)
        }
        short = self.trade.quantity - confirmed_on(due, self.confirmations)
        if due in lines:
            self._settled_on_time(lines.pop(due), short)
        # The largest first: a fail that is advised again on a later day may give only what is left.
        for advice, units in sorted(advices, key=lambda pair: -pair[1]):
            if advice.status != SETTLED:
                self._fail(advice, min(units, short))
        for day, line in lines.items():
            self._delivered(line, day, adds_up=day in earlier_days)

    def _is_new(self, advice: Advice, day: date, units: int) -> bool:
        facts = {"date": day, "to_seller": bool(advice.delivers), "quantity": units}
        whole = units == self.trade.quantity
        identity = facts | {"instalment": "" if whole else advice.instalment}
        if any(all(getattr(old, n) == value for n, value in identity.items()) for old in self.confirmations):
            self.intake.tally.held += 1
            return False
        self.confirmations.append(Confirmation(trade=self.trade, partial=not whole, **identity))
        self.intake.tally.added += 1
        return True

    def _settled_on_time(self, line: int, short: int) -> None:
        """What settles on S did not fail, whatever an advice said earlier that day."""
        trade, intake = self.trade, self.intake
        if trade.cancelled_on:
            intake.problems.add(line, "trade_id", trade.trade_id, _("this trade was cancelled"))
        elif short < 0:
            cause = _("more than the trade's %(count)d") % {"count": trade.quantity}
            intake.problems.add(line, "quantity", trade.quantity - short, cause)
            return
        for report in list(self.fails.values()):
            if (report.quantity or trade.quantity) <= short:
                continue
            if report.counted_on:
                intake.day_is_open(line, "date", report.counted_on)
            elif short:
                intake.overwrite(report, {"quantity": short})
            else:
                audit(intake.actor, "settled_on_time", report, reason=intake.problems.source)
                self.fails.pop(report.status).delete()
        due = trade.settlement_date
        # Only an off-market trade needs a row to say that it settled.
        if (
            not short
            and trade.venue == Venue.OFF_MARKET
            and not self.deliveries
            and due > intake.closed_through
        ):
            self.rows.append((line, due, SETTLED, None))

    def _fail(self, advice: Advice, units: int) -> None:
        due, tally = self.trade.settlement_date, self.intake.tally
        if advice.status in self.fails or any(row[2] == advice.status for row in self.rows):
            tally.held += 1
        elif units <= 0 or (advice.pending_on and advice.pending_on < due):
            tally.skipped += 1
        else:
            self.rows.append((advice.line, advice.day or due, advice.status, units))
            tally.added += 1

    def _delivered(self, line: int, day: date, *, adds_up: bool) -> None:
        total, held = confirmed_on(day, self.confirmations), self.deliveries.get(day)
        if held and held.quantity in (None, total):
            return
        if held and adds_up and not held.counted_on:
            held.delete()  # The larger row that takes its place goes through every check.
        self.rows.append((line, day, SETTLED, total))
