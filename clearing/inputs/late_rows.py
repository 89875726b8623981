"""Files whose rows are dated on closed days. They are for approved proposals only."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date
from functools import partial

from django.db.models import Max
from django.utils.translation import gettext as _

from clearing.amendments import Amendment
from clearing.inputs.report_rows import Status, fail_fault, unheld_reports
from clearing.inputs.settlements import SETTLEMENTS
from clearing.inputs.trade_finder import TradeFinder
from clearing.interventions import amending
from clearing.iso20022.doubts import answer_doubts
from clearing.models import Fail, SettlementReport
from clearing.stages.late_settlement import counting_order
from market.audit import audit
from market.intake import InputKind, Intake, Row
from matching.intake import LATE_TRADES, TRADES
from matching.models import Trade
from rulebook.terms import IMPOSED_ENDINGS, Ending, Side

Lines = list[tuple[int, SettlementReport]]


def late_kind(name: str, reason: str) -> InputKind:
    """The table of that name, one of LATE_KINDS, read as usual and stored as late facts."""
    kind, store = LATE_KINDS[name]
    return replace(kind, store=partial(store, reason=reason), messages=None)


def _store_trades(rows: Iterable[Row], intake: Intake, reason: str) -> None:
    last = Trade.objects.aggregate(last=Max("id", default=0))["last"]
    LATE_TRADES.store(rows, intake)
    late = Trade.objects.filter(id__gt=last, trade_date__lte=intake.closed_through).order_by("id")
    # The depository's instructions and the seals know a late trade by its own entry.
    for trade in late:
        audit(intake.actor, "record_late_trade", trade, reason=reason)
    _require_news(len(late), intake)


def _store_settlements(rows: Iterable[Row], intake: Intake, reason: str) -> None:
    listed = list(rows)
    closed = [row for row in listed if row[1] <= intake.closed_through]
    if closed:
        with amending() as docket:
            _record(closed, Amendment(docket, reason), intake)
    _require_news(intake.tally.added, intake)
    # The rest wait for their close as usual, and may be the deliveries of the fails just recorded.
    if not intake.problems:
        SETTLEMENTS.store([row for row in listed if row[1] > intake.closed_through], intake)


def _require_news(count: int, intake: Intake) -> None:
    if not count and not intake.problems:
        intake.problems.add(0, "", "", _("it has no new row dated on a closed day: load it in the usual way"))


class _Finder(TradeFinder):
    def _could_arrive(self, trade: Trade, day: date) -> bool:
        """A late delivery may also be of a part that a deadline has since ended."""
        fail = self.fails.get(trade.pk)
        if fail and fail.outcome in IMPOSED_ENDINGS:
            return trade.settlement_date <= day <= (fail.case.ended_on or day)
        return super()._could_arrive(trade, day)


def _record(rows: list[Row], amendment: Amendment, intake: Intake) -> None:
    finder = _Finder(intake, {row[2] for row in rows}, {row[1] for row in rows})
    held = [report for reports in finder.reports.values() for report in reports]
    # Fails first, wherever they stand in the file: they say which trade a delivery is for.
    fails = unheld_reports([row for row in rows if row[3] != Status.SETTLED], held, finder, intake)
    fails = [(line, report) for line, report in fails if _is_possible(line, report, finder, intake)]
    for _line, report in fails:
        finder.reports[report.trade_id].append(report)
    deliveries = unheld_reports([row for row in rows if row[3] == Status.SETTLED], held, finder, intake)

    amendment.take_up({report.trade_id for _line, report in deliveries})
    amendment.add_fails([report for _line, report in fails])
    deliveries.sort(key=lambda each: counting_order(each[1]))
    counted = [report for line, report in deliveries if _settle(line, report, amendment, finder, intake)]

    reports = [*(report for _line, report in fails), *counted]
    for report in reports:
        report.counted_on = amendment.docket.day
    intake.add(reports)
    if not intake.problems:
        amendment.conclude()
        amendment.docket.save()
        answer_doubts(reports, intake.actor, amendment.reason)


def _is_possible(line: int, report: SettlementReport, finder: TradeFinder, intake: Intake) -> bool:
    trade = report.trade
    if trade.cancelled_on:
        intake.problems.add(line, "trade_id", trade.trade_id, _("this trade was cancelled"))
    elif fault := fail_fault(report):
        intake.problems.add(line, *fault)
    elif (fail := finder.fails.get(trade.pk)) and fail.case.side == Side.SECURITIES:
        # The securities fail governs, so the buyer's changes nothing.
        intake.tally.skipped += 1
    elif fail:
        intake.problems.add(line, "status", report.status, _("A fail was already recorded for this trade."))
    else:
        return True
    return False


def _settle(
    line: int, report: SettlementReport, amendment: Amendment, finder: TradeFinder, intake: Intake
) -> bool:
    """Ends the part that the row delivers, and says whether it did."""
    trade, day = report.trade, intake.calendar.on_or_after(report.date)
    fail = amendment.fails.get(trade.pk)
    if trade.cancelled_on:
        intake.problems.add(line, "trade_id", trade.trade_id, _("this trade was cancelled"))
    elif report.date < trade.settlement_date:
        cause = _("before the settlement date, %(day)s") % {"day": trade.settlement_date}
        intake.problems.add(line, "date", report.date, cause)
    elif not fail or fail.outcome == Ending.WITHDRAWN:
        _check_confirmation(line, report, intake)
    elif typed := _typed_that_day(fail, day, amendment, finder):
        if report.quantity in (None, typed):
            intake.tally.held += 1
        else:
            intake.contradiction(line, "quantity", report.quantity, typed)
    elif _is_waiting(trade, finder):
        cause = _("A row about this trade is waiting for the close. Withdraw it, or let it be counted first.")
        intake.problems.add(line, "trade_id", trade.trade_id, cause)
    elif (most := amendment.most_settled(fail, day)) >= (report.quantity or 1):
        amendment.settle(fail, day, report.quantity or most)
        return True
    else:
        intake.problems.add(line, "quantity", report.quantity, _too_much(fail, day, amendment))
    return False


def _check_confirmation(line: int, report: SettlementReport, intake: Intake) -> None:
    """That a trade settled whole on its date is what the books already say."""
    trade = report.trade
    if report.date != trade.settlement_date:
        cause = _("nothing is missing: no fail was reported for this trade, due on %(day)s")
        intake.problems.add(line, "trade_id", trade.trade_id, cause % {"day": trade.settlement_date})
    elif report.quantity not in (None, trade.quantity):
        cause = _("the trade is for %(quantity)d: report the part that did not settle as a fail")
        intake.problems.add(line, "quantity", report.quantity, cause % {"quantity": trade.quantity})
    else:
        intake.tally.held += 1


def _typed_that_day(fail: Fail, day: date, amendment: Amendment, finder: TradeFinder) -> int:
    """What was recorded as delivered that day by proposals of one trade, which store no row."""
    on_or_after = finder.intake.calendar.on_or_after
    if any(r.status == Status.SETTLED and on_or_after(r.date) == day for r in finder.reports[fail.trade_id]):
        return 0
    stored = (part for part in amendment.parts_of(fail) if part.pk and part.ending == Ending.SETTLED)
    return sum(part.quantity for part in stored if part.date == day)


def _is_waiting(trade: Trade, finder: TradeFinder) -> bool:
    rows = (*finder.reports[trade.pk], *finder.replacements[trade.pk])
    return any(row.pk and not row.counted_on for row in rows)


def _too_much(fail: Fail, day: date, amendment: Amendment) -> str:
    if any(part.ending == Ending.FUND_PAID and part.date < day for part in amendment.standing(fail)):
        return _("the fund had paid by then, so this pays its call: date the row on the open day")
    cause = _("At most %(count)d can have been settled that day. A buy-in or a replacement stands.")
    return cause % {"count": amendment.most_settled(fail, day)}


LATE_KINDS = {SETTLEMENTS.name: (SETTLEMENTS, _store_settlements), TRADES.name: (TRADES, _store_trades)}
