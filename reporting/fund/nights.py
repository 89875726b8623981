"""What the closes of a period stored. A year has near a million positions, so they are read as integers."""

from datetime import date
from fractions import Fraction
from functools import lru_cache

from django.db import connection

from fgm.models import Assessment, Position
from market.books import last_closed_day
from market.models import Broker
from rulebook.calendar import ONE_DAY
from rulebook.fund import months_before
from rulebook.money import PRICE_PLACES

# Broker, security, days left, quantity, cost less accrued interest, price, nominal. Then the exact nominal
# and the part of a unit, each as the text of a fraction.
StoredPosition = tuple[int, int, int, int, int, int, int | None, str | None, str | None]
MONTHS_IN_A_YEAR = 12

_POSITIONS = (
    "SELECT broker_id, security_id, days, quantity, cost - accrued, price, nominal, exact_nominal, remainder "
    f'FROM {Position._meta.db_table} WHERE "date" = %s'
)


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


def positions_of(night: date, broker: Broker | None = None) -> list[StoredPosition]:
    """With amounts and prices in the units in which they are stored."""
    day = connection.ops.adapt_datefield_value(night)
    with connection.cursor() as cursor:
        if broker:
            cursor.execute(f"{_POSITIONS} AND broker_id = %s", [day, broker.pk])
        else:
            cursor.execute(_POSITIONS, [day])
        return list(cursor.fetchall())


@lru_cache(maxsize=1024)
def nominal_of(stored: int | None, exact: str | None) -> Fraction | None:
    """A stored position's nominal. None unless its price is in percent."""
    if exact:
        return Fraction(exact)
    return None if stored is None else Fraction(stored, 10**PRICE_PLACES)
