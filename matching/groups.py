"""A security's quotation group on a given day (8.2).

`Security.group` is the group of the open day. A security whose group never changed has no other.
"""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date

from django.db.models import QuerySet

from market.models import Security
from matching.models import GroupChange


def group_on(security: Security, day: date) -> str:
    """As it was written, so perhaps "G11": `rulebook.blocks.group_number` drops the letter."""
    changes = list(GroupChange.objects.filter(security=security).order_by("id"))
    return _group_after(changes, day) if changes else security.group


def groups_on(day: date) -> dict[int, str]:
    """The same for every security, by its id."""
    return dict(Security.objects.values_list("id", "group")) | changed_groups_on(day)


def changed_groups_on(day: date) -> dict[int, str]:
    """Only those of the securities that have a history."""
    histories = defaultdict(list)
    for change in GroupChange.objects.order_by("id"):
        histories[change.security_id].append(change)
    return {security: _group_after(changes, day) for security, changes in histories.items()}


def changes_announced_on(day: date) -> QuerySet[GroupChange]:
    """For that day's bulletin: the changes recorded on it, and the undoing of earlier ones."""
    recorded = GroupChange.objects.filter(date=day).exclude(undoing__date=day).exclude(undoes__date=day)
    return recorded.select_related("security").order_by("first_day", "group", "security__isin", "id")


def _group_after(changes: Sequence[GroupChange], day: date) -> str:
    """The first change ever recorded, even if undone, holds the group that the security started in."""
    undone = {change.undoes_id for change in changes}
    in_force = [c for c in changes if c.first_day <= day and not c.undoes_id and c.pk not in undone]
    return max(in_force, key=lambda c: (c.first_day, c.pk)).group if in_force else changes[0].previous
