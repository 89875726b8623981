"""Loading trades together with their orders, from the further columns that `match` writes."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import datetime

from django.utils import timezone
from django.utils.translation import gettext as _

from documents.columns import Column, Kind
from market.intake import Intake, Row
from matching.intake import COLUMNS, TRADE_CELLS, TRADES, store_trades
from matching.models import ExecutedOrder, Trade

SIDES = ("buy", "sell")
ORDER_COLUMNS = tuple(
    column
    for side in SIDES
    for column in (
        Column(f"{side}_order", Kind.TEXT, required=False, max_length=64),
        Column(f"{side}_order_date", Kind.DATE, required=False),
        Column(f"{side}_order_time", Kind.TIME, required=False),
        Column(f"{side}_left", Kind.INTEGER, required=False),
    )
)


def store_trades_and_orders(rows: Iterable[Row], intake: Intake) -> None:
    listed = list(rows)
    store_trades((row[:TRADE_CELLS] for row in listed), intake)
    if intake.problems:
        return
    trades = Trade.objects.filter(trade_date__in={row[2] for row in listed})
    ids = {
        tuple(key): pk for pk, *key in trades.values_list("pk", "trade_id", "trade_date", "security__isin")
    }
    orders = (order for row in listed for order in _orders(row, ids[row[1], row[2], row[4]], intake))
    counted = intake.tally.held
    new = intake.new_rows(
        orders,
        ExecutedOrder.objects.filter(trade__in=trades),
        key=["trade_id", "side"],
        compared=["order_id", "stamped_at", "left"],
    )
    ExecutedOrder.objects.bulk_create([order for _line, order in new], batch_size=1000)
    intake.tally.held = counted  # the counts are of trades


def _orders(row: Row, trade_id: int, intake: Intake) -> Iterator[tuple[int, ExecutedOrder]]:
    line, trade_date, cells = row[0], row[2], row[TRADE_CELLS:]
    for side, (order_id, day, time, left) in zip(SIDES, (cells[:4], cells[4:]), strict=True):
        if left is not None and left < 0:
            intake.problems.add(line, f"{side}_left", left, _("a quantity left cannot be negative"))
        elif day and day > trade_date:
            intake.problems.add(line, f"{side}_order_date", day, _("an order cannot be later than its trade"))
        elif order_id or time or left is not None:
            at = time and timezone.make_aware(datetime.combine(day or trade_date, time))
            yield (
                line,
                ExecutedOrder(
                    trade_id=trade_id, side=side, order_id=order_id or "", stamped_at=at, left=left
                ),
            )


TRADES_WITH_ORDERS = replace(
    TRADES, columns=COLUMNS.followed_by(ORDER_COLUMNS), store=store_trades_and_orders
)
