"""How a trade's amount was reached (8.1.3), from the figures stored with it."""

from collections.abc import Iterator
from datetime import date
from fractions import Fraction
from typing import Any

from django.utils.translation import gettext as _

from documents import formats
from market.exchange import CURRENCY
from matching.models import Trade
from rulebook.money import figure, plain
from rulebook.valuation import unit_value


def arithmetic(trade: Trade) -> dict[str, Any]:
    return {
        "arithmetic": list(_lines(trade)),
        "currency": CURRENCY.code,
        "from_rounded_figures": not trade.valuation and bool(trade.nominal or trade.accrued),
    }


def _lines(trade: Trade) -> Iterator[tuple[str, str, str]]:
    """Each is a label, a formula and its unrounded result, if it has one of its own."""
    quantity, nominal, accrued = trade.quantity, trade.exact_nominal, Fraction(trade.exact_accrued)
    price = plain(trade.price) if nominal is None else f"{plain(trade.price)}% × {figure(nominal)}"
    yield _("At the price"), f"{quantity} × {price}", _exact(quantity * unit_value(trade.price, nominal))
    if not accrued:
        return
    for start, end, formula in trade.valuation.workings if trade.valuation else ():
        days = {"start": formats.day(date.fromisoformat(start)), "end": formats.day(date.fromisoformat(end))}
        yield _("Interest on one unit, from %(start)s to %(end)s") % days, formula, ""
    yield _("Accrued interest"), f"{quantity} × {figure(accrued)}", _exact(quantity * accrued)


def _exact(value: Fraction) -> str:
    rounded = CURRENCY.round(value)
    return str(rounded) if rounded == value else figure(value)
