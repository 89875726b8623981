"""What a failed trade is missing once its security has been split, or has changed its ISIN."""

from collections.abc import Mapping
from dataclasses import dataclass

from market.models import Security
from rulebook.events import Units


@dataclass(frozen=True)
class Converted:
    """`missing` is in new units of `security`. `remainder`, in the trade's own, makes no whole lot."""

    security: Security
    new: int
    old: int
    missing: int
    remainder: int


def converted(
    security_id: int, missing: int, units: Units, securities: Mapping[int, Security]
) -> Converted | None:
    """A missing quantity of that security in these units. None if it is nil, or if they are its own."""
    if not (missing and units.differ_from(security_id)):
        return None
    new, old = units.ratio.as_integer_ratio()
    return Converted(securities[units.security], new, old, units.whole_lots(missing), missing % old)
