"""The results of a replay as tables, one for each file."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date

from documents.writing import Field, Section
from market.exchange import CURRENCY
from matching.book.orders import Action, Condition, Order
from matching.book.results import Cause, Party, Results
from matching.replaying.comparison import Difference
from matching.replaying.order_file import COLUMNS
from matching.replaying.wording import REASONS

PRICES = {"price", "stop_price", "reference_price", "bid", "offer"}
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
        _table("carried", " ".join(column.name for column in COLUMNS[:-1]), map(_carried, results.carried)),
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
            "time isin cause article reason price volume served_percent bid offer level until",
            sorted(_events(results), key=lambda row: str(row[0])),
        ),
    ]


def difference_table(found: list[Difference]) -> Section:
    return _table("differences", " ".join(Difference._fields), found)


def _why(cause: Cause, article: str) -> Row:
    return cause, article, REASONS[cause]


def _trades(day: date, results: Results) -> Iterator[Row]:
    for number, each in enumerate(results.executions, start=1):
        trade = (each.isin, each.buy.broker, each.sell.broker, each.quantity, each.price, each.phase)
        yield f"{day:%Y%m%d}-{number:06d}", day, each.at.time(), *trade, *_order(each.buy), *_order(each.sell)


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
    return [cells[c.name] if c.name in cells else getattr(order, c.name) for c in COLUMNS[:-1]]


def _events(results: Results) -> Iterator[Row]:
    for halt in results.halts:
        why = _why(Cause.MARKET_HALTED, halt.article)
        yield halt.at.time(), "", *why, *[None] * 5, halt.level, halt.until and halt.until.time()
    for p in results.pricings:
        figures = (p.price, p.volume or None, p.served_percent, p.bid, p.offer)
        yield p.at.time(), p.isin, *_why(p.cause, p.article), *figures, None, None
