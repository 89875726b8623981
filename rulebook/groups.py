"""Which shares trade continuously and which by fixing: article 8.2 of the Tunis floor rules."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from enum import StrEnum, auto
from itertools import pairwise

from rulebook.blocks import group_number
from rulebook.bond_terms import add_months
from rulebook.calendar import ONE_DAY, Calendar
from rulebook.figures import Figure, Unit, chosen, stated
from rulebook.wording import gettext_noop

ARTICLE = "8.2"
Span = tuple[date, date]  # both days included


class Finding(StrEnum):
    """What a review finds of one share. The values are stored."""

    MOVES_UP = auto()
    MOVES_DOWN = auto()
    ENOUGH = auto()  # and it is already continuous
    TOO_FEW = auto()  # and it is already in fixing
    # Too few, but it stays where it is:
    PART_OF_PERIOD = auto()
    LISTED_SINCE = auto()
    MARKET_MAKER = auto()


EXCUSES = frozenset({Finding.PART_OF_PERIOD, Finding.LISTED_SINCE, Finding.MARKET_MAKER})


@dataclass(frozen=True)
class GroupRules:
    pairs: tuple[tuple[str, str], ...]  # for each market, its continuous group and its fixing group
    least_trades: Figure
    set_by_notice: bool  # then `least_trades` is only the lowest that a notice may set
    first_month: Figure  # of the twelve that are counted
    listing_wait: Figure
    listing_months: Figure
    listing_trades: Figure
    least_in_a_quarter: Figure | None = None
    busy_quarters: Figure | None = None

    def reviews(self, group: str) -> bool:
        """Whether a share of this group is subject to the count."""
        return any(group_number(group) in pair for pair in self.pairs)

    def is_continuous(self, group: str) -> bool:
        return group_number(group) in dict(self.pairs)

    def quarters(self, year: int) -> list[Span]:
        """Those counted in the review of `year`: for 2026, from 1 December 2025 to 30 November 2026."""
        first = date(year - 1, int(self.first_month.value), 1)
        starts = (add_months(first, months) for months in range(0, 13, 3))
        return [(start, following - ONE_DAY) for start, following in pairwise(starts)]

    def observation(self, first_quoted: date, calendar: Calendar) -> Span:
        """Of a new listing: first quoted on Monday 2 February 2026, from 16 February to 15 May."""
        first = calendar.sessions.shift(first_quoted, int(self.listing_wait.value))
        return first, add_months(first, int(self.listing_months.value)) - ONE_DAY

    def year_is_enough(self, by_quarter: Sequence[int], least_trades: int) -> bool:
        if self.least_in_a_quarter and self.busy_quarters:
            busy = sum(count >= self.least_in_a_quarter.value for count in by_quarter)
            if busy < self.busy_quarters.value:
                return False
        return sum(by_quarter) >= least_trades

    def finding(self, group: str, enough: bool, excuse: Finding | None = None) -> Finding:
        """A count only grows, so enough trades decide even in part of a period. Too few may be excused."""
        is_continuous = self.is_continuous(group)
        if enough:
            return Finding.ENOUGH if is_continuous else Finding.MOVES_UP
        if excuse and (is_continuous or excuse is not Finding.MARKET_MAKER):
            return excuse
        return Finding.MOVES_DOWN if is_continuous else Finding.TOO_FEW

    def new_group(self, group: str, finding: Finding) -> str:
        """Written as the old one was, so that G12 becomes G11. Empty if the share does not move."""
        if finding not in (Finding.MOVES_UP, Finding.MOVES_DOWN):
            return ""
        other = dict(self.pairs) | {fixing: continuous for continuous, fixing in self.pairs}
        return group.replace(group_number(group), other[group_number(group)])


BEFORE_2023 = GroupRules(
    pairs=(("11", "12"), ("51", "52")),
    least_trades=stated(
        1250, Unit.NUMBER, ARTICLE, gettext_noop("A notice sets the figure, and may not set a lower one.")
    ),
    set_by_notice=True,
    first_month=chosen(
        12,
        Unit.NUMBER,
        ARTICLE,
        gettext_noop("The text says one year, reviewed in December. The months are those of 2023."),
    ),
    listing_wait=stated(10, Unit.TRADING_DAYS, ARTICLE),
    listing_months=stated(3, Unit.MONTHS, ARTICLE),
    listing_trades=stated(500, Unit.NUMBER, ARTICLE),
)
FROM_2023 = replace(
    BEFORE_2023,
    pairs=(("11", "12"),),  # The alternative market has no continuous group any more.
    least_trades=stated(1200, Unit.NUMBER, ARTICLE),
    set_by_notice=False,
    first_month=stated(12, Unit.NUMBER, ARTICLE),
    least_in_a_quarter=stated(300, Unit.NUMBER, ARTICLE),
    busy_quarters=stated(2, Unit.NUMBER, ARTICLE),
)
