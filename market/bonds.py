"""The stored securities as the rulebook's bonds, with this market's calendar and rates."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from fractions import Fraction
from functools import cached_property

from django.utils.translation import gettext as _

from documents.problems import Refused
from market.calendar import load_calendar
from market.models import Coupon, Security
from market.rules import MissingRate, Rates
from rulebook.bond_terms import BondTerms, TableRow
from rulebook.bonds import RATES_AVERAGED, Bond, Interest, OutsideTable, Payout, TooFewRates
from rulebook.calendar import ONE_DAY, Calendar, UnknownYear

SHARED_FIELDS = (
    *("margin", "issue_date", "maturity", "first_coupon", "coupon_date", "coupons_a_year"),
    *("instalments", "instalment", "day_count", "roll"),
)


def terms_of(security: Security, table: Sequence[TableRow] = ()) -> BondTerms | None:
    """None for a security that has no coupon and no maturity."""
    nominal = security.outstanding_nominal
    pays_interest = bool(security.coupon_rate) or security.margin is not None
    is_dated = security.coupon_date or security.first_coupon
    if not (nominal and (table or security.maturity or (pays_interest and is_dated))):
        return None
    given = {name: getattr(security, name) for name in SHARED_FIELDS}
    return BondTerms(nominal, security.coupon_rate, table=tuple(table), **given)


@contextmanager
def pricing(security: Security) -> Iterator[None]:
    """Says plainly what a bond's figures lack."""
    try:
        yield
    except TooFewRates as error:
        cause = _(
            "%(isin)s has a floating rate, which needs the last %(needed)d money-market rates (TMM). "
            "Only %(held)d are held up to %(day)s: load the others."
        )
        facts = {"isin": security.isin, "needed": RATES_AVERAGED, "held": error.held, "day": error.day}
        raise MissingRate(cause % facts) from error
    except OutsideTable as error:
        cause = _("The coupons of %(isin)s have no period for %(day)s: load the rest of its table.")
        raise Refused(cause % {"isin": security.isin, "day": error.day}) from error


class Bonds:
    """Reads the calendar, the rates and the tables once, and only if a bond needs them.

    Figures are per unit and unrounded. One that cannot be worked out raises Refused.
    """

    def __init__(self, calendar: Calendar | None = None) -> None:
        self._given_calendar = calendar

    def of(self, security: Security) -> Bond | None:
        table = self._tables.get(security.pk, ()) if security.outstanding_nominal else ()
        terms = terms_of(security, table)
        return Bond(terms, self._next_open, lambda day: self._rates.published_by(day)) if terms else None

    def outstanding(self, security: Security, day: date) -> Fraction | None:
        """None for a security with no nominal."""
        if bond := self.of(security):
            return bond.outstanding_on(day)
        return None if security.outstanding_nominal is None else Fraction(security.outstanding_nominal)

    def quoted_nominal(self, security: Security, day: date) -> Fraction | None:
        """What that day's price in percent is a percentage of; None for a price per unit."""
        return self.outstanding(security, day) if security.in_percent else None

    def accrued(self, security: Security, day: date) -> Fraction:
        with pricing(security):
            return bond.accrued_on(day) if (bond := self.of(security)) else Fraction(0)

    def interest_in_trade(
        self, security: Security, trade_date: date, settlement_date: date
    ) -> list[Interest]:
        with pricing(security):
            return bond.interest_in_trade(trade_date, settlement_date) if (bond := self.of(security)) else []

    def accrued_in_trade(self, security: Security, trade_date: date, settlement_date: date) -> Fraction:
        interest = self.interest_in_trade(security, trade_date, settlement_date)
        return sum((each.amount for each in interest), Fraction(0))

    def payouts(self, security: Security, after: date, through: date) -> list[Payout]:
        with pricing(security):
            return bond.payouts(after, through) if (bond := self.of(security)) else []

    @cached_property
    def _tables(self) -> dict[int, list[TableRow]]:
        tables = defaultdict(list)
        for row in Coupon.objects.raw('SELECT * FROM market_coupon ORDER BY "date"'):
            tables[row.security_id].append(TableRow(row.date, row.rate, row.repayment))
        return tables

    @cached_property
    def _rates(self) -> Rates:
        return Rates()

    @cached_property
    def _calendar(self) -> Calendar:
        return self._given_calendar or load_calendar()

    @cached_property
    def _first_day_held(self) -> date:
        return min(self._calendar.decided, default=date.max)

    def _next_open(self, day: date) -> date:
        while not self._is_open(day):
            day += ONE_DAY
        return day

    def _is_open(self, day: date) -> bool:
        """Outside the calendar held nobody has said which holidays were kept, so only weekends count."""
        try:
            if day >= self._first_day_held:
                return self._calendar.is_open(day)
        except UnknownYear:
            pass
        return day.weekday() not in self._calendar.weekend
