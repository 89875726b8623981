"""The cases of the workbook, each with its trades and what has arrived for them."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from django.utils.translation import gettext as _

from bonnefin.opening.sheets import CASES, DELIVERIES, TRADES
from bonnefin.opening.workbook import Row, Workbook
from clearing.inputs.report_rows import fail_fault
from clearing.models import SettlementReport
from market import bulk
from matching.models import Trade
from rulebook.calendar import Calendar
from rulebook.terms import Ending, Side


@dataclass
class ListedCase:
    """Each of its rows, and of its deliveries, has been given its `trade`."""

    number: int
    rows: list[Row] = field(default_factory=list)
    deliveries: list[Row] = field(default_factory=list)

    def row_with(self, column: str) -> Row:
        """The first row to give what holds for the whole case."""
        return next((row for row in self.rows if getattr(row, column) is not None), self.rows[0])

    def given(self, column: str) -> Any:
        return getattr(self.row_with(column), column)

    @property
    def opened_on(self) -> date:
        day: date = self.given("opened_on") or self.rows[0].trade.settlement_date
        return day


def report_of(row: Row) -> SettlementReport:
    """The depository's report of a listed fail, not yet stored."""
    return SettlementReport(
        date=row.trade.settlement_date, trade=row.trade, status=f"{row.side}_fail", quantity=row.quantity
    )


def listed_cases(book: Workbook, calendar: Calendar) -> list[ListedCase]:
    """By number. The trades must be stored already. Whatever does not fit them is a fault."""
    trades: dict[str, list[Trade]] = defaultdict(list)
    for batch in bulk.batches({row.trade_id for row in book.rows[CASES]}):
        for trade in Trade.objects.standing().filter(trade_id__in=batch).select_related("security"):
            trades[trade.trade_id].append(trade)
    cases: dict[int, ListedCase] = {}
    case_of: dict[int, ListedCase] = {}
    for row in book.rows[CASES]:
        missing = _("no such trade on the sheet “%(sheet)s”") % {"sheet": TRADES.title}
        if _find(book, row, trades[row.trade_id], missing) and book.is_first(row, "trade_id", row.trade.pk):
            case_of[row.trade.pk] = cases.setdefault(row.case, ListedCase(row.case))
            cases[row.case].rows.append(row)
    for row in book.rows[DELIVERIES]:
        missing = _("no such trade on the sheet “%(sheet)s”") % {"sheet": CASES.title}
        if _find(book, row, [trade for trade in trades[row.trade_id] if trade.pk in case_of], missing):
            case_of[row.trade.pk].deliveries.append(row)
    for case in cases.values():
        _check_rows(book, case, calendar)
        _check_deliveries(book, case, calendar)
    _name_trades_past_due(book)
    return [cases[number] for number in sorted(cases)]


def _find(book: Workbook, row: Row, namesakes: list[Trade], missing: str) -> bool:
    found = [
        trade
        for trade in namesakes
        if row.trade_date in (None, trade.trade_date) and row.isin in (None, trade.security.isin)
    ]
    if len(found) == 1:
        row.trade = found[0]
    else:
        book.fault(
            row, "trade_id", _("several trades have this id: give the date and ISIN") if found else missing
        )
    return len(found) == 1


def _key(row: Row) -> tuple[object, ...]:
    trade = row.trade
    party = (trade.seller_id, trade.security_id) if row.side == Side.SECURITIES else (trade.buyer_id,)
    return row.side, trade.venue, trade.settlement_date, *party


def _check_rows(book: Workbook, case: ListedCase, calendar: Calendar) -> None:
    first = case.rows[0]
    for row in case.rows:
        if fault := fail_fault(report_of(row)):
            book.fault(row, fault[0], fault[2])
        if row.trade.settlement_date > book.day:
            book.fault(
                row, "trade_id", _("this trade is not due until %(day)s"), day=row.trade.settlement_date
            )
        if _key(row) != _key(first):
            cause = _(
                "not the same case as line %(line)d: a case has one defaulter, fail, venue and settlement "
                "date, and a securities fail has one security"
            )
            book.fault(row, "case", cause, line=first.line)
        for column in ("step", "opened_on", "buy_in_price"):
            if getattr(row, column) not in (None, case.given(column)):
                book.fault(row, column, _("differs from line %(line)d"), line=case.row_with(column).line)
    row = case.row_with("opened_on")
    if row.opened_on and book.is_past(row, "opened_on"):
        _check_day(book, row, "opened_on", row.trade.settlement_date, calendar)


def _check_deliveries(book: Workbook, case: ListedCase, calendar: Calendar) -> None:
    for row in case.deliveries:
        if book.is_past(row, "date"):
            _check_day(book, row, "date", case.opened_on, calendar)
        book.is_first(row, "date", row.trade.pk, row.date, row.ending, row.price)
        if (row.price is None) != (row.ending == Ending.SETTLED):
            book.fault(
                row, "price", _("a buy-in or a replacement has a price, and a late settlement has none")
            )
        if row.costs and row.ending != Ending.REPLACED:
            book.fault(row, "costs", _("only a replacement has costs here: give a buy-in's among the debts"))


def _check_day(book: Workbook, row: Row, column: str, earliest: date, calendar: Calendar) -> None:
    if getattr(row, column) < earliest:
        book.fault(row, column, _("cannot be before %(day)s"), day=earliest)
    elif not calendar.is_open(getattr(row, column)):
        book.fault(row, column, _("not a trading day"))


def _name_trades_past_due(book: Workbook) -> None:
    listed = {row.trade.pk for row in book.rows[CASES] if hasattr(row, "trade")}
    if count := Trade.objects.standing().filter(settlement_date__lte=book.day).count() - len(listed):
        book.remark("settled_trades", count)
