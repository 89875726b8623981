"""The three tests as tables, for pages, workbooks and `bonnefin report` alike."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, replace
from typing import Any

from django.utils.text import format_lazy
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from documents.writing.document import Text
from market.exchange import CURRENCY
from reporting.fund.back_test import BackTest, BrokerDay, Coverage, Outcome
from reporting.fund.reverse_stress import BreakingPoint
from reporting.fund.what_if import Burden, WhatIf
from reporting.tables import Column, Layout, Table, Unit
from rulebook.fund import COVERAGE_TARGET, Layer

OUTCOMES: dict[str, Text] = {
    Outcome.COVERED: pgettext_lazy("broker-day", "Covered"),
    Outcome.BREACH: _("Breach"),
    Outcome.UNPRICED: _("Price missing"),
    Outcome.PENDING: pgettext_lazy("broker-day", "Not yet due"),
}
DATE = Column("date", _("Close of"), Unit.DAY)
BROKER = Column("broker", _("Broker"), Unit.TEXT)
BREACHES = Column("breaches", _("Breaches"), Unit.COUNT)
COVERAGE = Column("coverage", _("Coverage"), Unit.PERCENT)
COUNTS = (
    Column("tested", _("Broker-days tested"), Unit.COUNT),
    BREACHES,
    COVERAGE,
    Column("unpriced", OUTCOMES[Outcome.UNPRICED], Unit.COUNT),
    Column("pending", OUTCOMES[Outcome.PENDING], Unit.COUNT),
)
AMOUNTS = (
    Column("required", _("Provision required"), Unit.MONEY),
    Column("loss", _("Loss"), Unit.MONEY),
    Column("shortfall", _("Not covered"), Unit.MONEY),
    Column("deposits", _("Provision and contribution held"), Unit.MONEY),
)
BURDEN = (
    Column("provision", _("Average provision"), Unit.MONEY),
    Column("contribution", _("Average contribution"), Unit.MONEY),
    Column("peak", _("Most required at one close"), Unit.MONEY),
    Column("last", _("Required at the last close"), Unit.MONEY),
    BREACHES,
    COVERAGE,
)
TRIED = pgettext_lazy("policy", "tried")

BY_BROKER = Layout(
    "by_broker",
    _("Coverage by broker"),
    (BROKER, Column("name", _("Name"), Unit.TEXT), *COUNTS),
    _(
        "A broker-day is a broker with a position at a close. It is covered if the provision required that "
        "night is at least what its positions lost at the closing prices of their settlement dates. A fail "
        "is tested at the next close, and gains offset nothing. The target is %(target)s over a year."
    ),
)
BY_DAY = Layout("by_day", _("Coverage by day"), (DATE, *COUNTS))
BY_MONTH = Layout("by_month", _("Coverage by month"), (Column("month", _("Month"), Unit.MONTH), *COUNTS))
BREACH_LIST = Layout("breaches", _("Breaches"), (DATE, BROKER, *AMOUNTS))
BROKER_DAYS = Layout(
    "broker_days",
    _("Broker-days"),
    (DATE, BROKER, *AMOUNTS, Column("outcome", _("Outcome"), Unit.TERM, OUTCOMES)),
    _("The loss leaves out the positions that lack a price or are not yet due."),
)
MISSING_PRICES = Layout(
    "missing_prices",
    _("Missing closing prices"),
    (
        Column("date", _("Date"), Unit.DAY),
        Column("isin", _("ISIN"), Unit.TEXT),
        Column("name", _("Name"), Unit.TEXT),
        Column("broker_days", _("Broker-days"), Unit.COUNT),
    ),
    _(
        "No other day's price stands in. A broker-day that lacks one is left out of the coverage, unless its "
        "other positions already make it a breach. Load these prices to complete the test."
    ),
)
BREAKING_POINTS = Layout(
    "reverse_stress",
    _("Reverse stress test"),
    (
        DATE,
        Column("members", _("Members in default"), Unit.COUNT),
        Column("brokers", _("Defaulter"), Unit.TEXT),
        Column("move", _("Move that exhausts the fund"), Unit.PERCENT),
        Column("others_pay_from", _("Move from which other brokers pay"), Unit.PERCENT),
        Column("cash", _("Fund's cash"), Unit.MONEY),
        Column("loss", _("Loss"), Unit.MONEY),
        Column("provision", _("Defaulter's provision"), Unit.MONEY),
        Column("contribution", _("Defaulter's initial contribution"), Unit.MONEY),
        Column("others", _("Other brokers"), Unit.MONEY),
    ),
    _(
        "Every price moves at once against the defaulter, as in the stress test. The fund is exhausted when "
        "its cash cannot bear the loss before an exceptional call is paid. The members shown are those that "
        "need the smallest move. A price falls no lower than zero, and may rise without limit."
    ),
)


def _beside(column: Column) -> tuple[Column, Column]:
    return column, replace(
        column, key=f"{column.key}_tried", title=format_lazy("{}, {}", column.title, TRIED)
    )


BURDENS = Layout(
    "what_if",
    _("Each broker under both policies"),
    (BROKER, *(each for column in BURDEN for each in _beside(column))),
    _(
        "Each figure is as the closes required it, then under the policy tried. Averages are over every "
        "close. What is required at one close is the provision and the initial contribution together."
    ),
)
REQUIRED_BY_DAY = Layout(
    "required_by_day",
    _("Required of all brokers"),
    (DATE, *_beside(Column("required", _("Provisions and contributions"), Unit.MONEY))),
)


def _counts(coverage: Coverage) -> dict[str, Any]:
    return asdict(coverage) | {"tested": coverage.tested, "coverage": coverage.percent}


def by_broker(test: BackTest) -> Table:
    coverage = test.coverage_by(lambda day: day.broker)
    rows = (
        BY_BROKER.row(broker.code, {"broker": broker.code, "name": broker.name} | _counts(coverage[broker]))
        for broker in sorted(coverage, key=lambda broker: broker.code)
    )
    return BY_BROKER.table(rows, _counts(test.coverage), target=COVERAGE_TARGET)


def over_time(test: BackTest, step: str) -> Table:
    """`step` is "day" or "month"."""
    layout = BY_DAY if step == "day" else BY_MONTH
    coverage = test.coverage_by(lambda day: day.date if step == "day" else day.date.isoformat()[:7])
    rows = (layout.row(key, {layout.columns[0].key: key} | _counts(each)) for key, each in coverage.items())
    return layout.table(rows, _counts(test.coverage))


def _days(layout: Layout, days: Iterable[BrokerDay]) -> Table:
    return layout.table(
        layout.row(
            f"{day.date} {day.broker.code}",
            {"date": day.date, "broker": day.broker.code, "outcome": day.outcome.value}
            | {column.key: getattr(day, column.key) for column in AMOUNTS},
        )
        for day in days
    )


def breaches(test: BackTest) -> Table:
    return _days(BREACH_LIST, test.breaches)


def every_day(test: BackTest) -> Table:
    return _days(BROKER_DAYS, test.days)


def missing_prices(test: BackTest) -> Table:
    return MISSING_PRICES.table(
        MISSING_PRICES.row(
            f"{each.date} {each.security.isin}",
            vars(each) | {"isin": each.security.isin, "name": each.security.name},
        )
        for each in test.missing_prices
    )


def breaking_points(points: Sequence[BreakingPoint]) -> Table:
    """Where no move exhausts the fund, the amounts are those of prices falling to zero."""

    def cells(point: BreakingPoint) -> dict[str, Any]:
        defaults = point.scenario.defaults
        borne = {
            layer.value: sum((each.layers[layer] for each in defaults), CURRENCY.zero) for layer in Layer
        }
        return (
            vars(point)
            | borne
            | {
                "members": len(defaults),
                "brokers": " ".join(each.broker.code for each in defaults),
                "cash": point.scenario.cash,
                "loss": sum(borne.values()),
                "others": borne[Layer.EXCEPTIONAL],
            }
        )

    return BREAKING_POINTS.table(
        BREAKING_POINTS.row(n, cells(each)) for n, each in enumerate(points, start=1)
    )


def _both(actual: Burden, tried: Burden) -> dict[str, Any]:
    return {
        f"{name}{suffix}": value
        for suffix, burden in (("", actual), ("_tried", tried))
        for name, value in (vars(burden) | _counts(burden.coverage)).items()
    }


def burdens(trial: WhatIf) -> Table:
    tried = trial.tried.by_broker()
    rows = (
        BURDENS.row(broker.code, {"broker": broker.code} | _both(actual, tried[broker]))
        for broker, actual in trial.actual.by_broker().items()
    )
    before, after = trial.actual.market, trial.tried.market
    return BURDENS.table(rows, _both(before, after) if before and after else None)


def required_by_day(trial: WhatIf) -> Table:
    tried = trial.tried.by_night()
    return REQUIRED_BY_DAY.table(
        REQUIRED_BY_DAY.row(day, {"date": day, "required": total, "required_tried": tried[day]})
        for day, total in trial.actual.by_night().items()
    )
