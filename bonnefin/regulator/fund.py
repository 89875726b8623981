"""The report's tables on whether the Guarantee Fund is large enough."""

from dataclasses import asdict
from datetime import date
from decimal import Decimal
from typing import Any

from django.utils.translation import gettext_lazy as _

from reporting.efficiency.layouts import BROKER, DIMENSIONS, NAME
from reporting.fund.back_test import Coverage, back_test
from reporting.fund.reverse_stress import BreakingPoint, reverse_stress_test
from reporting.tables import Column, Layout, Row, Table, Unit
from rulebook.fund import COVERAGE_TARGET

COVERAGE = Layout(
    "coverage",
    _("Back-test of the provisions over twelve months"),
    (
        DIMENSIONS["month"],
        Column("covered", _("Broker-days covered"), Unit.COUNT),
        Column("breaches", _("Breaches"), Unit.COUNT),
        Column("percent", _("Coverage"), Unit.PERCENT),
        Column("unpriced", _("Lacking a price"), Unit.COUNT),
        Column("pending", _("Not settled yet"), Unit.COUNT),
    ),
    _(
        "A broker-day is covered if the provision required that night is at least the loss at the closing "
        "prices of each position's settlement date. The target is %(target)s. Those lacking a price, or not "
        "settled by the end of the period, are left out of the coverage."
    ),
)
BREACHES = Layout(
    "breaches",
    _("Breaches over twelve months"),
    (
        Column("date", _("Date"), Unit.DAY),
        BROKER,
        NAME,
        Column("required", _("Provision required"), Unit.MONEY),
        Column("loss", _("Loss"), Unit.MONEY),
        Column("shortfall", _("Shortfall"), Unit.MONEY),
    ),
)
REVERSE_STRESS = Layout(
    "reverse_stress",
    _("Reverse stress test"),
    (
        Column(
            "scenario", _("Scenario"), Unit.TERM, {"1": _("The largest member"), "2": _("The largest two")}
        ),
        Column("brokers", _("Brokers"), Unit.TERM),
        Column("cash", _("The fund's cash"), Unit.MONEY),
        Column("others_pay_from", _("Move from which other brokers pay"), Unit.PERCENT),
        Column("move", _("Move that exhausts the fund"), Unit.PERCENT),
    ),
    _(
        "The smallest move of all prices against the defaulters, on the positions and the fund as the "
        "period's last close left them. An empty cell means that no move is enough."
    ),
)
LAYOUTS = {layout.key: layout for layout in (COVERAGE, BREACHES, REVERSE_STRESS)}


def tables(last_close: date) -> dict[str, Table]:
    """By key. No later close bears on them."""
    tested = back_test(None, last_close, known_on=last_close)
    months = tested.coverage_by(lambda day: f"{day.date:%Y-%m}")
    breaches = (
        BREACHES.row(
            f"{day.date} {day.broker.code}",
            {"broker": day.broker.code, "name": day.broker.name}
            | {name: getattr(day, name) for name in ("date", "required", "loss", "shortfall")},
        )
        for day in tested.breaches
    )
    found = (
        COVERAGE.table(
            (COVERAGE.row(month, {"month": month, **_cells(each)}) for month, each in months.items()),
            _cells(tested.coverage),
            target=Decimal(COVERAGE_TARGET),
        ),
        BREACHES.table(breaches),
        REVERSE_STRESS.table(map(_breaking_point, reverse_stress_test(through=last_close))),
    )
    return {table.key: table for table in found}


def _cells(coverage: Coverage) -> dict[str, Any]:
    return asdict(coverage) | {"percent": coverage.percent}


def _breaking_point(point: BreakingPoint) -> Row:
    codes = sorted(each.broker.code for each in point.scenario.defaults)
    cells = {"scenario": str(len(codes)), "brokers": ", ".join(codes), "cash": point.scenario.cash}
    return REVERSE_STRESS.row(
        len(codes), cells | {"move": point.move, "others_pay_from": point.others_pay_from}
    )
