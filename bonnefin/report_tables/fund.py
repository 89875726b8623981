"""Whether the fund is large enough, as programs read it. A market with no fund gives only the headers."""

import re
from collections.abc import Callable, Mapping
from datetime import date
from decimal import Decimal

from django.utils.translation import gettext as _

from bonnefin.report_tables.report import PERIOD, Report, Rows
from documents.problems import Refused
from reporting.fund import tables
from reporting.fund.back_test import BackTest, back_test
from reporting.fund.reverse_stress import reverse_stress_test
from reporting.fund.what_if import require_replayed, what_if
from reporting.tables import Layout, Table


def _report(layout: Layout, table: Callable[..., Table], options: tuple[str, ...]) -> Report:
    """A total comes last, and names no broker."""

    def rows(**given: object) -> Rows:
        found = table(**given)
        for row in (*found.rows, *filter(None, [found.total])):
            yield tuple(row.cells.values())

    return Report(",".join(column.key for column in layout.columns), rows, options)


def _of_back_test(layout: Layout, table: Callable[[BackTest], Table]) -> Report:
    return _report(layout, lambda **period: table(back_test(**period)), PERIOD)


def _reverse_stress(last: date | None = None) -> Table:
    return tables.breaking_points(reverse_stress_test(last))


def _what_if(policy: Mapping[str, str] | None = None, **period: date) -> Table:
    changes = {name: _figure(name, text) for name, text in (policy or {}).items()}
    return tables.burdens(what_if(changes, **period))


def _figure(name: str, text: str) -> Decimal:
    require_replayed(name)
    if not re.fullmatch(r"[0-9]+([.,][0-9]+)?", text):
        raise Refused(_("Give %(name)s a number, as in %(name)s=7.") % {"name": name})
    return Decimal(text.replace(",", "."))


FUND_ADEQUACY = {
    "fund_back_test": _of_back_test(tables.BY_BROKER, tables.by_broker),
    "fund_breaches": _of_back_test(tables.BREACH_LIST, tables.breaches),
    "fund_broker_days": _of_back_test(tables.BROKER_DAYS, tables.every_day),
    "fund_missing_prices": _of_back_test(tables.MISSING_PRICES, tables.missing_prices),
    "fund_reverse_stress": _report(tables.BREAKING_POINTS, _reverse_stress, ("last",)),
    "fund_what_if": _report(tables.BURDENS, _what_if, (*PERIOD, "policy")),
}
