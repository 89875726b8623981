"""What one load has stored of one model."""

from dataclasses import dataclass, field
from typing import Any

from django.db.models import Q


@dataclass
class Stored:
    # The ids of the rows added. Nobody else's are in between, since a load holds the books' lock.
    first_id: int = 0
    last_id: int = 0
    count: int = 0
    # Those added or corrected one by one. Trades are added as a set, and only corrected ones are here.
    rows: list[Any] = field(default_factory=list)
    # By id, the values that each corrected row had.
    before: dict[int, dict[str, Any]] = field(default_factory=dict)
    # The ids of the held rows that the load gave again.
    repeated: set[int] = field(default_factory=set)

    def __bool__(self) -> bool:
        return self.count > 0

    def __contains__(self, pk: int) -> bool:
        return self.first_id <= pk <= self.last_id or pk in self.before

    def brought(self, pk: int) -> bool:
        """Whether the load added the row, or corrected one that nobody had yet believed."""
        return self.first_id <= pk <= self.last_id or self.before.get(pk) == {}

    def note_added(self, first_id: int, last_id: int, count: int) -> None:
        self.first_id, self.last_id, self.count = self.first_id or first_id, last_id, self.count + count

    def note_corrected(self, row: Any, before: dict[str, Any]) -> None:
        self.rows.append(row)
        self.before[row.pk] = before
        self.count += 1

    @property
    def condition(self) -> Q:
        """Selects the rows added or corrected."""
        added = Q(pk__range=(self.first_id, self.last_id))
        return added | Q(pk__in=list(self.before)) if self.before else added
