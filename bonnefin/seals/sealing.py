"""Adding a seal to the chain."""

import hashlib
from collections.abc import Iterable, Iterator, Mapping
from datetime import date, timedelta
from typing import Any

from django.utils import timezone

from bonnefin.models import Seal
from bonnefin.seals.forms import AUDIT, FORMS, LATEST_FORM
from bonnefin.seals.mailing import seal_mail
from bonnefin.seals.reading import Lines, Reach, between, digests, last_ids, read_lines
from bonnefin.seals.runs import gaps, holds, runs_of, spanning
from bonnefin.seals.text import canonical, moment_text
from market import bulk
from market.books import books_locked
from market.exchange import EXCHANGE
from market.models import ClosedDay

# An audit entry's id is drawn before its transaction commits, and most that are missing were rolled back.
# The next seal looks for each again, and so does any later one until this long has passed.
LONGEST_TRANSACTION = timedelta(hours=1)


def seal_day(day: date) -> Seal:
    """The last act of a close, under its lock."""
    previous = Seal.objects.order_by("-date").first() or _seal_unsealed(before=day)
    return _seal(day, previous, last_ids(FORMS[LATEST_FORM]), at_upgrade=False)


def seal_old_days() -> Seal | None:
    """Seals books that were closed before there were seals, and returns the last seal made."""
    with books_locked():
        return None if Seal.objects.exists() else _seal_unsealed(before=date.max)


def _seal_unsealed(before: date) -> Seal | None:
    seal = None
    days = ClosedDay.objects.filter(date__lt=before).order_by("date").values_list("date", flat=True)
    for day in list(days):
        reached = last_ids(FORMS[LATEST_FORM], posted_by=day)
        if seal:  # What has no day of its own is in the first seal, whatever has been written since.
            reached[AUDIT.name] = Reach.of(seal).last_id(AUDIT)
        seal = _seal(day, seal, reached, at_upgrade=True)
    if seal:  # It vouches for all those before it.
        bulk.insert(seal_mail([seal]))
    return seal


def _seal(day: date, previous: Seal | None, found: Mapping[str, int], *, at_upgrade: bool) -> Seal:
    start = Reach.of(previous)
    # A table's last row may have been withdrawn since.
    end = Reach(
        day,
        {name: max(start.last_ids.get(name, 0), found.get(name, 0)) for name in {*start.last_ids, *found}},
    )
    seal = Seal(
        date=day, form=LATEST_FORM, at_upgrade=at_upgrade, previous=previous.digest if previous else ""
    )

    awaited = awaited_entries(previous)
    if end.last_id(AUDIT) > start.last_id(AUDIT):
        awaited.append([start.last_id(AUDIT) + 1, end.last_id(AUDIT), None])
    conditions = {section: between(section, start, end) for section in FORMS[LATEST_FORM]}
    conditions[AUDIT] = spanning(awaited)
    entry_ids: list[int] = []
    hashed = digests(_with_awaited_entries(read_lines(conditions), awaited, entry_ids))

    seal.parts = {name: {"last_id": last, **hashed.get(name, {})} for name, last in end.last_ids.items()}
    if awaited:
        sealed = runs_of(entry_ids)
        seal.parts[AUDIT.name] |= {"ids": sealed, "awaited": _still_awaited(awaited, sealed)}
    seal.digest = digest_of(seal)
    seal.save()
    return seal


def awaited_entries(seal: Seal | None) -> list[list[Any]]:
    """Runs of ids that the audit log lacked at this seal, each with the second until which it is awaited."""
    return list(seal.parts.get(AUDIT.name, {}).get("awaited", ())) if seal else []


def _with_awaited_entries(
    lines: Iterable[Lines], awaited: list[list[Any]], ids: list[int]
) -> Iterator[Lines]:
    """Leaves out the audit entries that an earlier seal has, and notes the ids of the others."""
    for each in lines:
        if each[0] == AUDIT.name:
            if not holds(awaited, each[1]):
                continue
            ids.append(each[1])
        yield each


def _still_awaited(awaited: list[list[Any]], sealed: list[list[int]]) -> list[list[int]]:
    now = timezone.now()
    limit = int((now + LONGEST_TRANSACTION).timestamp())
    return [
        [*gap, until or limit]
        for first, last, until in awaited
        if until is None or until > now.timestamp()
        for gap in gaps(first, last, sealed)
    ]


def digest_of(seal: Seal) -> str:
    """The SHA-256 of all that a seal says, which includes the digest of the one before."""
    content = {
        "at_upgrade": seal.at_upgrade,
        "date": str(seal.date),
        "form": seal.form,
        "market": EXCHANGE.code,
        "parts": seal.parts,
        "previous": seal.previous,
        "sealed_at": moment_text(seal.sealed_at),
    }
    return hashlib.sha256(canonical(content).encode()).hexdigest()
