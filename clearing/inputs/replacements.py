from collections.abc import Iterable
from datetime import date
from decimal import Decimal

from django.utils.translation import gettext as _

from clearing.inputs.arrivals import check_arrivals
from clearing.inputs.trade_finder import TradeFinder
from clearing.models import Replacement
from documents.columns import Column, Kind
from market.exchange import CURRENCY
from market.inputs import columns
from market.intake import InputKind, Intake, Row


def store_replacements(rows: Iterable[Row], intake: Intake) -> None:
    """Stores what buyers bought elsewhere, for the close of its day to count."""
    listed = list(rows)
    finder = TradeFinder(intake, {row[2] for row in listed}, {row[1] for row in listed})
    replacements = []
    for line, day, trade_id, quantity, price, costs, trade_date, isin in listed:
        trade = finder.find(line, trade_id, trade_date, isin, day, is_fail=False)
        costs = costs or CURRENCY.zero
        if costs < 0:
            intake.problems.add(line, "costs", costs, _("costs cannot be negative"))
        elif (
            trade
            and intake.price_fits(line, trade.security, price)
            and intake.amount_fits(line, "costs", costs)
        ):
            replacement = Replacement(date=day, trade=trade, quantity=quantity, price=price, costs=costs)
            if intake.amount_fits(line, "price", price * quantity):
                replacements.append((line, replacement))
    held = [replacement for of_trade in finder.replacements.values() for replacement in of_trade]
    unheld = intake.new_rows(
        _added_up(replacements), held, key=["trade_id", "date", "price"], compared=["quantity", "costs"]
    )
    new = [(line, row) for line, row in unheld if intake.day_is_open(line, "date", row.date)]
    check_arrivals(new, finder, intake)
    intake.add([row for _line, row in new])


def _added_up(rows: list[tuple[int, Replacement]]) -> list[tuple[int, Replacement]]:
    """One row for a trade's purchases at one price on one day. An exact repeat is left to be skipped."""
    totals: dict[tuple[int, date, Decimal], Replacement] = {}
    seen: set[object] = set()
    kept = []
    for line, row in rows:
        key = (row.trade_id, row.date, row.price)
        purchase = (key, row.quantity, row.costs)
        total = totals.setdefault(key, row)
        if total is row or purchase in seen:
            kept.append((line, total))
        else:
            total.quantity += row.quantity
            total.costs += row.costs
        seen.add(purchase)
    return kept


REPLACEMENTS = InputKind(
    "replacements",
    (
        Column("date", Kind.DATE, aliases=("date de rachat", "jour", "التاريخ")),
        columns.TRADE_ID,
        columns.QUANTITY,
        columns.PRICE,
        Column("costs", Kind.DECIMAL, required=False, aliases=("frais", "المصاريف"), places=CURRENCY.places),
        columns.optional(columns.TRADE_DATE),
        columns.optional(columns.ISIN),
    ),
    store_replacements,
)
