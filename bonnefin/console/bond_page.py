"""What the page of a bond shows beside its terms."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction
from itertools import islice
from typing import Any

from django.http import HttpRequest
from django.utils import timezone
from django.utils.translation import gettext as _

from clearing.models import Repayment
from documents.problems import Refused
from market.bonds import Bonds
from market.exchange import CURRENCY
from market.models import Security
from matching.priced_otherwise import priced_otherwise
from matching.schedule import open_day
from matching.valuing import needs_valuation
from rulebook.bond_terms import add_months
from rulebook.bonds import Bond, Interest, Period, TooFewRates
from rulebook.calendar import ONE_DAY
from rulebook.money import figure
from treasury.repricing import outstanding_difference

MOST_PERIODS = 120
YEARS_AHEAD = 2  # shown of a table that has no end


@dataclass(frozen=True)
class Line:
    """One period. A floating rate, and so the coupon, is None until the rates that fix it are held."""

    period: Period
    is_current: bool
    outstanding: Decimal
    repayment: Decimal
    rate: str | None
    coupon: Decimal | None

    @property
    def is_estimate(self) -> bool:
        return self.is_current and self.period.fixed_rate is None


def bond_context(request: HttpRequest, security: Security) -> dict[str, Any]:
    """Empty for a security that is priced with no nominal and no interest."""
    bonds, today = Bonds(), open_day() or timezone.localdate()
    if not needs_valuation(security, bonds):
        return {}
    context = {
        "is_bond": True,
        "today": today,
        "currency": CURRENCY.code,
        **_standing(security, bonds, today),
        **settled_trades(request, security, bonds),
    }
    if bond := bonds.of(security):
        periods, is_whole = _periods(bond, today)
        context |= {
            "lines": [_line(bond, period, today) for period in periods],
            "is_whole": is_whole,
            "floats": any(period.fixed_rate is None for period in periods),
            "has_own_table": bool(bond.terms.table),
            "left_after_table": bond.terms.table and CURRENCY.round(bond.terms.left_after_table),
        }
    return context


def settled_trades(request: HttpRequest, security: Security, bonds: Bonds) -> dict[str, Any]:
    """Those that today's terms would price otherwise. `?before=DATE` goes on to earlier trade dates."""
    try:
        before = date.fromisoformat(request.GET.get("before") or str(date.max))
    except ValueError:
        raise Refused(_("Write the date as YYYY-MM-DD.")) from None
    comparison = priced_otherwise(security, before, bonds)
    repriced = set(Repayment.objects.filter(trade__security=security).values_list("trade", flat=True))
    trades = (each.trade for each in comparison.differences if each.trade.pk in repriced)
    claimed = {trade.pk for trade in trades if not outstanding_difference(trade)}
    return {"comparison": comparison, "claimed": claimed}


def _standing(security: Security, bonds: Bonds, today: date) -> dict[str, Any]:
    outstanding = CURRENCY.round(bonds.outstanding(security, today) or 0)
    try:
        interest = bonds.interest_in_trade(security, today, today)
    except Refused as error:
        return {"outstanding": outstanding, "no_interest": str(error)}
    return {
        "outstanding": outstanding,
        "accrued": CURRENCY.round(sum((each.amount for each in interest), Fraction(0))),
        "accrued_formula": " + ".join(each.formula for each in interest),
    }


def _periods(bond: Bond, today: date) -> tuple[list[Period], bool]:
    """The periods to show, and whether they are all. Otherwise they begin about a year ago."""
    terms = bond.terms
    start = date.min if terms.table else terms.issue_date
    has_end = bool(terms.table or terms.maturity)
    if start and has_end:
        every = list(islice(bond.periods_after(start), MOST_PERIODS + 1))
        if len(every) <= MOST_PERIODS:
            return every, True
    last_day = terms.table[-1].date if terms.table else terms.maturity or date.max
    since = add_months(min(today, last_day), -12) - ONE_DAY
    most = MOST_PERIODS if has_end else (YEARS_AHEAD + 1) * terms.coupons_a_year + 1
    return list(islice(bond.periods_after(since), most)), False


def _line(bond: Bond, period: Period, today: date) -> Line:
    rate, coupon = None, None
    if period.fixed_rate is not None or period.start <= today:
        with suppress(TooFewRates):
            whole = Interest(
                period, bond.rate_of(period, min(period.end, today)), (period.end - period.start).days
            )
            rate, coupon = f"{figure(whole.rate_percent)}%", CURRENCY.round(whole.amount)
    outstanding, repayment = CURRENCY.round(period.outstanding), CURRENCY.round(period.repayment)
    return Line(period, period.start <= today < period.end, outstanding, repayment, rate, coupon)
