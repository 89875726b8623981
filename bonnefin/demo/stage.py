"""What the demo's stories share."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from itertools import count
from random import Random

from django.contrib.auth.models import User

from bonnefin.demo.cast import Listing
from market.access import standing_closures
from market.intake import load_records
from matching.doubting import judge
from portal.loading import KINDS


@dataclass
class Stage:
    random: Random
    days: list[date]  # the last one stays open
    trades_a_day: int
    brokers: list[str]
    listings: list[Listing]
    users: dict[str, User]
    _serial: count = field(default_factory=lambda: count(1))

    def age(self, day: date) -> int:
        """Trading days before the open day, which is 0."""
        return len(self.days) - 1 - self.days.index(day)

    def next_id(self, prefix: str) -> str:
        return f"{prefix}{next(self._serial):06d}"

    def load(self, kind: str, records: Iterable[Mapping[str, object]]) -> None:
        """Through the same checks as any file."""
        if records := list(records):
            load_records(KINDS[kind], records, name=f"{kind}.csv", judge=judge)

    def brokers_with_access(self) -> list[str]:
        closed = set(standing_closures().values_list("broker__code", flat=True))
        return [code for code in self.brokers if code not in closed]
