"""When an off-market sale may be held (OM 1 and 2). The three Tunis versions agree on all of it."""

from dataclasses import dataclass
from datetime import date, timedelta
from enum import StrEnum

from rulebook.calendar import ONE_DAY, Calendar

SALE_WEEKDAY, SALE_DAY_ARTICLE = 4, "OM 2.2"  # Friday
FILING_DAYS = 5  # OM 1.1
PUBLICITY_DAYS = 3  # OM 1.4
LAST_DAYS_OF_RIGHTS, RIGHTS_ARTICLE = 2, "OM 1.5"
# Not in the rules: a date further off than this is taken for a typing slip.
HORIZON = timedelta(days=366)


@dataclass(frozen=True)
class AuctionRules:
    """One version's time limits for a sale, in trading days.

    The Friday and the rights' last two days are not here: they name the procedures, in pages and letters.
    """

    filing_days: int = FILING_DAYS
    publicity_days: int = PUBLICITY_DAYS
    filing_article: str = "OM 1.1"
    publicity_article: str = "OM 1.4"
    filing_note: str = ""


_USUAL = AuctionRules()


class Procedure(StrEnum):
    ORDINARY = "ordinary"
    JUDICIAL = "judicial"
    CONTROL_BLOCK = "control_block"
    RIGHTS = "subscription_rights"


EXEMPT_FROM_PUBLICITY = frozenset({Procedure.CONTROL_BLOCK, Procedure.RIGHTS})
# A court sets its own day, and rights in their last two days would lapse before Friday.
ON_ANY_TRADING_DAY = frozenset({Procedure.JUDICIAL, Procedure.RIGHTS})


class Obstacle(StrEnum):
    PAST = "past"
    TOO_FAR = "too_far"
    CLOSED_DAY = "closed_day"
    NOT_A_SALE_DAY = "not_a_sale_day"
    FILED_TOO_LATE = "filed_too_late"
    TOO_LATE_TO_ANNOUNCE = "too_late_to_announce"
    AFTER_VALIDITY = "after_validity"
    RIGHTS_LAPSED = "rights_lapsed"


@dataclass(frozen=True)
class Terms:
    """The facts of a sale request that bear on its date, and the rules under which it was filed."""

    procedure: str
    filed_on: date
    valid_until: date | None = None
    rights_end: date | None = None
    rules: AuctionRules = _USUAL


def friday_of(day: date) -> date:
    """The last Friday on or before `day`."""
    return day - timedelta(days=(day.weekday() - SALE_WEEKDAY) % 7)


def planned_day(procedure: str, day: date) -> date:
    """The date to store for a sale, so that it follows the calendar: for a Monday's sale, its Friday."""
    return day if procedure in ON_ANY_TRADING_DAY else friday_of(day)


def sale_day(planned: date, calendar: Calendar) -> date:
    """The day a planned sale is held: Monday 23 March 2026 for Friday 20, a holiday (OM 2.2)."""
    return calendar.on_or_after(planned)


def friday_after(day: date) -> date:
    """The first Friday later than `day`."""
    return friday_of(day) + timedelta(days=7)


def in_last_days_of_rights(filed_on: date, rights_end: date, calendar: Calendar) -> bool:
    """Whether the request was filed late enough in the life of the rights to need no publicity (OM 1.5)."""
    last = calendar.on_or_before(rights_end)
    return calendar.shift(last, 1 - LAST_DAYS_OF_RIGHTS) <= filed_on <= last


def has_had_publicity(
    procedure: str, announced_on: date, day: date, calendar: Calendar, rules: AuctionRules = _USUAL
) -> bool:
    """Whether the sale was announced soon enough: by Tuesday for Friday's (OM 1.4)."""
    return procedure in EXEMPT_FROM_PUBLICITY or calendar.shift(announced_on, rules.publicity_days) <= day


def obstacle(terms: Terms, day: date, today: date, calendar: Calendar) -> Obstacle | None:
    """Why a sale that is announced `today` could not be held on `day`, or None if it could."""
    if day < today:
        return Obstacle.PAST
    if day - today > HORIZON:
        return Obstacle.TOO_FAR
    if not calendar.is_open(day):
        return Obstacle.CLOSED_DAY
    planned = planned_day(terms.procedure, day)
    if sale_day(planned, calendar) != day:
        return Obstacle.NOT_A_SALE_DAY
    if terms.procedure != Procedure.RIGHTS and day < calendar.shift(terms.filed_on, terms.rules.filing_days):
        return Obstacle.FILED_TOO_LATE
    if not has_had_publicity(terms.procedure, today, day, calendar, terms.rules):
        return Obstacle.TOO_LATE_TO_ANNOUNCE
    if terms.rights_end and planned > terms.rights_end:
        return Obstacle.RIGHTS_LAPSED
    if terms.valid_until and planned > terms.valid_until:
        return Obstacle.AFTER_VALIDITY
    return None


def first_lawful_day(terms: Terms, today: date, calendar: Calendar, after: date | None = None) -> date | None:
    """The first day on which the sale could be held, or None if the offer or the rights end first."""
    first = max(today, after + ONE_DAY) if after else today
    for day in calendar.open_days(first, today + HORIZON):
        found = obstacle(terms, day, today, calendar)
        if found in (None, Obstacle.RIGHTS_LAPSED, Obstacle.AFTER_VALIDITY):
            return None if found else day
    return None
