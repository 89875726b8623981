"""No more can arrive for a failed trade than is missing."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date

from django.utils.translation import gettext as _

from clearing.inputs.trade_finder import TradeFinder
from clearing.joining import deadlines_start, restarts
from clearing.models import Replacement, SettlementReport
from clearing.stages.depository_payments import left_to_repay
from clearing.stages.late_settlement import Arrival, counting_order, stated_quantity, units_of
from market.intake import Intake
from matching.models import Trade
from rulebook.events import Units
from rulebook.terms import Ending, Side
from rulebook.version import Ladder

Status = SettlementReport.Status


def check_arrivals(new: Iterable[tuple[int, Arrival]], finder: TradeFinder, intake: Intake) -> None:
    """Plays each trade's new rows, with those held but not yet counted, as the closes will."""
    by_trade: dict[Trade, list[tuple[int, Arrival]]] = defaultdict(list)
    for line, row in new:
        by_trade[row.trade].append((line, row))
    for trade, rows in by_trade.items():
        held: list[Arrival] = [*finder.reports[trade.pk], *finder.replacements[trade.pk]]
        waiting = [(0, row) for row in held if row.pk and not row.counted_on]
        arrivals = [(line, row) for line, row in (*waiting, *rows) if not _is_fail(row)]
        if finder.failed(trade):
            _check_failed(trade, arrivals, rows[0][0], finder, intake)
        else:
            _check_unfailed(trade, rows, intake)


def _is_fail(row: Arrival) -> bool:
    return isinstance(row, SettlementReport) and row.status != Status.SETTLED


def _check_unfailed(trade: Trade, rows: list[tuple[int, Arrival]], intake: Intake) -> None:
    """All that can be said of a trade with no fail is that the whole of it settled on its date."""
    for line, row in rows:
        if isinstance(row, Replacement) or row.date != trade.settlement_date:
            cause = _("nothing is missing: no fail was reported for this trade, due on %(day)s")
            intake.problems.add(line, "trade_id", trade.trade_id, cause % {"day": trade.settlement_date})
        elif row.quantity not in (None, trade.quantity):
            cause = _("the trade is for %(quantity)d: report the part that did not settle as a fail")
            intake.problems.add(line, "quantity", row.quantity, cause % {"quantity": trade.quantity})


def _check_failed(
    trade: Trade,
    arrivals: list[tuple[int, Arrival]],
    first_new_line: int,
    finder: TradeFinder,
    intake: Intake,
) -> None:
    ladder, start, missing = _standing(trade, finder, intake)
    for line, row in sorted(arrivals, key=lambda arrival: counting_order(arrival[1])):
        stated = stated_quantity(row, intake.timeline)
        if line and (cause := _why_not_that_day(row, trade, ladder, start, intake)):
            intake.problems.add(line, "date", row.date, cause)
        elif line and (lot := _units(row, intake).ratio.numerator) > 1 and (row.quantity or 0) % lot:
            cause = _("since the split, replacements are in new units, in multiples of %(lot)d") % {
                "lot": lot
            }
            intake.problems.add(line, "quantity", row.quantity, cause)
        elif not missing or (stated or 0) > missing:
            if line:
                cause = _("more than is missing: %(missing)d") % {
                    "missing": _units(row, intake).whole_lots(missing)
                }
            else:
                cause = _("with the row already held for %(day)s, more than is missing") % {"day": row.date}
            intake.problems.add(line or first_new_line, "quantity", row.quantity if line else "", cause)
        else:
            missing -= missing if stated is None else stated


def _units(row: Arrival, intake: Intake) -> Units:
    return units_of(row, intake.timeline) if isinstance(row, Replacement) else Units(row.trade.security_id)


def _standing(trade: Trade, finder: TradeFinder, intake: Intake) -> tuple[Ladder, date, int]:
    """The trade's ladder, the day its deadlines count from, and what could still arrive at the last close."""
    if fail := finder.fails.get(trade.pk):
        case = fail.case
        start = deadlines_start(case, finder.reports[trade.pk], intake.calendar)
        if fail.missing and fail.pk in finder.taken_back:
            # A delivery that was taken back starts an ended case again.
            start = max([start, *restarts([case.pk], intake.calendar).values()])
        return (
            intake.rules.on(case.rules_date).ladder(case.venue, case.side),
            start,
            fail.missing + left_to_repay(fail),
        )
    reported = {report.status: report.quantity or trade.quantity for report in finder.reports[trade.pk]}
    side = Side.SECURITIES if Status.SECURITIES_FAIL in reported else Side.CASH
    missing = reported.get(Status.SECURITIES_FAIL) or reported[Status.CASH_FAIL]
    return intake.rules.on(trade.trade_date).ladder(trade.venue, side), trade.settlement_date, missing


def _why_not_that_day(row: Arrival, trade: Trade, ladder: Ladder, start: date, intake: Intake) -> str | None:
    shift = intake.calendar.shift
    if row.date < trade.settlement_date:
        return _("before the settlement date, %(day)s") % {"day": trade.settlement_date}
    if isinstance(row, Replacement):
        if not ladder.replacement_days:
            return _("only the buyer of an off-market trade whose securities failed may buy replacements")
        first, last = (shift(start, pick(ladder.replacement_days)) for pick in (min, max))
        if not first <= row.date <= last:
            return _("the buyer may buy replacements from %(first)s to %(last)s") % {
                "first": first,
                "last": last,
            }
    # A buyer may still pay the depository once the fund has paid for it.
    fund_pays = any(rung.ends == Ending.FUND_PAID for rung in ladder.rungs)
    if ladder.last_day is not None and not fund_pays and row.date > (last := shift(start, ladder.last_day)):
        return _("more than is missing: the fail ends on %(day)s at the latest") % {"day": last}
    return None
