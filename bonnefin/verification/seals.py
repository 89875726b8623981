"""The chain of seals, and every sealed row against its seal."""

import re
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain as chained
from itertools import pairwise
from typing import Any

from django.db import connection
from django.db.models import Max
from django.utils.translation import gettext as _

from bonnefin.models import Seal
from bonnefin.seals.forms import AUDIT, FORMS, Section
from bonnefin.seals.reading import Lines, Reach, between, digests, read_lines
from bonnefin.seals.runs import holds, spanning
from bonnefin.seals.sealing import awaited_entries, digest_of
from bonnefin.verification.amendments import Amended, amended_rows
from documents.problems import Refused
from market.findings import fault
from market.models import AuditEntry, ClosedDay

# What a mail program may put in or around a seal: spaces, line breaks, quoting and marks of direction.
PASTED_WITH = re.compile(r"[\s>\u200b-\u200f\u202a-\u202e\u2066-\u2069]")
CODE = re.compile(r"(?:(\d{4}-\d\d-\d\d):)?([0-9a-f]{64})")
# By section, the audited actions that add a row to a closed day. The next close seals it.
LATE_ARRIVALS = {
    "trades": ("record_late_trade",),
    "corporate_actions": ("record_missed_action", "correct_corporate_action"),
}


def given(text: str) -> Iterator[str]:
    """A seal that was kept elsewhere must be in the chain. Raises Refused if the text is no seal."""
    if not (code := CODE.fullmatch(PASTED_WITH.sub("", text).lower())):
        cause = _("“%(text)s” is not a seal. Give the day, a colon and 64 characters, as in the message.")
        raise Refused(cause % {"text": text})
    day, digest = code.groups()
    held = {str(date): digest for date, digest in Seal.objects.values_list("date", "digest")}
    if day in held:
        if held[day] != digest:
            yield _("The seal of %(day)s is not the one given: the chain was made again.") % {"day": day}
    elif day or digest not in held.values():
        cause = _("The chain does not hold the seal %(seal)s: it was cut short, or these are other books.")
        yield cause % {"seal": code[0]}


def faults() -> Iterator[str]:
    """A line for each broken link, and for each day and table whose rows are not those sealed."""
    seals = list(Seal.objects.order_by("date"))
    for closed in ClosedDay.objects.exclude(date__in=Seal.objects.values("date")).order_by("date"):
        yield fault(closed, _("it has no seal"))
    for before, seal in pairwise([Seal(), *seals]):
        if seal.previous != before.digest:
            yield fault(seal, _("it does not follow the seal before it"))
        if seal.digest != digest_of(seal) or seal.form not in FORMS:
            yield fault(seal, _("its digest is not that of its content"))
    if sound := [seal for seal in seals if _is_readable(seal)]:
        yield from _rows(sound, seals)


def _is_readable(seal: Seal) -> bool:
    return seal.form in FORMS and seal.digest == digest_of(seal)


def _rows(sound: Sequence[Seal], seals: Sequence[Seal]) -> Iterator[str]:
    chain = [Reach.of(seal) for seal in sound]
    sections = dict.fromkeys(section for seal in sound for section in FORMS[seal.form])
    amended = {section: amended_rows(section, chain) for section in sections if section.amendable}
    for place, seal in enumerate(sound):
        before = sound[place - 1] if place else None
        # After a damaged or missing seal, nothing tells where this one's rows begin.
        if seal.previous == (before.digest if before else ""):
            found = digests(_lines(seal, Reach.of(before), place, amended))
            for section in FORMS[seal.form]:
                yield from _compared(seal, section, found.get(section.name, {}))
    if len(sound) == len(seals):
        yield from _entries_slipped_in(sound)
        yield from _below_the_first_id(sections)
        for section in sections:
            if section.posted_on:
                yield from _backdated(section, chain)


