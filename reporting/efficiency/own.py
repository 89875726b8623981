"""What a broker may see: its own figures, the market's and its rank."""

from dataclasses import dataclass, replace
from datetime import date

from market.books import books_as_they_stand
from market.models import Broker
from reporting.efficiency import layouts
from reporting.efficiency.figures import Figures
from reporting.efficiency.selection import Selection
from reporting.efficiency.tallies import Tallies, Tally
from reporting.tables import Table, percentage


@dataclass(frozen=True)
class OwnFigures:
    """Rank 1 has the lowest fail rate by value, and equals share a rank. With nothing due there is none."""

    selection: Selection
    rank: int | None
    ranked: int
    tables: dict[str, Table]


def own_figures(broker: Broker, first: date = date.min, last: date = date.max) -> OwnFigures:
    """The tables comparison, by_day, by_month, endings and systematic. None names another broker.

    It takes no narrower selection, in which the market could be one other broker.
    """
    with books_as_they_stand():
        market = Figures(Selection(first, last))
        own = Figures(replace(market.selection, broker=broker.code))
        own.records = market.records
        brokers = {pk: tally for (pk,), tally in market.tallies.by("broker").items()}
        mine = brokers.get(broker.pk)
        compared = {
            "own": mine or Tally(),
            "brokers": Tally(*map(sum, zip(*brokers.values(), strict=True))),
            "market": market.tallies.total(),
        }
        layout = layouts.COMPARISON
        tables = [
            layout.table(layout.row(key, {"whose": key, **tally.cells()}) for key, tally in compared.items()),
            *(_beside(name, own.tallies, market.tallies) for name in layouts.OWN_BY),
            own.table("endings"),
            own.table("systematic"),
        ]
    rank = 1 + sum(other.fail_rate < mine.fail_rate for other in brokers.values()) if mine else None
    return OwnFigures(own.selection, rank, len(brokers), {table.key: table for table in tables})


def _beside(name: str, own: Tallies, market: Tallies) -> Table:
    def cells(mine: Tally, whole: Tally) -> dict[str, object]:
        return mine.cells() | {
            "market_rate_by_value": whole.cells()["rate_by_value"],
            # Like a broker's own rate, it has each trade as a purchase and as a sale.
            "brokers_rate_by_value": percentage(whole.value_failed, 2 * whole.value_due),
        }

    layout, column = layouts.OWN_BY[name], layouts.DIMENSIONS[name].key
    mine = own.by(column)
    rows = [
        layout.row(value, {column: value, **cells(mine.get((value,), Tally()), whole)})
        for (value,), whole in market.by(column).items()
    ]
    return layout.table(rows, cells(own.total(), market.total()))
