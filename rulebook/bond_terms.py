"""A bond's terms, and the dates and instalments that they fix before any date rolls."""

from calendar import monthrange
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction

from rulebook.terms import DayCount, Roll

COUPONS_A_YEAR = (1, 2, 3, 4, 6, 12)


def add_months(day: date, months: int) -> date:
    """Keeps the day of the month where it exists: six months before 31 August 2026 is 28 February."""
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return date(year, month + 1, min(day.day, monthrange(year, month + 1)[1]))


@dataclass(frozen=True)
class TableRow:
    """The end of one period in the issuer's own table. With no rate, the bond's own applies."""

    date: date
    rate_percent: Decimal | None = None
    repayment: Decimal = Decimal(0)


@dataclass(frozen=True)
class BondTerms:
    """`nominal` is that at issue. With no maturity it is what is owed, and `coupon_date` sets the dates.

    A `table`, oldest row first, wins over the dates and the instalments that the other terms give.
    """

    nominal: Decimal
    rate_percent: Decimal | None = None
    margin: Decimal | None = None  # in points above the money-market rate
    issue_date: date | None = None
    maturity: date | None = None
    first_coupon: date | None = None
    coupon_date: date | None = None
    coupons_a_year: int = 1
    instalments: int = 1
    instalment: Decimal | None = None
    day_count: str = DayCount.ACTUAL
    roll: str = Roll.NONE
    table: tuple[TableRow, ...] = ()

    @property
    def fixed_rate(self) -> Decimal | None:
        """Zero for a zero coupon, and None where the rate floats."""
        return self.rate_percent or Decimal(0) if self.margin is None else None

    @property
    def months_apart(self) -> int:
        """The number of months between two coupons."""
        return 12 // self.coupons_a_year

    @property
    def left_after_table(self) -> Fraction:
        """What the rows of the issuer's table do not repay."""
        return Fraction(self.nominal - sum(row.repayment for row in self.table))

    @property
    def instalment_dates(self) -> list[date]:
        """The last `instalments` yearly dates, oldest first. There are none without a maturity."""
        years = range(1 - self.instalments, 1)
        return [add_months(self.maturity, 12 * year) for year in years] if self.maturity else []

    def owed_after(self, day: date) -> Fraction:
        """The nominal less the instalments due by this day. The last one repays all that is left."""
        paid = sum(due <= day for due in self.instalment_dates)
        each = Fraction(self.instalment) if self.instalment else Fraction(self.nominal) / self.instalments
        return Fraction(0) if paid == self.instalments else Fraction(self.nominal) - paid * each

    def regular_date_after(self, day: date) -> date:
        """The first coupon date after this day, counting back from the maturity."""
        steps = self._steps_near(day)
        return min(due for step in (steps, steps + 1) if (due := self._regular_date(step)) > day)

    def regular_date_before(self, day: date) -> date:
        """The last coupon date before this day."""
        steps = self._steps_near(day)
        return max(due for step in (steps - 1, steps) if (due := self._regular_date(step)) < day)

    def is_regular_date(self, day: date) -> bool:
        """Whether a coupon falls on this day, counting back from the maturity."""
        return self._regular_date(self._steps_near(day)) == day

    @property
    def _anchor(self) -> date:
        if anchor := self.maturity or self.coupon_date or self.first_coupon:
            return anchor
        raise ValueError("A bond's dates need a maturity, a coupon date or a table.")

    def _steps_near(self, day: date) -> int:
        anchor = self._anchor
        return ((day.year - anchor.year) * 12 + day.month - anchor.month) // self.months_apart

    def _regular_date(self, steps: int) -> date:
        return add_months(self._anchor, steps * self.months_apart)
