"""Sealed rows that were lawfully corrected since, put back as they were by undoing their audit entries."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from django.core.exceptions import ValidationError

from bonnefin.seals.forms import AUDIT, Section
from bonnefin.seals.reading import Reach
from bonnefin.seals.text import line_of
from market import bulk
from market.models import AuditEntry

Values = dict[str, Any]
# An entry's id, the old values, and the new ones or None for a withdrawal.
Change = tuple[int, Values, Values | None]
# Stands for a row that does not hold what its audit entry says. It fits no hash.
CONTRADICTED = "?\n"


@dataclass
class Amended:
    """The rows of one section that the audit log says were changed."""

    ids: set[int] = field(default_factory=set)
    # By a seal's place in the chain: the id and line of those that it covers, as they then stood.
    lines: dict[int, list[tuple[int, str]]] = field(default_factory=lambda: defaultdict(list))


def amended_rows(section: Section, chain: Sequence[Reach]) -> Amended:
    amended, changes = Amended(), _changes(section, after=chain[0].last_id(AUDIT))
    names = [each.attname for each in section.fields]
    for ids in bulk.batches(sorted(changes)):
        stored = {row["id"]: row for row in section.model._base_manager.filter(pk__in=ids).values(*names)}
        for pk in ids:
            amended.ids.add(pk)
            for values, trusted, since, until in _states(section, pk, stored.get(pk), changes[pk]):
                place = _place(section, values, chain)
                if place < len(chain) and since <= chain[place].last_id(AUDIT) < until:
                    amended.lines[place].append((pk, line_of(section, values) if trusted else CONTRADICTED))
    return amended


def _changes(section: Section, after: int) -> dict[int, list[Change]]:
    """By row, newest first."""
    entries = AuditEntry.objects.filter(object_type=section.model._meta.label_lower, id__gt=after)
    changes: dict[int, list[Change]] = defaultdict(list)
    for pk, object_id, before, later in entries.order_by("-id").values_list(
        "id", "object_id", "before", "after"
    ):
        try:
            old, new = _sealed_values(section, before), _sealed_values(section, later)
            if not later and len(old) == len(section.fields) - 1:
                changes[int(object_id)].append((pk, old, None))
            elif both := old.keys() & new.keys():
                changes[int(object_id)].append((pk, {n: old[n] for n in both}, {n: new[n] for n in both}))
        except (AttributeError, TypeError, ValidationError, ValueError):
            continue  # It tells of something else, and so excuses no change.
    return changes


def _sealed_values(section: Section, logged: Values) -> Values:
    return {
        each.attname: each.to_python(logged[name])
        for each in section.fields[1:]
        for name in {each.name, each.attname} & logged.keys()
    }


def _states(
    section: Section, pk: int, values: Values | None, changes: list[Change]
) -> Iterator[tuple[Values, bool, float, float]]:
    """Back in time: the row's values, whether the log bears them out, and between which entries they held."""
    trusted, until = True, float("inf")
    for entry_id, old, new in changes:
        if values:
            yield values, trusted, entry_id, until
        if new is None:
            trusted, values = trusted and values is None, {"id": pk, **old}
        elif values:
            trusted, values = trusted and new.items() <= values.items(), values | old
        until = entry_id
    if values:
        yield values, trusted, 0, until


def _place(section: Section, values: Values, chain: Sequence[Reach]) -> int:
    """That of the first seal to reach a row with these values, or else the chain's length."""
    day = values[section.final_on] if section.final_on else chain[0].day
    if day is None:
        return len(chain)
    return bisect_left(
        chain, True, key=lambda reach: values["id"] <= reach.last_id(section) and day <= reach.day
    )
