"""The closes of a period, and what they stored."""

from collections.abc import Iterable, Iterator
from datetime import date
from typing import TYPE_CHECKING

from fgm.models import Assessment
from market.books import last_closed_day
from market.bulk import batches
from market.models import Broker
from rulebook.calendar import ONE_DAY
from rulebook.fund import months_before

if TYPE_CHECKING:
    from reporting.fund.positions import Positions

MONTHS_IN_A_YEAR = 12
NIGHTS_AT_ONCE = 32


def period(first: date | None, last: date | None) -> tuple[date, date]:
    """It ends at the last close unless told, and lasts twelve months unless told."""
    last = last or max(last_closed_day() or date.min, first or date.min)
    if first is None:
        first = months_before(last, MONTHS_IN_A_YEAR) + ONE_DAY if last.year > 1 else date.min
    return first, last


def assessments_by_night(
    first: date, last: date, broker: Broker | None = None
) -> dict[date, list[Assessment]]:
    """In order of date, then of broker code."""
    brokers = Broker.objects.in_bulk()
    rows = (broker.assessment_set if broker else Assessment.objects).filter(date__range=(first, last))
    nights: dict[date, list[Assessment]] = {}
    for each in sorted(rows, key=lambda each: (each.date, brokers[each.broker_id].code)):
        each.broker = brokers[each.broker_id]
        nights.setdefault(each.date, []).append(each)
    return nights


def positions_of(
    nights: Iterable[date], broker: Broker | None = None, *, with_prices: bool = False
) -> Iterator["Positions"]:
    """A few nights at a time, so that a long period takes no more memory than a short one."""
    for some in batches(nights, NIGHTS_AT_ONCE):
        from reporting.fund.positions import Positions

        yield Positions(some, broker, with_prices=with_prices)
