"""The results of a replay as tables, one for each file."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from urllib.parse import quote

from documents.writing import Field, Section
from market.exchange import CURRENCY
from matching.book.orders import Action, Condition, Order, Side
from matching.book.results import Cause, Party, Results
from matching.replaying.comparison import Difference
from matching.replaying.order_file import COLUMNS
from matching.replaying.wording import REASONS

PRICES = {"price", "stop_price", "reference_price", "bid", "offer", "low", "high", "theoretical_price"}
CARRIED = [column.name for column in COLUMNS if column.name not in ("level", "confirmed")]
Row = Sequence[object]


def _table(name: str, keys: str, rows: Iterable[Row]) -> Section:
    fields = [Field(key, key, places=CURRENCY.places if key in PRICES else 0) for key in keys.split()]
    return Section(name, name, fields, rows)


def result_tables(day: date, results: Results) -> list[Section]:
    orders = " ".join(
        f"{side}_{key}" for side in ("buy", "sell") for key in ("order", "order_date", "order_time", "left")
    )
    return [
        _table(
            "trades",
            f"trade_id trade_date time isin buyer seller quantity price phase {orders}",
            _trades(day, results),
        ),
        _table(
            "prices",
            "date isin price kind reference_price volume",
            (
                (day, p.isin, p.price, "indicative" if p.indicative else "closing", p.reference, p.volume)
                for p in results.prices
            ),
        ),
        _table("carried", " ".join(CARRIED), map(_carried, results.carried)),
        _table(
            "rejections",
            "file line time action order_id isin broker cause article reason",
            (
                (
                    row.source,
                    row.line,
                    row.at.time(),
                    row.action,
                    row.order_id,
                    row.isin,
                    row.broker,
                    *_why(cause, article),
                )
                for row, cause, article in results.rejections
            ),
        ),
        _table(
            "removals",
            "time order_id isin broker side quantity cause article reason",
            (
                (at.time(), o.order_id, o.isin, o.broker, o.side, o.quantity, *_why(cause, article))
                for at, o, cause, article in sorted(results.removals, key=lambda removal: removal.at)
            ),
        ),
        _table(
            "events",
            "time isin cause article reason price volume served_percent bid offer level until low high",
            sorted(_events(results), key=lambda row: str(row[0])),
        ),
    ]


def depth_tables(results: Results) -> list[Section]:
    """The market by limits and by orders. Each side's first limit is the summary (Tunis 10.1 to 10.3)."""
    depths = sorted(results.depths, key=lambda depth: (depth.at, depth.isin))
    heads = [(depth.at.time(), depth.isin, depth.moment, depth.theoretical_price) for depth in depths]
    keys = "time isin moment theoretical_price side rank price"
    headed = list(zip(heads, depths, strict=True))
    limits = ((*head, *shown) for head, depth in headed for shown in depth.by_limit)
    orders = ((*head, o.side, o.rank, o.price, o.quantity) for head, depth in headed for o in depth.by_order)
    return [
        _table("depth", f"{keys} orders quantity", limits),
        _table("depth_orders", f"{keys} quantity", orders),
    ]


def box_report_name(broker: str) -> str:
    return f"box-report-{quote(broker, safe='')}"


def box_reports(day: date, brokers: Iterable[str], results: Results) -> list[Section]:
    """BRVM II-D 9: for each broker, every price of the fixing, then its own trades and nobody else's."""
    prices: list[Row] = [
        (day, "indicative" if p.indicative else "price", p.isin, p.price, *[None] * 6) for p in results.prices
    ]
    rows = {broker: list(prices) for broker in sorted(brokers)}
    for number, each in enumerate(results.executions, start=1):
        for side, own, other in ((Side.BUY, each.buy, each.sell), (Side.SELL, each.sell, each.buy)):
            trade = (_trade_id(day, number), side, each.quantity, other.broker, own.order_id, own.left)
            rows[own.broker].append((day, "trade", each.isin, each.price, *trade))
    keys = "date kind isin price trade_id side quantity counterparty order_id left"
    return [_table(box_report_name(broker), keys, its_rows) for broker, its_rows in rows.items()]


def difference_table(found: list[Difference]) -> Section:
    return _table("differences", " ".join(Difference._fields), found)


def _why(cause: Cause, article: str) -> Row:
    return cause, article, REASONS[cause]


def _trade_id(day: date, number: int) -> str:
    return f"{day:%Y%m%d}-{number:06d}"


def _trades(day: date, results: Results) -> Iterator[Row]:
    for number, each in enumerate(results.executions, start=1):
        trade = (each.isin, each.buy.broker, each.sell.broker, each.quantity, each.price, each.phase)
        yield _trade_id(day, number), day, each.at.time(), *trade, *_order(each.buy), *_order(each.sell)


def _order(party: Party) -> Row:
    return party.order_id, party.stamped.date(), party.stamped.time(), party.left


def _carried(order: Order) -> Row:
    cells = {
        "date": order.stamped.date(),
        "time": order.stamped.time(),
        "action": Action.CARRIED,
        "condition": None if order.condition is Condition.NONE else order.condition,
        "random_disclosure": order.random_disclosure or None,
    }
    return [cells[name] if name in cells else getattr(order, name) for name in CARRIED]


def _events(results: Results) -> Iterator[Row]:
    for halt in results.halts:
        why = _why(Cause.MARKET_HALTED, halt.article)
        yield halt.at.time(), "", *why, *[None] * 5, halt.level, halt.until and halt.until.time(), None, None
    for p in results.pricings:
        figures = (p.price, p.volume or None, p.served_percent, p.bid, p.offer)
        yield (
            p.at.time(),
            p.isin,
            *_why(p.cause, p.article),
            *figures,
            None,
            None,
            *(p.thresholds or (None, None)),
        )
