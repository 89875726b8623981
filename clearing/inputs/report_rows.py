"""Checking and storing the rows of the depository's report."""

from collections.abc import Iterable

from django.utils.translation import gettext as _

from clearing.inputs.arrivals import check_arrivals
from clearing.inputs.trade_finder import TradeFinder
from clearing.iso20022.doubts import answer_doubts
from clearing.models import SettlementReport
from market.intake import Intake, Row

Status = SettlementReport.Status


def store_settlements(rows: Iterable[Row], intake: Intake) -> None:
    """Stores the rows of a table or a form. Each new one says what became of a trade that was in doubt."""
    reports = store_reports(rows, intake)
    if not intake.problems:
        answer_doubts(reports, intake.actor, intake.problems.source)


def store_reports(rows: Iterable[Row], intake: Intake) -> list[SettlementReport]:
    """Stores and returns the fails and deliveries not yet held, for the close of their day to count."""
    listed = list(rows)
    finder = TradeFinder(intake, {row[2] for row in listed}, {row[1] for row in listed})
    # Fails first, wherever they stand in the file: they say which trade a delivery is for.
    fails = _new_reports([row for row in listed if row[3] != Status.SETTLED], finder, intake)
    fails = [(line, report) for line, report in fails if _is_possible_fail(line, report, finder, intake)]
    for _line, report in fails:
        finder.reports[report.trade_id].append(report)
    deliveries = _new_reports([row for row in listed if row[3] == Status.SETTLED], finder, intake)
    check_arrivals([*fails, *deliveries], finder, intake)
    reports = [report for _line, report in (*fails, *deliveries)]
    intake.add(reports)
    return reports


def unheld_reports(
    rows: list[Row], held: list[SettlementReport], finder: TradeFinder, intake: Intake
) -> list[tuple[int, SettlementReport]]:
    """Each row as a report of its trade, with its line, but for those among `held`."""
    reports = []
    for line, day, trade_id, status, quantity, trade_date, isin in rows:
        is_fail = status != Status.SETTLED
        if trade := finder.find(line, trade_id, trade_date, isin, day, is_fail=is_fail):
            if is_fail and day == trade.settlement_date:
                # The same fail, sent again after a holiday moved the trade.
                day = next((r.date for r in finder.reports[trade.pk] if r.status == status), day)
            stated = quantity or (trade.quantity if is_fail else None)
            reports.append((line, SettlementReport(date=day, trade=trade, status=status, quantity=stated)))
    return list(intake.new_rows(reports, held, key=["trade_id", "date", "status"], compared=["quantity"]))


def _new_reports(rows: list[Row], finder: TradeFinder, intake: Intake) -> list[tuple[int, SettlementReport]]:
    held = [report for reports_of_trade in finder.reports.values() for report in reports_of_trade]
    new = []
    for line, report in unheld_reports(rows, held, finder, intake):
        if report.trade.cancelled_on:
            intake.problems.add(line, "trade_id", report.trade.trade_id, _("this trade was cancelled"))
        elif intake.day_is_open(line, "date", report.date):
            new.append((line, report))
    return new


def _is_possible_fail(line: int, report: SettlementReport, finder: TradeFinder, intake: Intake) -> bool:
    trade = report.trade
    if fault := fail_fault(report):
        intake.problems.add(line, *fault)
    elif finder.reports[trade.pk] and not finder.failed(trade):
        intake.contradiction(line, "status", report.status, Status.SETTLED.value)
    else:
        return True
    return False


def fail_fault(report: SettlementReport) -> tuple[str, object, str] | None:
    """The column, the value and the cause, if no such fail can be."""
    trade = report.trade
    if report.date != trade.settlement_date:
        cause = _("a fail is dated on the trade's settlement date, %(day)s") % {"day": trade.settlement_date}
        return "date", report.date, cause
    if trade.buyer_id == trade.seller_id:
        return "trade_id", trade.trade_id, _("a trade with one broker on both sides cannot fail")
    if (report.quantity or 0) > trade.quantity:
        return "quantity", report.quantity, _("more than the trade's %(count)d") % {"count": trade.quantity}
    return None
