"""What a file or a form of securities does to their groups."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from datetime import date

from django.utils.translation import gettext as _

from market.books import last_closed_day
from market.inputs.securities import NAMES
from market.intake import InputKind, Intake, Row
from market.models import Security
from matching.models import GroupChange
from matching.schedule import open_day
from rulebook.blocks import group_number

ISIN, GROUP = (1 + NAMES.index(name) for name in ("isin", "group"))  # a row starts with its line
Histories = Mapping[int, list[GroupChange]]


def dating_groups(kind: InputKind) -> InputKind:
    """The same input, but a new group counts from the open day, and an approved one is not overwritten."""

    def store(rows: Iterable[Row], intake: Intake) -> None:
        today = open_day() if last_closed_day() else None
        if today is None:
            kind.store(rows, intake)
            return
        histories = defaultdict(list)
        for change in GroupChange.objects.standing().order_by("id"):
            histories[change.security_id].append(change)
        before = {security.pk: security.group for security in intake.securities.values()}
        kind.store(_sparing_decisions(rows, intake, histories, today), intake)
        for security in intake.securities.values():
            if group_number(previous := before[security.pk]) != group_number(security.group):
                _record(security, previous, today, intake, histories[security.pk])

    return replace(kind, store=store)


def _sparing_decisions(
    rows: Iterable[Row], intake: Intake, histories: Histories, today: date
) -> Iterator[Row]:
    """A file written before a review, or for after it, still loads: its group is left out, and named."""
    for row in rows:
        held, given = intake.securities.get(row[ISIN]), row[GROUP] if len(row) > GROUP else None
        differs = held and given and group_number(given) != group_number(held.group)
        if held and given and differs and (change := _overruling(histories[held.pk], given, today)):
            remark = _(
                "%(isin)s stays in group %(held)s, not %(given)s: its change to %(group)s from %(day)s was "
                "approved. To alter that, propose a change of group."
            )
            facts = {"isin": held.isin, "held": held.group, "given": given}
            intake.tally.remarks.append(remark % (facts | {"group": change.group, "day": change.first_day}))
            yield (*row[:GROUP], None, *row[GROUP + 1 :])
        else:
            yield row


def _overruling(history: list[GroupChange], given: str, today: date) -> GroupChange | None:
    """The approved change that this group would take back or bring forward."""
    overtaken = False
    for change in reversed(history):
        if change.ground == GroupChange.Ground.REFERENCE:
            overtaken = True
        elif change.first_day > today:
            if group_number(given) == group_number(change.group):
                return change
        elif not overtaken and group_number(given) == group_number(change.previous):
            return change
    return None


def _record(
    security: Security, previous: str, today: date, intake: Intake, history: list[GroupChange]
) -> None:
    # A first group fills a blank, and holds for the past too: otherwise no past day could be replayed.
    if not previous and not GroupChange.objects.filter(security=security).exists():
        return
    GroupChange.objects.create(
        date=today,
        security=security,
        first_day=today,
        previous=previous,
        group=security.group,
        ground=GroupChange.Ground.REFERENCE,
        reason=intake.problems.source,
    )
    remark = _("%(isin)s is in group %(group)s from %(day)s. Earlier days keep their group.")
    intake.tally.remarks.append(remark % {"isin": security.isin, "group": security.group, "day": today})
    for change in history:
        if change.first_day > today:
            remark = _("%(isin)s still moves to group %(group)s on %(day)s, unless that change is undone.")
            facts = {"isin": security.isin, "group": change.group, "day": change.first_day}
            intake.tally.remarks.append(remark % facts)
