"""A period's tables."""

from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from functools import cached_property, partial

from market.applicable import model_applies
from market.books import books_as_they_stand
from market.models import Broker, Security
from reporting.efficiency import buy_ins, charges, contests, layouts, reading, systematic
from reporting.efficiency.selection import Selection
from reporting.efficiency.tallies import DailyTallies, Tallies
from reporting.tables import Layout, Row, Table, percentage

MOST_BROKERS, MOST_SECURITIES = 10, 20
# A market whose rules never fill the model has no such table.
NEEDS = {
    "buy_ins": "clearing.buyin",
    "charges": "clearing.charge",
    "ages": "clearing.charge",
    "contests": "portal.contest",
}


class Figures:
    """The books are read as each table needs them, and only once. `selection` is cut to the closed days.

    `parameters` are those of an earlier table of systematic failure, to use instead of today's.
    """

    def __init__(
        self,
        selection: Selection,
        contested: Sequence[contests.Contested] = (),
        parameters: Mapping[str, Decimal] | None = None,
    ) -> None:
        self.selection, self.contested = selection.closed(), contested
        self.tallies = Tallies(self.selection)
        self.carried_over = Tallies(self.selection, reading.carried_over)
        self.parameters = parameters or systematic.parameters_in_force()

    def tables(self) -> dict[str, Table]:
        """All that this market has, by key, as the books stood at one instant."""
        with books_as_they_stand():
            keys = (key for key in layouts.LAYOUTS if key not in NEEDS or model_applies(NEEDS[key]))
            return {key: self.table(key) for key in keys}

    def table(self, key: str) -> Table:
        """One of `LAYOUTS`."""
        makers: dict[str, Callable[[], Table]] = {
            "summary": self._summary,
            **{layout.key: partial(self._by, name) for name, layout in layouts.BY.items()},
            "endings": lambda: _endings(layouts.ENDINGS, self.tallies),
            "earlier": lambda: _endings(layouts.EARLIER, self.carried_over),
            "buy_ins": lambda: buy_ins.table(self.selection),
            "brokers": self._worst_brokers,
            "securities": self._worst_securities,
            "systematic": self._systematic,
            "charges": lambda: charges.table(self.selection, self.owed),
            "ages": lambda: charges.ages(self.owed),
            "contests": lambda: contests.table(self.contested),
        }
        return makers[key]()

    @cached_property
    def owed(self) -> list[charges.Owed]:
        """The charges outstanding at the end of the period."""
        return [] if self.selection.is_empty else charges.owed(self.selection)

    @cached_property
    def records(self) -> dict[int, systematic.Record]:
        """Each broker's last twelve months, on the whole market whatever is selected."""
        year = self.selection.twelve_months()
        tallies = self.tallies if year == self.selection else DailyTallies(year)
        return systematic.records(tallies, self.parameters)

    def _summary(self) -> Table:
        cells = self.tallies.total().cells() | {"cases": self.tallies.case_count()}
        return layouts.SUMMARY.table([layouts.SUMMARY.row("", cells)])

    def _by(self, name: str) -> Table:
        layout, column = layouts.BY[name], layouts.DIMENSIONS[name]
        tallies = {value: tally for (value,), tally in self.tallies.by(column.key).items()}
        order = [str(term) for term in column.labels if term in tallies] or list(tallies)
        rows = [layout.row(value, {column.key: value, **tallies[value].cells()}) for value in order]
        return layout.table(rows, self.tallies.total().cells())

    def _worst_brokers(self) -> Table:
        brokers = Broker.objects.in_bulk()
        failing = {
            brokers[pk]: tally for (pk,), tally in self.tallies.by("broker").items() if tally.trades_failed
        }
        worst = sorted(failing, key=lambda b: (-failing[b].fail_rate, -failing[b].value_failed, b.code))
        rows = []
        for rank, broker in enumerate(worst[:MOST_BROKERS], 1):
            marked = broker.pk in self.records and self.records[broker.pk].is_marked
            cells = {"rank": rank, "systematic": "yes" if marked else "no", **failing[broker].cells()}
            rows.append(_broker_row(layouts.BROKERS, broker, cells))
        return layouts.BROKERS.table(rows)

    def _worst_securities(self) -> Table:
        failed = {pk: tally.value_failed for (pk,), tally in self.tallies.failed_by("security").items()}
        securities = Security.objects.in_bulk(list(failed))
        worst = sorted(failed, key=lambda pk: (-failed[pk], securities[pk].isin))[:MOST_SECURITIES]
        tallies, rows = self.tallies.of_securities(worst), []
        for rank, pk in enumerate(worst, 1):
            named = {"rank": rank, "isin": securities[pk].isin, "name": securities[pk].name}
            rows.append(layouts.SECURITIES.row(named["isin"], named | tallies[pk,].cells()))
        return layouts.SECURITIES.table(rows)

    def _systematic(self) -> Table:
        brokers = Broker.objects.filter(self.selection.narrowing(broker="code")).order_by("code")
        rows = [
            _broker_row(layouts.SYSTEMATIC, broker, record.cells())
            for broker in brokers
            if (record := self.records.get(broker.pk)) and record.poor_days
        ]
        return layouts.SYSTEMATIC.table(sorted(rows, key=lambda row: -row["share"]), None, **self.parameters)


def _endings(layout: Layout, fails: Tallies) -> Table:
    total, tallies, trades = fails.failed_by()[()], fails.failed_by("ending"), fails.trades_by_ending()
    rows = []
    for ending in map(str, layout.columns[0].labels):
        if tally := tallies.get((ending,)):
            share = percentage(tally.value_failed, total.value_failed)
            cells = {"ending": ending, "trades_failed": trades[ending], "share": share}
            rows.append(layout.row(ending, tally.cells() | cells))
    share = percentage(total.value_failed, total.value_failed)
    return layout.table(rows, total.cells() | {"share": share})


def _broker_row(layout: Layout, broker: Broker, cells: Mapping[str, object]) -> Row:
    return layout.row(broker.code, {"broker": broker.code, "name": broker.name, **cells})
