"""What sets one exchange apart from another."""

from dataclasses import dataclass

from rulebook.money import Currency
from rulebook.version import Version


@dataclass(frozen=True)
class Exchange:
    code: str
    name: str
    currency: Currency
    time_zone: str
    weekend: frozenset[int]  # Monday is 0
    holiday_country: str
    versions: tuple[Version, ...]
    has_fund: bool = False
    has_auctions: bool = False
