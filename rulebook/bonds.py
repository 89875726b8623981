"""A bond's table of periods: what is outstanding, what accrues and what is paid, per unit and unrounded."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction
from itertools import takewhile

from rulebook.bond_terms import BondTerms, add_months
from rulebook.calendar import ONE_DAY
from rulebook.money import figure
from rulebook.terms import DayCount, Roll

RATES_AVERAGED = 12


class TooFewRates(LookupError):
    """A floating rate is asked for a day by which fewer than twelve money-market rates were published."""

    def __init__(self, day: date, held: int) -> None:
        super().__init__(day, held)
        self.day, self.held = day, held


class OutsideTable(LookupError):
    """The issuer's table has no period for a day on which the bond is still outstanding."""

    def __init__(self, day: date) -> None:
        super().__init__(day)
        self.day = day


@dataclass(frozen=True)
class Period:
    """Interest runs from `start`, included, to `end`, excluded. The coupon and `repayment` fall on `end`."""

    start: date
    end: date
    outstanding: Fraction
    repayment: Fraction
    year_days: int
    fixed_rate: Decimal | None  # in percent; None where it floats


@dataclass(frozen=True)
class Interest:
    """What one period has earned over some days. 6.5% on 1,000 for 126 days of 365 is 22.438…"""

    period: Period
    rate_percent: Fraction
    days: int

    @property
    def amount(self) -> Fraction:
        """For one unit, unrounded."""
        return self.period.outstanding * self.rate_percent / 100 * self.days / self.period.year_days

    @property
    def formula(self) -> str:
        """`amount`, written out: 1000 × 6.5% × 126/365."""
        outstanding, rate = figure(self.period.outstanding), figure(self.rate_percent)
        return f"{outstanding} × {rate}% × {self.days}/{self.period.year_days}"


@dataclass(frozen=True)
class Payout:
    """What the issuer pays on one date."""

    date: date
    coupon: Fraction
    repayment: Fraction


@dataclass(frozen=True)
class Bond:
    """`next_open` moves a closed day to the next trading day.

    `rates_by` gives the money-market rates published by a day, oldest first.
    """

    terms: BondTerms
    next_open: Callable[[date], date] = lambda day: day
    rates_by: Callable[[date], Sequence[Decimal]] = lambda _day: ()

    def periods_after(self, day: date) -> Iterator[Period]:
        """The periods that end after this day, in order. With no maturity there is no last one."""
        periods = self._tabled() if self.terms.table else self._scheduled(day)
        return (period for period in periods if period.end > day)

    def outstanding_on(self, day: date) -> Fraction:
        """The nominal still owed. On an instalment's date it is already reduced."""
        if period := next(self.periods_after(day), None):
            return period.outstanding
        return Fraction(0) if self._has_ended(day) else self.terms.left_after_table

    def accrued_on(self, day: date, fixed_on: date | None = None) -> Fraction:
        """The interest since the last coupon. A floating rate is that of `fixed_on`, or else of the day."""
        return sum((each.amount for each in self._running(day, fixed_on or day)), Fraction(0))

    def interest_in_trade(self, trade_date: date, settlement_date: date) -> list[Interest]:
        """8.1.3: what has accrued by settlement, after the whole of any coupon that falls in between."""
        whole = (self._whole(period, trade_date) for period in self._ending(trade_date, settlement_date))
        return [each for each in (*whole, *self._running(settlement_date, trade_date)) if each.amount]

    def payouts(self, after: date, through: date) -> list[Payout]:
        """The coupons and instalments dated after one day, up to another. Each has its own day's rate."""
        found = (
            Payout(period.end, self.coupon_of(period), period.repayment)
            for period in self._ending(after, through)
        )
        return [payout for payout in found if payout.coupon or payout.repayment]

    def coupon_of(self, period: Period) -> Fraction:
        """The period's whole interest, at the rate of the day it is paid."""
        return self._whole(period, period.end).amount

    def rate_of(self, period: Period, day: date) -> Fraction:
        """The period's rate in percent. A floating one is the margin plus the last twelve rates' mean."""
        if period.fixed_rate is not None:
            return Fraction(period.fixed_rate)
        rates = self.rates_by(day)[-RATES_AVERAGED:]
        if len(rates) < RATES_AVERAGED:
            raise TooFewRates(day, len(rates))
        return Fraction(self.terms.margin or 0) + Fraction(sum(rates)) / RATES_AVERAGED

    def _ending(self, after: date, through: date) -> Iterator[Period]:
        return takewhile(lambda period: period.end <= through, self.periods_after(after))

    def _whole(self, period: Period, fixed_on: date) -> Interest:
        return Interest(period, self.rate_of(period, fixed_on), (period.end - period.start).days)

    def _running(self, day: date, fixed_on: date) -> Iterator[Interest]:
        period = next(self.periods_after(day), None)
        if period and period.start < day:
            yield Interest(period, self.rate_of(period, fixed_on), (day - period.start).days)
        elif self.terms.table and self._is_beyond_table(day, period):
            raise OutsideTable(day)

    def _is_beyond_table(self, day: date, following: Period | None) -> bool:
        if following:
            return day < following.start and not self.terms.issue_date
        return day > self.terms.table[-1].date and not self._has_ended(day)

    def _has_ended(self, day: date) -> bool:
        """For a day after the last period."""
        terms = self.terms
        return not (terms.table and terms.left_after_table) or day >= (terms.maturity or date.max)

    def _tabled(self) -> Iterator[Period]:
        terms = self.terms
        start = terms.issue_date or add_months(terms.table[0].date, -terms.months_apart)
        outstanding = Fraction(terms.nominal)
        for row in terms.table:
            rate = terms.fixed_rate if row.rate_percent is None else row.rate_percent
            year = self._year(start, row.date)
            yield Period(start, row.date, outstanding, Fraction(row.repayment), year, rate)
            start, outstanding = row.date, outstanding - Fraction(row.repayment)

    def _scheduled(self, day: date) -> Iterator[Period]:
        """From early enough to hold `day`, however far a date has rolled."""
        terms = self.terms
        # Never before the first period, whose start is not one of the regular dates.
        since = max(add_months(day, -terms.months_apart - 1), terms.issue_date or date.min)
        first_end = terms.first_coupon or (terms.issue_date and terms.regular_date_after(terms.issue_date))
        if terms.issue_date and first_end and since < first_end:
            start, due = terms.issue_date, first_end
        else:
            due = terms.regular_date_after(since)
            start = self._rolled(max(terms.regular_date_before(due), first_end or date.min))
        while due <= (terms.maturity or date.max):
            end, outstanding = self._rolled(due), terms.owed_after(due - ONE_DAY)
            repayment = outstanding - terms.owed_after(due)
            yield Period(start, end, outstanding, repayment, self._year(start, end), terms.fixed_rate)
            start, due = end, terms.regular_date_after(due)

    def _rolled(self, day: date) -> date:
        return self.next_open(day) if self.terms.roll == Roll.FOLLOWING else day

    def _year(self, start: date, end: date) -> int:
        if self.terms.day_count == DayCount.FIXED:
            return 365
        # From 29 February to the next 28th is twelve months, which counting back would not find.
        return (end - (start if add_months(start, 12) == end else add_months(end, -12))).days
