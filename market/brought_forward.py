"""What books that began from an opening workbook remember of the system before them.

The day as of which the workbook stood is their first closed day, and its counts hold these facts.
"""

from datetime import date
from typing import Any

from django.db.models import Model

from market.models import ClosedDay

KEY = "brought_forward"
# The models whose numbering goes on from the old system's, and the workbook's name for each last number.
NUMBERED = {
    "auctions.bulletin": "last_bulletin",
    "clearing.case": "last_case",
    "clearing.notice": "last_notice",
}


def _first_day() -> tuple[date | None, dict[str, Any]]:
    first = ClosedDay.objects.order_by("date").values_list("date", "counts").first()
    return (first[0], first[1][KEY]) if first and KEY in first[1] else (None, {})


def opening_day() -> date | None:
    """The last day that the old system worked, if there was one."""
    return _first_day()[0]


def brought_through() -> date:
    """For comparisons: a day was the old system's if it is on or before this one."""
    return opening_day() or date.min


def last_old_number(model: type[Model]) -> int:
    """The last number that the old system gave a row of this kind, or 0."""
    name = NUMBERED.get(model._meta.label_lower)
    return int(_first_day()[1].get(name, 0)) if name else 0


def positions_known(day: date) -> bool:
    """False while trades that the workbook left out may still be unsettled at the close of `day`."""
    return day >= date.fromisoformat(_first_day()[1].get("positions_known_on", date.min.isoformat()))