def _lines(seal: Seal, start: Reach, place: int, amended: Mapping[Section, Amended]) -> Iterator[Lines]:
    conditions = {section: between(section, start, Reach.of(seal)) for section in FORMS[seal.form]}
    entries = seal.parts.get(AUDIT.name, {}).get("ids", ())
    conditions[AUDIT] = spanning(entries)
    changed = {
        section.name: amended[section]
        for section in conditions
        if section in amended and amended[section].ids
    }
    # Rising ids, with the lowest last, so that each is popped when its turn comes.
    earlier = {name: sorted(rows.lines.get(place, ()), reverse=True) for name, rows in changed.items()}
    for name, pk, count, text in read_lines(
        conditions, (each for each in conditions if each.name in changed)
    ):
        if name in changed:
            yield from _popped(name, earlier[name], below=pk)
            if pk in changed[name].ids:
                continue
        if name != AUDIT.name or holds(entries, pk):
            yield name, pk, count, text
    for name, lines in earlier.items():
        yield from _popped(name, lines, below=float("inf"))


def _popped(name: str, lines: list[tuple[int, str]], below: float) -> Iterator[Lines]:
    while lines and lines[-1][0] < below:
        pk, line = lines.pop()
        yield name, pk, 1, line


def _compared(seal: Seal, section: Section, found: Mapping[str, Any]) -> Iterator[str]:
    part = seal.parts.get(section.name, {})
    facts = {"table": section.table, "sealed": part.get("rows", 0), "found": found.get("rows", 0)}
    if facts["found"] != facts["sealed"]:
        yield fault(seal, _("rows of %(table)s: %(sealed)d were sealed, and %(found)d are found") % facts)
    elif found.get("sha256") != part.get("sha256"):
        yield fault(seal, _("a row of %(table)s has changed since it was sealed") % facts)


def _entries_slipped_in(seals: Sequence[Seal]) -> Iterator[str]:
    """Audit entries that a seal has gone past, and that none covers."""
    sealed = sorted(chained.from_iterable(seal.parts.get(AUDIT.name, {}).get("ids", ()) for seal in seals))
    awaited, reached = awaited_entries(seals[-1]), [Reach.of(seal).last_id(AUDIT) for seal in seals]
    ids = AuditEntry.objects.filter(id__range=(1, reached[-1])).order_by("id").values_list("id", flat=True)
    for pk in ids.iterator():
        if not (holds(sealed, pk) or holds(awaited, pk)):
            yield _added(AUDIT, pk, seals[bisect_left(reached, pk)].date)


def _below_the_first_id(sections: Iterable[Section]) -> Iterator[str]:
    """No seal reaches such a row, and the database never gives such an id."""
    tables = sorted({section.table for section in sections})
    with connection.cursor() as cursor:
        cursor.execute(
            " UNION ALL ".join(f"SELECT '{name}', id FROM {name} WHERE id <= 0" for name in tables)
        )
        found = cursor.fetchall()
    for table, pk in found:
        yield _("Row %(id)d of %(table)s is in no seal.") % {"id": pk, "table": table}


def _backdated(section: Section, chain: Sequence[Reach]) -> Iterator[str]:
    """Rows dated on a day that was already sealed when they were stored."""
    rows = section.model._base_manager.order_by()
    days = [reach.day for reach in chain]
    newest = rows.filter(**{f"{section.posted_on}__lte": days[-1]}).values_list(section.posted_on)
    for day, last in newest.annotate(Max("id")).order_by(section.posted_on):
        reach = chain[bisect_left(days, day)]
        if last > reach.last_id(section):
            added = rows.filter(**{section.posted_on: day}, id__gt=reach.last_id(section)).order_by("id")
            lawful = _came_late(section)
            for pk in added.values_list("id", flat=True):
                if str(pk) not in lawful:
                    yield _added(section, pk, reach.day)


def _came_late(section: Section) -> set[str]:
    actions = LATE_ARRIVALS.get(section.name, ())
    entries = AuditEntry.objects.filter(object_type=section.label.lower(), action__in=actions)
    return set(entries.values_list("object_id", flat=True))


def _added(section: Section, pk: int, day: object) -> str:
    text = _("Row %(id)d of %(table)s was added after %(day)s had been sealed.")
    return text % {"id": pk, "table": section.table, "day": day}
